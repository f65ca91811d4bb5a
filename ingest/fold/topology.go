package fold

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/schemas"
)

// move carries names over from one topology, which may be nil, to the next.
type move struct{ from, to *fabric.Topology }

// place adds the port that a link had, if its ends alone no longer name it because it has gained a parallel one.
func (m move) place(p fabric.Place) fabric.Place {
	if _, err := m.to.Find(p); err != nil && m.from != nil && len(p.Link) > 0 {
		if at, err := m.from.Find(p); err == nil {
			p.Port = m.from.Link(at.Link).Ports[0]
		}
	}
	return p
}

func (m move) failure(f fabric.Failure) fabric.Failure {
	f.Place, f.Places = m.place(f.Place), slices.Clone(f.Places)
	for i, s := range f.Places {
		f.Places[i].Place = m.place(s.Place)
	}
	return f
}

func (m move) mitigation(g fabric.Mitigation) fabric.Mitigation {
	g.Place, g.Weights = m.place(g.Place), slices.Clone(g.Weights)
	for i, w := range g.Weights {
		g.Weights[i].Place = m.place(w.Place)
	}
	return g
}

// adopt looks every name up in a new topology.
func (t *turn) adopt(topo *fabric.Topology) {
	moved := move{t.topo, topo}
	t.topo = topo
	t.resolvePlaced(moved)
	var operator []fabric.Mitigation
	for _, m := range t.Operator {
		operator = append(operator, moved.mitigation(m))
	}
	t.observe(operator)
	t.resolveFaults(moved)
	t.Incidents = slices.DeleteFunc(t.Incidents, func(in *incident) bool { return !t.resolveIncident(in, moved) })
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
func (t *turn) resolveIncident(in *incident, moved move) bool {
	if in.Echo != nil {
		echo, err := t.topo.CheckFailure(moved.failure(*in.Echo))
		if in.Echo = nil; err == nil {
			in.Echo = &echo
		}
		if in.Failure == nil && !in.Gone {
			return err == nil
		}
	}
	in.Report = moved.failure(in.Report)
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

func (t *turn) resolveFaults(moved move) {
	t.Faults = slices.DeleteFunc(t.Faults, func(f *fault) bool {
		failure, err := t.topo.CheckFailure(moved.failure(f.Failure))
		f.Failure, f.Key = failure, failure.Key()
		return err != nil
	})
	slices.SortStableFunc(t.Faults, func(a, b *fault) int { return cmp.Compare(a.Key, b.Key) })
	t.Faults = slices.CompactFunc(t.Faults, func(a, b *fault) bool { return a.Key == b.Key })
}

func (t *turn) resolvePlaced(moved move) {
	for _, p := range t.Placed {
		m, err := t.topo.CheckMitigation(moved.mitigation(p.Mitigation))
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
