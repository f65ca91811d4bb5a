package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/swarm-rank/swarm/ingest/fold"
	"github.com/swarm-rank/swarm/schemas"
)

// Check folds the whole log without ranking, to find the rows that do not fit their fabric before the slow part starts.
func (l *Log) Check(ctx context.Context) error {
	if l.rows == 0 {
		return cmp.Or(l.FirstBad(), errors.New("the log holds nothing to replay"))
	}
	if opening, ok := l.opening(); ok {
		l.topologies[opening.Fabric] = l.topologies[opening.Fabric] || opening.Load.Topology != ""
		l.traffic[opening.Fabric] = l.traffic[opening.Fabric] || opening.Load.Traffic != ""
	}
	if err := l.checkInputs(); err != nil {
		return err
	}
	states := map[string]*fold.State{}
	return l.each(ctx, func(_ time.Time, event schemas.Event) error {
		if !l.loaded(event.Fabric) {
			l.skipUnloaded(event)
			return nil
		}
		if states[event.Fabric] == nil {
			states[event.Fabric] = fold.New(event.Fabric)
		}
		out, err := states[event.Fabric].Apply(ctx, l.shelf, event)
		for _, rejected := range out.Rejected {
			if !l.ownEvents { // else the live run has listed it in swarm.rejected
				l.refuse(rejected.Origin, rejected.Reason)
			}
		}
		return err
	})
}

// checkInputs says once what would otherwise be said of every row.
func (l *Log) checkInputs() error {
	switch {
	case !slices.Contains(slices.Collect(maps.Values(l.topologies)), true):
		return errors.New("the log loads no topology: give one with --topology")
	case !slices.Contains(slices.Collect(maps.Values(l.traffic)), true):
		return errors.New("the log loads no traffic profile: give one with --traffic")
	}
	return nil
}

func (l *Log) loaded(fabric string) bool { return l.topologies[fabric] && l.traffic[fabric] }

func (l *Log) skipUnloaded(event schemas.Event) {
	switch {
	case l.ownEvents:
		l.ignored++
	case event.Origin.Topic == "": // the opening
	case !l.topologies[event.Fabric]:
		l.refuse(event.Origin, fmt.Sprintf("fabric %q has no topology: give it with --topology, and --fabric if that names it otherwise", event.Fabric))
	default:
		l.refuse(event.Origin, fmt.Sprintf("fabric %q has no traffic profile: give it with --traffic", event.Fabric))
	}
}
