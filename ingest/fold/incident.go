package fold

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/schemas"
)

// A fabric is starved after patience with no decision. A job that has none after longestWait may have been lost.
const (
	patience    = 30 * time.Second
	longestWait = 5 * time.Minute
)

// incident is an open incident, as its newest report has it.
type incident struct {
	ID string `json:"id"`
	// Time is the report's own. Seen is the same, but never later than its arrival.
	Time time.Time `json:"time"`
	Seen time.Time `json:"seen"`
	// Report is the failure as it was reported, to be resolved again on each new topology.
	Report fabric.Failure `json:"report"`
	// Failure is Report in canonical form, and Key its fault's. They are unset while the incident is only an echo.
	Failure *fabric.Failure `json:"failure,omitempty"`
	Key     string          `json:"key,omitempty"`
	// Echo is a link-down that our own mitigation explains.
	Echo *fabric.Failure `json:"echo,omitempty"`
	// Fixed says that its fault was repaired under another id since this report.
	Fixed bool `json:"fixed,omitempty"`
	// Gone says that the topology has lost its place.
	Gone bool `json:"gone,omitempty"`

	Origin schemas.Origin `json:"origin,omitzero"`
	Raw    []byte         `json:"raw,omitempty"` // kept only until a topology is loaded
}

func (l *ledger) findIncident(id string) (int, bool) {
	return slices.BinarySearchFunc(l.Incidents, id, func(in *incident, id string) int { return cmp.Compare(in.ID, id) })
}

func (t *turn) report(r schemas.Incident) {
	r.Time = cmp.Or(r.Time, t.now).UTC()
	if r.Status == schemas.Open {
		t.open(r)
	} else {
		t.close(r)
	}
}

func (t *turn) open(r schemas.Incident) {
	at, known := t.findIncident(r.ID)
	in := &incident{ID: r.ID}
	if known {
		in = t.Incidents[at]
	}
	if known && !in.yieldsTo(r) || t.Closed.covers(r) {
		return
	}
	failure, err := t.admit(r, known)
	if err != nil {
		t.reject(fmt.Errorf("incident %s: %w", r.ID, err))
		return
	}
	if !known {
		t.Incidents = slices.Insert(t.Incidents, at, in)
	}
	in.Time, in.Seen, in.Origin, in.Fixed = r.Time, earlier(r.Time, t.now), t.event.Origin, false
	t.Heard = later(t.Heard, in.Seen)
	switch {
	case t.topo == nil:
		in.Report, in.Raw = r.Failure, t.event.Raw
	case t.isEcho(in, failure):
		in.Echo = &failure
	default:
		in.Report = r.Failure
		t.believe(in, failure)
	}
}

// admit returns the report's failure in canonical form, or why the fabric cannot take it.
func (t *turn) admit(r schemas.Incident, known bool) (fabric.Failure, error) {
	switch {
	case !known && t.Closed.mayHaveForgotten(r):
		return r.Failure, fmt.Errorf("the report is older than %s, before which closed incidents are forgotten", t.Closed.Horizon.Format(time.RFC3339))
	case !known && len(t.Incidents) >= maxOpen:
		return r.Failure, fmt.Errorf("the fabric has %d open incidents, which is the limit", maxOpen)
	case t.topo == nil:
		return r.Failure, nil
	}
	return t.topo.CheckFailure(r.Failure)
}

// yieldsTo reports whether r replaces the incident's report. Of two at one time the graver stands, whichever came first.
func (in *incident) yieldsTo(r schemas.Incident) bool {
	if !r.Time.Equal(in.Time) {
		return r.Time.After(in.Time)
	}
	return in.Echo == nil && cmp.Or(cmp.Compare(gravity(r.Failure), gravity(in.Report)), cmp.Compare(r.Key(), in.Report.Key())) > 0
}

// believe makes failure the incident's own.
func (t *turn) believe(in *incident, failure fabric.Failure) {
	was := in.Key
	if in.Echo != nil {
		t.announce(schemas.NewsConfirmation)
	}
	in.Failure, in.Key, in.Echo, in.Gone = &failure, failure.Key(), nil, false
	switch changed := t.refigure(in.Key); {
	case changed && was == in.Key && t.starved():
		t.Current.Outdated = true
	case changed || was != in.Key:
		t.revise(schemas.CauseIncident, "%s: %s", in.ID, failure)
	}
	if was != "" && was != in.Key {
		t.withdraw(was, in.ID, false)
	}
}

// starved reports whether revisions have overtaken one another for so long that a mere new figure must wait for the
// current one's decision. Anything else, such as a new failure, could make that decision unsafe, and never waits.
func (t *turn) starved() bool {
	r := t.Current
	return !r.Decided && t.now.Sub(r.Undecided) >= patience && t.now.Sub(r.Time) < longestWait
}

func (t *turn) close(r schemas.Incident) {
	at, known := t.findIncident(r.ID)
	if known && r.Time.Before(t.Incidents[at].Time) {
		return
	}
	t.Closed.add(r, t.now)
	t.Heard = later(t.Heard, earlier(r.Time, t.now))
	if known {
		in := t.Incidents[at]
		t.Incidents = slices.Delete(t.Incidents, at, at+1)
		if in.Echo != nil {
			t.announce(schemas.NewsConfirmation)
		}
		if in.Failure != nil {
			t.revise(schemas.CauseIncident, "%s is %s", r.ID, r.Status)
			t.withdraw(in.Key, in.ID, in.Fixed || r.Status == schemas.Repaired)
		}
	}
	if r.Status == schemas.Repaired {
		t.repair(r)
	}
	t.forgetFaults()
}

// isEcho reports whether a failure is a link-down that our own mitigation would have caused.
func (t *turn) isEcho(in *incident, failure fabric.Failure) bool {
	if failure.Kind != fabric.Down || len(failure.Places) > 0 || in.Key == failure.Key() {
		return false
	}
	// A report that we have taken for an echo may be repeated until the grace ends. A new one must predate the undo.
	since := in.Time
	if in.Echo != nil && in.Echo.Key() == failure.Key() {
		since = t.now.Add(-t.Settings.EchoGrace.Std())
	}
	return t.explained(failure, since)
}

// explained reports whether a mitigation that takes the failure's place out is in force, or was after since.
func (t *turn) explained(down fabric.Failure, since time.Time) bool {
	return slices.ContainsFunc(t.Placed, func(p *placed) bool {
		return (p.costsCapacity() || p.Lifted.After(since)) && p.takesOut(down.Place)
	})
}

// believeEchoes turns the echoes that nothing explains any more into failures.
func (t *turn) believeEchoes() {
	for _, in := range t.Incidents {
		if in.Echo != nil && !t.explained(*in.Echo, t.now.Add(-t.Settings.EchoGrace.Std())) {
			t.revise(schemas.CauseTimer, "%s: %s, and no longer by our doing", in.ID, in.Echo)
			in.Report = *in.Echo
			t.believe(in, *in.Echo)
		}
	}
}
