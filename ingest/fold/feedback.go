package fold

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/swarm-rank/swarm/schemas"
)

func (t *turn) feedback(f schemas.Feedback) {
	if f.Status == schemas.Observed {
		if at := cmp.Or(f.Time, t.now).UTC(); !at.Before(t.ObservedAt) {
			t.ObservedAt = at
			t.observe(f.InForce)
		}
		return
	}
	revision := revisionOf(t.Fabric, f.ActionID)
	if revision == 0 || revision > t.Current.Number {
		t.reject(fmt.Errorf("feedback: fabric %s has no action %.80q", t.Fabric, f.ActionID))
		return
	}
	failedAt := math.MaxInt
	if f.Status == schemas.Failed {
		failedAt = f.Step
	}
	for _, p := range t.Placed {
		i := slices.IndexFunc(p.Asks, func(a ask) bool { return a.Revision == revision })
		if i < 0 { // The feedback is a repeat, or is about advice, or a later answer has overtaken it.
			continue
		}
		if steps := p.Asks[i].Steps; f.Status == schemas.Failed && f.Step >= steps {
			t.reject(fmt.Errorf("feedback: step %d failed, but the steps of %s count from 0 to %d", f.Step, f.ActionID, steps-1))
			return
		}
		t.answer(p, i, failedAt, f)
	}
	t.reconsider()
}

// revisionOf is the reverse of schemas.ActionID. It returns 0 if id is not one of the fabric's.
func revisionOf(fabric, id string) int64 {
	revision, err := strconv.ParseInt(strings.TrimPrefix(id, fabric+"-"), 10, 64)
	if err != nil || revision < 1 || schemas.ActionID(fabric, revision) != id {
		return 0
	}
	return revision
}

// answer settles the i-th ask of p, whose action got as far as the step failedAt.
func (t *turn) answer(p *placed, i, failedAt int, f schemas.Feedback) {
	before, a := p.placement(t.Settings), &p.Asks[i]
	switch {
	case a.Index < failedAt:
		p.confirm(i, t.now)
	case a.Index == failedAt && a.Fate != failed:
		if a.Fate != overdue { // else it has been counted
			p.attempts(a.Applies).fail(t.Settings, t.now)
			t.History.Failures = appendLatest(t.History.Failures, t.now, schemas.MaxHistory)
		}
		a.Fate, p.Groups = failed, nil
		t.revise(schemas.CauseFeedback, "step %d of %s failed: %.200s", a.Index, f.ActionID, cmp.Or(f.Reason, "no reason given"))
	case a.mayHaveActed():
		a.Fate, p.Groups = skipped, nil
	default:
		return
	}
	t.announce(schemas.NewsConfirmation)
	if after := p.placement(t.Settings); after.Intended() != before.Intended() || after.Standing == schemas.Unknown {
		t.revise(schemas.CauseFeedback, "the answer to %s leaves %s %s", f.ActionID, p.Mitigation, after.Standing)
	}
}

// reconsider follows a change in what is in force through to the reports and faults that it explained or hid.
func (t *turn) reconsider() {
	t.believeEchoes()
	for _, f := range t.Faults {
		if f.Remembered && f.Trial.IsZero() {
			t.scheduleTrial(f)
		}
	}
}
