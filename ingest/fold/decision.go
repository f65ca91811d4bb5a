package fold

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/swarm-rank/swarm/internal/sets"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/schemas"
)

// propose accepts the first proposal for the current revision, and no other.
func (t *turn) propose(action *schemas.Action) {
	if t.Current.Decided || action.Revision != t.Current.Number {
		return
	}
	t.Current.Decided, t.out.Decision = true, action
	summary := *action
	summary.Ranking, summary.Refused, summary.Healthy = []ranking.Entry{}, []ranking.Refusal{}, nil
	t.Last = &summary
	if action.Held != nil {
		t.Current.Held = *action.Held
		t.History.Tripped = t.History.Tripped || action.Held.Tripped
	}
	if action.Mode == schemas.Execute {
		t.execute(action)
	}
	t.Placed = slices.DeleteFunc(t.Placed, func(p *placed) bool { return !p.costsCapacity() && t.now.Sub(p.Changed) > memory })
}

func (t *turn) execute(action *schemas.Action) {
	deadline := t.now.Add(t.Settings.FeedbackTimeout.Std())
	for i, step := range action.Steps {
		p := t.place(step.Mitigation())
		p.ask(ask{Revision: action.Revision, Index: i, Steps: len(action.Steps), Applies: step.Applies(), Deadline: deadline})
		p.Changed, p.Groups = t.now, step.Groups
		if !step.Applies() {
			p.Withdrawn = t.now
		}
		if t.Settings.AssumeApplied {
			p.confirm(len(p.Asks)-1, t.now)
			t.announce(schemas.NewsConfirmation)
		}
		if grant := t.History.Approved; grant != nil && step.Applies() && sets.Contains(grant.Mitigations, p.Mitigation) {
			t.History.Approved = nil // One approval allows one action.
		}
	}
	if slices.ContainsFunc(action.Steps, schemas.Step.Applies) {
		t.History.Changes = appendLatest(t.History.Changes, t.now, schemas.MaxHistory)
	}
	t.reconsider()
}

func (t *turn) command() {
	var c schemas.Command
	if t.event.Command != nil {
		c = *t.event.Command
	}
	by := cmp.Or(c.By, "an operator")
	switch t.event.Kind {
	case schemas.EventPause:
		if t.History.Paused == nil && !t.Current.Decided { // The job under way does not know of the pause.
			t.revise(schemas.CauseOperator, "paused by %s", by)
		}
		t.History.Paused = &c
	case schemas.EventResume:
		t.resume()
		t.revise(schemas.CauseOperator, "resumed by %s", by)
	case schemas.EventApprove:
		if err := t.approve(c); err != nil {
			t.reject(fmt.Errorf("approve: %w", err))
			return
		}
		t.revise(schemas.CauseOperator, "approved by %s", by)
	}
}

// resume ends a pause, resets a tripped breaker and gives the steps that failed new attempts.
func (t *turn) resume() {
	t.History.Paused = nil
	if t.History.Tripped {
		t.History.Tripped, t.History.Changes, t.History.Failures = false, nil, nil
	}
	for _, p := range t.Placed {
		p.forgive()
	}
}

func (t *turn) approve(c schemas.Command) error {
	request := t.request()
	switch {
	case request == nil:
		return errors.New("the fabric's last action asks for no approval")
	case c.ActionID != "" && c.ActionID != t.Last.ID:
		return fmt.Errorf("the request of action %.80q has been superseded by that of %s", c.ActionID, t.Last.ID)
	case t.now.After(request.Expires):
		return fmt.Errorf("the request of %s has expired: swarm resume ranks afresh and asks again", t.Last.ID)
	}
	t.History.Approved = &schemas.Approval{Mitigations: request.Mitigations, Expires: request.Expires, By: c.By}
	return nil
}

func (l *ledger) request() *schemas.Approval {
	if l.Last == nil || l.Last.Held == nil {
		return nil
	}
	return l.Last.Held.Approval
}

func (t *turn) configure(settings schemas.Settings) {
	unbars := settings.MaxAttempts > t.Settings.MaxAttempts && len(t.Placed) > 0
	if unbars || t.Settings.Policy != "" && settings.Policy != t.Settings.Policy {
		cause := schemas.CauseOperator
		if t.Current.Number > 0 && !t.Current.Decided { // A restart must not make old work look fresh.
			cause, t.due = t.Current.Cause, t.Current.Time
		}
		t.revise(cause, "the configuration changed")
	}
	t.Settings = settings
}

// observe replaces the set that operators have in force. An entry that the topology lacks is rejected alone.
func (t *turn) observe(set []fabric.Mitigation) {
	if t.topo == nil {
		t.Operator = set
		return
	}
	var checked []fabric.Mitigation
	for _, m := range set {
		canonical, err := t.topo.CheckMitigation(m)
		if err != nil {
			t.rejectRecord(t.event.Origin, asJSON(m), fmt.Errorf("an operator's %s is left out of in_force: %w", m, err))
		} else if !sets.Contains(checked, canonical) {
			checked = append(checked, canonical)
		}
	}
	slices.SortFunc(checked, func(a, b fabric.Mitigation) int { return cmp.Compare(a.Key(), b.Key()) })
	if !slices.EqualFunc(checked, t.Operator, func(a, b fabric.Mitigation) bool { return a.Key() == b.Key() }) {
		t.revise(schemas.CauseFeedback, "operators have %v in force", checked)
	}
	t.Operator = checked
	for _, p := range t.Placed {
		taken := sets.Contains(checked, p.Mitigation)
		if p.Taken && !taken && p.costsCapacity() { // The operator may have lifted ours with theirs.
			p.In, p.Unknown, p.Asks = false, true, nil
		}
		p.Taken = taken
	}
}
