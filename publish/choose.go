package publish

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/schemas"
)

// decide takes the best candidate that is eligible. It is executed if no guard holds it. If one does, a lesser candidate
// that none holds is executed provided that it does something, such as a restoration; else the best is only advised.
func (r *review) decide(action *schemas.Action) {
	var judged []*candidate
	var chosen *candidate
	for _, entry := range r.result.Ranking {
		c := r.judge(entry)
		judged = append(judged, c)
		if len(c.objections) == 0 && (chosen == nil || len(c.steps) > 0) {
			chosen, action.Mode = c, schemas.Execute
			break
		}
		if chosen == nil && c.eligible() {
			chosen = c
		}
		if chosen != nil && (c.Standing || chosen.objectsTo(everything)) {
			break // Nothing further down is worth a change, or would fare better.
		}
	}
	if chosen != nil {
		judged = judged[:slices.Index(judged, chosen)+1]
		action.Chosen, action.Desired, action.Steps = chosen.Name, chosen.desired, chosen.steps
		if !slices.ContainsFunc(action.Ranking, func(e ranking.Entry) bool { return e.Name == chosen.Name }) {
			action.Ranking = append(action.Ranking, chosen.Entry)
		}
	}
	action.Guards = append(r.barred(), verdicts(judged, chosen)...)
	action.Reason, action.Held = r.explain(judged, chosen), holdFor(judged)
}

func (r *review) judge(entry ranking.Entry) *candidate {
	c := r.plan(entry)
	for _, g := range guards {
		if o := g.check(r, c); o != nil {
			o.guard = g
			c.objections = append(c.objections, o)
		}
	}
	return c
}

// eligible reports whether the candidate may be chosen, if only as advice.
func (c *candidate) eligible() bool { return !c.objectsTo(theChoice) }

func (c *candidate) objectsTo(what target) bool {
	return slices.ContainsFunc(c.objections, func(o *objection) bool { return o.guard.target == what })
}

func verdicts(judged []*candidate, chosen *candidate) []schemas.Verdict {
	var all []schemas.Verdict
	for i, c := range judged {
		for _, o := range c.objections {
			if i < maxListed || c == chosen {
				all = append(all, schemas.Verdict{Guard: o.guard.name, Candidate: c.Name, Reason: o.reason})
			}
		}
	}
	for _, g := range guards {
		if chosen != nil && !slices.ContainsFunc(chosen.objections, func(o *objection) bool { return o.guard.name == g.name }) {
			all = append(all, schemas.Verdict{Guard: g.name, Candidate: chosen.Name, Passed: true})
		}
	}
	return all
}

// barred explains the mitigations that the ranking had to leave out or keep, because their steps have failed.
func (r *review) barred() []schemas.Verdict {
	all := []schemas.Verdict{}
	for _, p := range r.job.Placements {
		if p.NoApply && !p.Intended() || p.NoUndo && p.Standing != schemas.Out {
			step := schemas.NewStep(p.Mitigation, p.NoApply && !p.Intended())
			all = append(all, schemas.Verdict{Guard: "attempts", Candidate: p.Mitigation.String(), Reason: failedBefore(step)})
		}
	}
	return all
}

func (r *review) explain(judged []*candidate, chosen *candidate) string {
	if len(judged) == 0 {
		return "Every candidate was refused, so nothing is changed."
	}
	best := judged[0]
	reason := r.result.Reason
	if chosen != best {
		o := best.objections[max(0, slices.IndexFunc(best.objections, func(o *objection) bool { return o.guard.target == theChoice }))]
		reason = fmt.Sprintf("%s ranks first, but %s (guard %s).", best.Name, o.reason, o.guard.name)
		if chosen == nil {
			return reason + " No other candidate is allowed either, so nothing is changed."
		}
		reason += fmt.Sprintf(" %s is the best that is allowed.", chosen.Name)
	}
	if len(chosen.objections) > 0 {
		o := chosen.objections[0]
		reason += fmt.Sprintf(" It is only advised: %s (guard %s).", o.reason, o.guard.name)
	}
	return reason
}

// holdFor gathers what would let a candidate that was held back go ahead. It is nil if nothing would.
func holdFor(judged []*candidate) *schemas.Held {
	var held schemas.Held
	for _, c := range judged {
		if len(c.steps) == 0 || slices.ContainsFunc(c.objections, func(o *objection) bool { return o.final }) {
			continue
		}
		for _, o := range c.objections {
			if !o.Until.IsZero() && (held.Until.IsZero() || o.Until.Before(held.Until)) {
				held.Until = o.Until
			}
			if o.StaleBefore.After(held.StaleBefore) {
				held.StaleBefore = o.StaleBefore
			}
			held.Awaits = append(held.Awaits, o.Awaits...)
			held.Tripped = held.Tripped || o.Tripped && c.eligible()
			if held.Approval == nil && o.Approval != nil && c.lacksOnlyApproval() {
				held.Approval = o.Approval
			}
		}
	}
	slices.Sort(held.Awaits)
	if held.Awaits = slices.Compact(held.Awaits); reflect.ValueOf(held).IsZero() {
		return nil
	}
	return &held
}

// lacksOnlyApproval reports whether an approval would make the candidate eligible.
func (c *candidate) lacksOnlyApproval() bool {
	return !slices.ContainsFunc(c.objections, func(o *objection) bool { return o.guard.target == theChoice && o.Approval == nil })
}
