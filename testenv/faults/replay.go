//go:build unix

package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/swarm-rank/swarm/internal/store"
	"github.com/swarm-rank/swarm/schemas"
	"github.com/swarm-rank/swarm/testenv/internal/rig"
	"github.com/swarm-rank/swarm/testenv/loop"
)

// replay folds the run's own event log in memory and ranks and guards each accepted proposal's job
// again. Every decision must come out as recorded, and each fabric's last as it was published.
func replay(ctx context.Context, events []schemas.Event, published map[string]json.RawMessage) (decisions int, _ error) {
	w, worldErr := newWorld()
	settings, err := rig.ParseConfig(config)
	if err = errors.Join(worldErr, err); err != nil {
		return 0, err
	}
	catalog := &store.Memory{}
	catalog.AddTopology(w.topo)
	catalog.AddTraffic(w.light)
	catalog.AddTraffic(w.slow)
	cores := loop.Loop{Catalog: catalog, Decide: loop.Guarded(catalog, loop.Cached(catalog, settings.Ranking), settings.Policy)}
	last := map[string][]byte{}
	for _, event := range events {
		recorded, again, err := cores.Reproduce(ctx, event)
		if err != nil {
			return 0, err
		} else if recorded == nil {
			continue
		}
		want, wantErr := json.Marshal(recorded)
		got, err := json.Marshal(again)
		if err = errors.Join(wantErr, err); err != nil || !bytes.Equal(got, want) {
			return 0, errors.Join(err, fmt.Errorf("%s was\n%s\nand comes out as\n%s", recorded.ID, want, got))
		}
		last[event.Fabric], decisions = got, decisions+1
	}
	for fabric, want := range published {
		if !bytes.Equal(last[fabric], want) {
			return 0, fmt.Errorf("%s ended with\n%s\nbut its log ends with\n%s", fabric, want, last[fabric])
		}
	}
	return decisions, nil
}
