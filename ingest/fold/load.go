package fold

import (
	"cmp"
	"context"
	"fmt"

	"github.com/swarm-rank/swarm/ingest/internal/drift"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/schemas"
)

// load takes a new topology, profile or both. It changes nothing before its last look-up.
func (t *turn) load(ctx context.Context, catalog schemas.Catalog, load schemas.Load) error {
	if !load.Measured.IsZero() && load.Measured.Before(t.Measured) {
		load.Traffic = ""
	}
	wasLoaded := t.Topology != "" && t.Traffic != ""
	if load.Topology != "" && load.Topology != t.Topology {
		topo, err := catalog.Topology(ctx, load.Topology)
		if err != nil {
			return err
		}
		if wasLoaded {
			t.revise(schemas.CauseTopology, "a new topology was loaded")
		}
		t.Topology = load.Topology
		t.adopt(topo)
	} else if t.topo != nil && load.Traffic != "" && load.Traffic != t.Traffic {
		if usable, err := t.compare(ctx, catalog, load.Traffic); !usable {
			return err
		}
	}
	if load.Traffic != "" {
		t.Traffic, t.Measured = load.Traffic, cmp.Or(load.Measured, t.now).UTC()
		t.announce(schemas.NewsProfile)
	}
	if !wasLoaded {
		t.cause = ""
		t.revise(schemas.CauseIncident, "the fabric was loaded with incidents open")
	}
	return nil
}

// compare calls for a revision if a profile has drifted from the one that the current revision used, so that slow
// drift adds up. It rejects a profile that does not fit the topology.
func (t *turn) compare(ctx context.Context, catalog schemas.Catalog, hash string) (usable bool, _ error) {
	profile, err := catalog.Traffic(ctx, hash)
	if err != nil {
		return false, err
	}
	fresh, err := traffic.Bind(profile, t.topo)
	if err != nil {
		t.reject(fmt.Errorf("the traffic profile does not fit the topology of %s: %w", t.Fabric, err))
		return false, nil
	}
	if !t.Current.Faulty {
		return true, nil
	}
	if profile, err = catalog.Traffic(ctx, t.Current.Traffic); err != nil {
		return false, err
	}
	ranked, err := traffic.Bind(profile, t.topo)
	if err != nil {
		t.revise(schemas.CauseDrift, "a traffic profile that fits the topology arrived")
	} else if change := drift.Largest(ranked, fresh, t.job().Failures()); change.Size > float64(t.Settings.DriftThreshold) {
		t.revise(schemas.CauseDrift, "%s", change)
	}
	return true, nil
}
