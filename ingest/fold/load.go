package fold

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/swarm-rank/swarm/ingest/internal/drift"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/schemas"
)

// load takes a new topology, profile or both. It changes nothing before its last look-up.
func (t *turn) load(ctx context.Context, catalog schemas.Catalog, load schemas.Load) (err error) {
	if !load.Measured.IsZero() && load.Measured.Before(t.Measured) {
		load.Traffic = ""
	}
	wasLoaded := t.Topology != "" && t.Traffic != ""
	if load.Topology != "" && load.Topology != t.Topology {
		if t.topo, err = catalog.Topology(ctx, load.Topology); err != nil {
			return err
		}
		if wasLoaded {
			t.revise(schemas.CauseTopology, "a new topology was loaded")
		}
		t.Topology = load.Topology
		t.resolveAgain()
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

// resolveAgain looks every name up in a new topology.
func (t *turn) resolveAgain() {
	t.resolvePlaced()
	t.observe(t.Operator)
	t.resolveFaults()
	t.Incidents = slices.DeleteFunc(t.Incidents, func(in *incident) bool { return !t.resolveIncident(in) })
	for _, in := range t.Incidents {
		if in.Failure != nil {
			t.refigure(in.Key)
		}
	}
	for _, f := range t.Faults {
		if reporter, _ := t.gravest(f.Key); reporter == nil && f.active() && !f.Remembered {
			f.end(t.now)
		}
	}
	t.forgetFaults()
	t.reconsider()
}

// resolveIncident reports whether to keep the incident. One that loses its place is kept, in case it comes back.
func (t *turn) resolveIncident(in *incident) bool {
	if in.Echo != nil {
		echo, err := t.topo.CheckFailure(*in.Echo)
		if in.Echo = nil; err == nil {
			in.Echo = &echo
		}
		if in.Failure == nil && !in.Gone {
			return err == nil
		}
	}
	failure, err := t.topo.CheckFailure(in.Report)
	raw := in.Raw
	in.Raw = nil
	switch {
	case err == nil:
		in.Failure, in.Key, in.Gone = &failure, failure.Key(), false
	case in.Failure != nil:
		t.rejectRecord(in.Origin, t.asReported(in), fmt.Errorf("incident %s: its place is gone from the new topology: %w", in.ID, err))
		in.Failure, in.Key, in.Gone = nil, "", true
	case !in.Gone: // It was waiting for the first topology.
		if raw == nil {
			raw = t.asReported(in)
		}
		t.rejectRecord(in.Origin, raw, fmt.Errorf("incident %s: %w", in.ID, err))
		return false
	}
	return true
}

func (t *turn) asReported(in *incident) []byte {
	return asJSON(schemas.Incident{ID: in.ID, Fabric: t.Fabric, Time: in.Time, Status: schemas.Open, Failure: in.Report})
}

func (t *turn) resolveFaults() {
	t.Faults = slices.DeleteFunc(t.Faults, func(f *fault) bool {
		failure, err := t.topo.CheckFailure(f.Failure)
		f.Failure, f.Key = failure, failure.Key()
		return err != nil
	})
	slices.SortStableFunc(t.Faults, func(a, b *fault) int { return cmp.Compare(a.Key, b.Key) })
	t.Faults = slices.CompactFunc(t.Faults, func(a, b *fault) bool { return a.Key == b.Key })
}

func (t *turn) resolvePlaced() {
	for _, p := range t.Placed {
		m, err := t.topo.CheckMitigation(p.Mitigation)
		if err == nil {
			p.Mitigation, p.Key = m, m.Key()
		} else if p.costsCapacity() {
			t.rejectRecord(t.event.Origin, asJSON(p.Mitigation),
				fmt.Errorf("%s may still be in force, but the new topology lacks its place, so it will not be undone: %w", p.Mitigation, err))
			p.Changed = t.now
		}
		p.Gone = err != nil
	}
	slices.SortStableFunc(t.Placed, func(a, b *placed) int { return cmp.Compare(a.Key, b.Key) })
}
