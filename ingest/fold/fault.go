package fold

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/input"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/schemas"
)

// fault is a failure of one kind at one place. It is open while an incident reports it, remembered while our
// mitigation keeps monitoring from seeing it, and then over, when it is kept only to count relapses.
type fault struct {
	schemas.Fault
	Key string `json:"key"`
	// Reported is the newest open report's own time: a repair from before then did not help.
	Reported time.Time `json:"reported"`
	// Reporters are its closed incidents, any of which may yet be marked repaired.
	Reporters []string `json:"reporters,omitempty"`
	// Trial is when a remembered fault's hold-down ends. It is zero if only a repair ends it.
	Trial time.Time `json:"trial,omitzero"`
	// Trials counts the hold-downs that have ended since the last repair.
	Trials int       `json:"trials,omitempty"`
	Ended  time.Time `json:"ended,omitzero"`
}

func (f *fault) active() bool { return f.Ended.IsZero() }

func (f *fault) end(now time.Time) { f.Ended, f.Remembered, f.Trial = now, false, time.Time{} }

// gravity orders failures by the share of the traffic that they lose.
func gravity(f fabric.Failure) input.Share {
	if f.Kind == fabric.Loss {
		return f.DropRate
	}
	return 1 - f.Remaining
}

// doubled returns d doubled n times.
func doubled(d input.Duration, n int) time.Duration {
	return input.Duration(math.Ldexp(float64(d), n)).Std()
}

func (l *ledger) findFault(key string) (int, bool) {
	return slices.BinarySearchFunc(l.Faults, key, func(f *fault, key string) int { return cmp.Compare(f.Key, key) })
}

// gravest returns the open incident that puts a fault worst, or nil, and the newest.
func (l *ledger) gravest(key string) (worst, newest *incident) {
	for _, in := range l.Incidents {
		if in.Key != key {
			continue
		}
		if worst == nil || gravity(*in.Failure) > gravity(*worst.Failure) {
			worst = in
		}
		if newest == nil || in.Time.After(newest.Time) {
			newest = in
		}
	}
	return worst, newest
}

// refigure works a fault out from its open incidents, of which there must be one, and reports whether it changed.
func (t *turn) refigure(key string) bool {
	worst, newest := t.gravest(key)
	at, known := t.findFault(key)
	if !known {
		t.Faults = slices.Insert(t.Faults, at, &fault{Key: key, Ended: t.now})
	}
	f, failure := t.Faults[at], *worst.Failure
	if f.active() && newest.Seen.After(f.Seen) {
		t.Current.Refreshed = earlier(t.Current.Refreshed, f.Seen)
	}
	f.Seen, f.Reported = later(f.Seen, newest.Seen), later(f.Reported, newest.Time)
	switch {
	case !f.active() || gravity(failure) > gravity(f.Failure):
		f.Worsened = t.now
	case gravity(failure) < gravity(f.Failure) && t.hidden(f, func(p *placed) bool { return p.In }):
		failure = f.Failure // A link that carries nothing drops nothing, so a lower figure is no news.
	}
	changed := !f.active() || f.Remembered || gravity(failure) != gravity(f.Failure) ||
		!slices.EqualFunc(failure.Places, f.Failure.Places, func(a, b fabric.Suspect) bool { return a.Probability == b.Probability })
	f.Failure, f.Remembered, f.Trial, f.Ended = failure, false, time.Time{}, time.Time{}
	return changed
}

// withdraw takes account of an incident that no longer reports a fault.
func (t *turn) withdraw(key, id string, repaired bool) {
	at, _ := t.findFault(key)
	f := t.Faults[at]
	if !slices.Contains(f.Reporters, id) {
		f.Reporters = appendLatest(f.Reporters, id, maxReporters)
	}
	switch other, _ := t.gravest(key); {
	case other != nil:
		t.refigure(key)
	case !repaired && t.hidden(f, (*placed).costsCapacity):
		f.Remembered = true
		t.scheduleTrial(f)
	default:
		f.end(t.now)
	}
}

// scheduleTrial starts a remembered fault's hold-down, unless it has relapsed too often and is still out of harm's way.
func (t *turn) scheduleTrial(f *fault) {
	if f.Trials < t.Settings.MaxRelapses || !t.hidden(f, (*placed).costsCapacity) {
		f.Trial = t.now.Add(doubled(t.Settings.HoldDown, f.Trials))
	}
}

// hidden reports whether one of the mitigations that count keeps traffic, and so monitoring, away from the fault.
func (t *turn) hidden(f *fault, counts func(*placed) bool) bool {
	return f.Failure.Kind != fabric.Down && slices.ContainsFunc(t.Placed, func(p *placed) bool {
		m := p.Mitigation
		if m.Action == fabric.WCMP || !counts(p) || !ranking.Relates(t.topo, m, f.Failure) {
			return false
		}
		// A link that was disabled for a fault of its own does not hide one in the switch at its end.
		return m.Action != fabric.DisableLink || f.Failure.Switch == "" || !slices.ContainsFunc(t.Faults, func(own *fault) bool {
			return own.active() && samePlace(own.Failure.Place, m.Place)
		})
	})
}

func samePlace(a, b fabric.Place) bool {
	return a.Switch == b.Switch && a.Port == b.Port && slices.Equal(a.Link, b.Link)
}

// repair wipes the record of the faults that r reported, and of those at the place that it names, if any.
func (t *turn) repair(r schemas.Incident) {
	var named fabric.Failure
	var err error
	if t.topo != nil {
		named, err = t.topo.CheckFailure(fabric.Failure{Kind: fabric.Down, Place: r.Place})
	}
	for _, f := range t.Faults {
		concerned := slices.Contains(f.Reporters, r.ID) || err == nil && samePlace(f.Failure.Place, named.Place)
		if !concerned || r.Time.Before(f.Reported) {
			continue
		}
		f.Trials, f.Reporters = 0, nil
		if f.Remembered {
			t.revise(schemas.CauseIncident, "%s is repaired", r.ID)
			f.end(t.now)
		}
		for _, in := range t.Incidents {
			in.Fixed = in.Fixed || in.Key == f.Key
		}
		for _, p := range t.Placed {
			if !ranking.Relates(t.topo, p.Mitigation, f.Failure) || f.active() && p.Mitigation.Action == fabric.WCMP {
				continue
			}
			if p.Apply.barred(t.Settings) || p.Undo.barred(t.Settings) {
				t.revise(schemas.CauseIncident, "%s is repaired, so steps of %s that failed may be tried again", r.ID, p.Mitigation)
			}
			p.forgive()
		}
	}
}

// forgetFaults drops the faults that are over and have no relapse left to count.
func (t *turn) forgetFaults() {
	t.Faults = slices.DeleteFunc(t.Faults, func(f *fault) bool { return !f.active() && (f.Trials == 0 || t.now.Sub(f.Ended) > memory) })
}
