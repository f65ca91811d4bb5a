package fold

import (
	"cmp"
	"slices"
	"time"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/schemas"
)

// placed is a mitigation that we have asked for, and what is known of it.
type placed struct {
	Mitigation fabric.Mitigation `json:"mitigation"`
	Key        string            `json:"key"`
	// In is what was last confirmed, unless Unknown. Asks are the steps asked for since, oldest first.
	In      bool  `json:"in,omitempty"`
	Unknown bool  `json:"unknown,omitempty"`
	Asks    []ask `json:"asks,omitempty"`

	Changed   time.Time       `json:"changed"`
	Withdrawn time.Time       `json:"withdrawn,omitzero"`
	Lifted    time.Time       `json:"lifted,omitzero"` // when its undo was last confirmed
	Groups    []schemas.Group `json:"groups,omitempty"`
	Apply     attempts        `json:"apply,omitzero"`
	Undo      attempts        `json:"undo,omitzero"`

	// Taken says that an operator has it in force too, and Gone that the topology has lost its place.
	Taken bool `json:"taken,omitempty"`
	Gone  bool `json:"gone,omitempty"`
}

// ask is a step of an executed action.
type ask struct {
	Revision int64     `json:"revision"`
	Index    int       `json:"index"`
	Steps    int       `json:"steps"` // in the action
	Applies  bool      `json:"applies,omitempty"`
	Deadline time.Time `json:"deadline"`
	Fate     fate      `json:"fate,omitempty"`
}

// fate is what has become of an ask, short of success. Success may follow any of them, from a late or repeated attempt.
type fate string

const (
	awaited fate = ""
	overdue fate = "overdue"
	failed  fate = "failed"
	skipped fate = "skipped" // an earlier step failed
)

// mayHaveActed reports whether the step may have been made.
func (a ask) mayHaveActed() bool { return a.Fate == awaited || a.Fate == overdue }

// attempts counts a step's failures in a row. It is barred until Retry, or for good once they reach the limit.
type attempts struct {
	Failed int       `json:"failed,omitempty"`
	Retry  time.Time `json:"retry,omitzero"`
}

func (a attempts) barred(s schemas.Settings) bool {
	return !a.Retry.IsZero() || a.Failed >= s.MaxAttempts
}

func (a *attempts) fail(s schemas.Settings, now time.Time) {
	a.Failed, a.Retry = a.Failed+1, time.Time{}
	if a.Failed < s.MaxAttempts {
		a.Retry = now.Add(doubled(s.RetryAfter, a.Failed-1))
	}
}

func (p *placed) attempts(applies bool) *attempts {
	if applies {
		return &p.Apply
	}
	return &p.Undo
}

func (p *placed) forgive() { p.Apply, p.Undo = attempts{}, attempts{} }

func (p *placed) standing() schemas.Standing {
	for _, a := range slices.Backward(p.Asks) {
		switch {
		case a.Fate == overdue:
			return schemas.Unknown
		case a.Fate == awaited && a.Applies:
			return schemas.Applying
		case a.Fate == awaited:
			return schemas.Undoing
		}
	}
	switch {
	case p.Unknown:
		return schemas.Unknown
	case p.In:
		return schemas.In
	}
	return schemas.Out
}

// costsCapacity reports whether the mitigation is, or may be, in force.
func (p *placed) costsCapacity() bool { return !p.Gone && p.standing() != schemas.Out }

// takesOut reports whether the mitigation stops a canonical place from carrying traffic.
func (p *placed) takesOut(place fabric.Place) bool {
	m := p.Mitigation
	if m.Action == fabric.DrainSwitch && slices.Contains(place.Link, m.Switch) {
		return true
	}
	return (m.Action == fabric.DisableLink || m.Action == fabric.DrainSwitch) && samePlace(m.Place, place)
}

func (p *placed) placement(s schemas.Settings) schemas.Placement {
	return schemas.Placement{
		Mitigation: p.Mitigation, Standing: p.standing(), Changed: p.Changed, Withdrawn: p.Withdrawn,
		NoApply: p.Apply.barred(s), NoUndo: p.Undo.barred(s), Groups: p.Groups,
	}
}

func (p *placed) ask(a ask) {
	if len(p.Asks) == maxAsks && p.Asks[0].mayHaveActed() {
		p.Unknown = true
	}
	p.Asks = appendLatest(p.Asks, a, maxAsks)
}

// confirm records the success of an ask, which settles all earlier ones.
func (p *placed) confirm(i int, now time.Time) {
	a := p.Asks[i]
	p.In, p.Unknown, p.Asks = a.Applies, false, p.Asks[i+1:]
	*p.attempts(a.Applies) = attempts{}
	if !a.Applies {
		p.Lifted = now
	}
}

// place returns the record of a canonical mitigation, which it adds if there is none.
func (l *ledger) place(m fabric.Mitigation) *placed {
	key := m.Key()
	at, known := slices.BinarySearchFunc(l.Placed, key, func(p *placed, key string) int { return cmp.Compare(p.Key, key) })
	if !known {
		l.Placed = slices.Insert(l.Placed, at, &placed{Mitigation: m, Key: key})
	}
	return l.Placed[at]
}
