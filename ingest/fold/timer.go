package fold

import (
	"slices"
	"time"

	"github.com/swarm-rank/swarm/schemas"
)

// nextDue is when time alone next changes the state, or zero for never.
func (l *ledger) nextDue() time.Time {
	due := l.Current.Held.Until
	for _, f := range l.Faults {
		due = earlier(due, f.Trial)
	}
	for _, p := range l.Placed {
		due = earlier(due, earlier(p.Apply.Retry, p.Undo.Retry))
		for _, a := range p.Asks {
			if a.Fate == awaited {
				due = earlier(due, a.Deadline)
			}
		}
	}
	for _, in := range l.Incidents {
		if in.Echo != nil {
			due = earlier(due, l.graceEnd(in))
		}
	}
	return due
}

// graceEnd is when an echo will be believed, or zero while a mitigation that explains it may be in force.
func (l *ledger) graceEnd(in *incident) (end time.Time) {
	for _, p := range l.Placed {
		if !p.takesOut(in.Echo.Place) {
			continue
		}
		if p.costsCapacity() {
			return time.Time{}
		}
		end = later(end, p.Lifted.Add(l.Settings.EchoGrace.Std()))
	}
	return end
}

// expire does all that was due by now, each thing as of its own time. The revision dates from then, not from a timer
// that came late, so that the deadline guard sees an outage for what it was.
func (t *turn) expire() {
	end := t.now
	for due := t.nextDue(); !due.IsZero() && !due.After(end); due = t.nextDue() {
		t.now, t.due = due, later(due, t.Current.Time)
		t.expireAsks()
		t.expireBars()
		t.expireHoldDowns()
		t.believeEchoes()
		if t.reached(t.Current.Held.Until) {
			t.Current.Held.Until = time.Time{}
			t.revise(schemas.CauseTimer, "a hold ended")
		}
	}
	t.now = end
}

func (t *turn) reached(due time.Time) bool { return !due.IsZero() && !due.After(t.now) }

func (t *turn) expireAsks() {
	var silent []int64
	for _, p := range t.Placed {
		for i := range p.Asks {
			a := &p.Asks[i]
			if a.Fate != awaited || !t.reached(a.Deadline) {
				continue
			}
			a.Fate = overdue
			p.attempts(a.Applies).fail(t.Settings, t.now)
			t.revise(schemas.CauseTimer, "%s went unanswered", schemas.ActionID(t.Fabric, a.Revision))
			if !slices.Contains(silent, a.Revision) {
				silent = append(silent, a.Revision)
				t.History.Failures = appendLatest(t.History.Failures, t.now, schemas.MaxHistory)
			}
		}
	}
}

func (t *turn) expireBars() {
	for _, p := range t.Placed {
		for _, a := range []*attempts{&p.Apply, &p.Undo} {
			if t.reached(a.Retry) {
				a.Retry = time.Time{}
				t.revise(schemas.CauseTimer, "a step of %s that failed may be tried again", p.Mitigation)
			}
		}
	}
}

func (t *turn) expireHoldDowns() {
	for _, f := range t.Faults {
		if t.reached(f.Trial) {
			f.end(t.now)
			f.Trials++
			t.revise(schemas.CauseTimer, "the hold-down ended for the fault that was resolved (%s)", f.Failure)
		}
	}
}
