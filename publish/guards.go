package publish

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/swarm-rank/swarm/internal/sets"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/input"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/schemas"
)

// target is what a guard's objection rules out.
type target int

const (
	everything   target = iota // executing any candidate
	itsExecution               // executing this candidate, which may still be advised
	theChoice                  // choosing this candidate at all
)

// guard is one named check. It returns nil if it has no objection.
type guard struct {
	name   string
	target target
	check  func(*review, *candidate) *objection
}

var guards = []guard{
	{"pause", everything, (*review).paused},
	{"maintenance", everything, (*review).inMaintenance},
	{"deadline", everything, (*review).late},
	{"old_log", everything, (*review).oldLog},
	{"evidence", itsExecution, (*review).staleEvidence},
	{"profile_age", itsExecution, (*review).staleProfile},
	{"confidence", itsExecution, (*review).unsure},
	{"breaker", itsExecution, (*review).breaker},
	{"rate_limit", itsExecution, (*review).rateLimit},
	{"paths", theChoice, (*review).paths},
	{"protected", theChoice, (*review).protected},
	{"attempts", theChoice, (*review).attempts},
	{"gain", theChoice, (*review).smallGain},
	{"dwell", theChoice, (*review).dwell},
	{"approval", theChoice, (*review).approval},
}

// objection is a guard's reason, and what would end it. Nothing short of a new ranking ends a final one.
type objection struct {
	guard  guard
	reason string
	final  bool
	schemas.Held
}

func object(until schemas.Held, format string, args ...any) *objection {
	return &objection{reason: fmt.Sprintf(format, args...), Held: until}
}

func refuse(format string, args ...any) *objection {
	return &objection{reason: fmt.Sprintf(format, args...), final: true}
}

func (r *review) age(t time.Time) time.Duration { return r.now.Sub(t).Round(time.Second) }

func (r *review) paused(*candidate) *objection {
	pause := r.job.History.Paused
	if pause == nil {
		return nil
	}
	return object(schemas.Held{}, "%s paused the fabric%s", cmp.Or(pause.By, "an operator"), because(pause.Reason))
}

func because(reason string) string {
	if reason == "" {
		return ""
	}
	return " for " + reason
}

// windows lists the current or next occurrence of each of the fabric's maintenance windows.
func (r *review) windows() (windows []Window) {
	for _, w := range r.Maintenance {
		if w.From, w.Until = w.next(r.now); !w.From.IsZero() && (w.Fabric == "" || w.Fabric == r.job.Fabric) {
			windows = append(windows, w)
		}
	}
	return windows
}

func (r *review) inMaintenance(*candidate) *objection {
	for _, w := range r.windows() {
		if !w.From.After(r.now) {
			return object(schemas.Held{Until: w.Until}, "a maintenance window%s lasts until %s", because(w.Reason), w.Until.Format(time.RFC3339))
		}
	}
	return nil
}

// late fails closed on work that was delayed. After a short delay it has the fabric ranked afresh; after a long one,
// what the log says may no longer hold, so that waits for a report or an operator.
func (r *review) late(*candidate) *objection {
	delay := r.now.Sub(r.job.Time)
	if delay <= r.Deadline.Std() {
		return nil
	}
	held := schemas.Held{StaleBefore: r.now}
	if delay <= r.MaxLogAge.Std() {
		held.Until = r.now.Add(time.Minute)
	}
	return object(held, "the decision comes %s after its cause, past the deadline of %s", r.age(r.job.Time), r.Deadline)
}

func (r *review) oldLog(*candidate) *objection {
	if heard, stale := r.job.Heard, r.now.Add(-r.MaxLogAge.Std()); !heard.IsZero() && heard.Before(stale) {
		return object(schemas.Held{StaleBefore: stale}, "the fabric's newest report is %s old, over the %s allowed", r.age(heard), r.MaxLogAge)
	}
	return nil
}

// staleEvidence lets nothing be put in force for a fault that has not been reported lately.
func (r *review) staleEvidence(c *candidate) *objection {
	stale := r.now.Add(-r.MaxEvidenceAge.Std())
	for _, m := range c.added {
		fresh := r.anyFault(m, func(f schemas.Fault) bool { return !f.Seen.Before(stale) })
		if !fresh && !r.approved(m) {
			return object(schemas.Held{StaleBefore: stale}, "no report from the last %s calls for %s", r.MaxEvidenceAge, m)
		}
	}
	return nil
}

// anyFault reports whether one of the faults that m may be there for passes a test.
func (r *review) anyFault(m fabric.Mitigation, test func(schemas.Fault) bool) bool {
	return slices.ContainsFunc(r.job.Faults, func(f schemas.Fault) bool { return test(f) && ranking.Relates(r.topo, m, f.Failure) })
}

// optional reports whether choosing c rests on estimates. It does not if c only undoes what was repaired, or if keeping
// what is in force was refused for cutting a rack off.
func (r *review) optional(c *candidate) bool {
	return !c.Standing && slices.ContainsFunc(r.result.Ranking, func(e ranking.Entry) bool { return e.Standing })
}

func (r *review) staleProfile(c *candidate) *objection {
	limit := r.profile.MaxAge
	if limit > 0 && r.now.Sub(r.job.Measured) > limit.Std() && (r.optional(c) || len(c.added) > 0) {
		return object(schemas.Held{Awaits: []schemas.News{schemas.NewsProfile}},
			"the traffic profile is %s old, past its max_age of %s", r.age(r.job.Measured), limit)
	}
	return nil
}

func (r *review) unsure(c *candidate) *objection {
	switch {
	case !r.optional(c):
		return nil
	case r.result.DeadlineHit:
		return refuse("the ranking ran out of time")
	case !(c.Confidence >= float64(r.MinConfidence)):
		return refuse("it beats what is in force with probability %.2f, under the %.2f required", c.Confidence, float64(r.MinConfidence))
	}
	return nil
}

func (r *review) smallGain(c *candidate) *objection {
	if r.optional(c) && !(c.Gain > 0 && c.Gain >= float64(r.MinGain)) {
		return refuse("it gains %.1f%% on what is in force, and a change needs %s", 100*c.Gain, r.MinGain)
	}
	return nil
}

// fullUntil returns when fewer than limit of the times will lie within the last span, or zero if that is so now.
func (r *review) fullUntil(times []time.Time, limit int, span input.Duration) time.Time {
	if limit > 0 && len(times) >= limit {
		if until := times[len(times)-limit].Add(span.Std()); until.After(r.now) {
			return until
		}
	}
	return time.Time{}
}

func (r *review) breaker(c *candidate) *objection {
	b, history := r.Breaker, r.job.History
	switch tripped := (schemas.Held{Tripped: true}); {
	case len(c.added) == 0:
		return nil
	case history.Tripped:
		return object(tripped, "the breaker has tripped, until swarm resume")
	case !r.fullUntil(history.Changes, b.Actions, b.Per).IsZero():
		return object(tripped, "%d actions within %s trip the breaker, until swarm resume", b.Actions, b.Per)
	case !r.fullUntil(history.Failures, b.Failures, b.Per).IsZero():
		return object(tripped, "%d failed actions within %s trip the breaker, until swarm resume", b.Failures, b.Per)
	}
	return nil
}

func (r *review) rateLimit(c *candidate) *objection {
	limit := r.RateLimit
	if until := r.fullUntil(r.job.History.Changes, limit.Actions, limit.Per); len(c.added) > 0 && !until.IsZero() {
		return object(schemas.Held{Until: until}, "the fabric has had its %d actions in %s", limit.Actions, limit.Per)
	}
	return nil
}

func (r *review) protected(c *candidate) *objection {
	for _, step := range c.steps {
		if device := r.protectedDevice(step); device != "" {
			return refuse("%s would touch %s, which is protected", step.Mitigation(), device)
		}
	}
	return nil
}

// protectedDevice names a protected device on which the step puts something in force, if there is one.
func (r *review) protectedDevice(step schemas.Step) string {
	if !step.Applies() || len(r.Protected) == 0 {
		return ""
	}
	devices := append([]string{step.Switch}, step.Link...)
	for _, group := range step.Groups {
		devices = append(devices, group.Device)
	}
	for sw := 0; step.GroupsOmitted && sw < r.topo.NumSwitches(); sw++ {
		devices = append(devices, r.topo.NodeName(fabric.Node(sw)))
	}
	for _, pattern := range r.Protected {
		node, err := r.topo.FindNode(pattern)
		for _, device := range devices {
			matches, _ := path.Match(strings.ToLower(pattern), strings.ToLower(device))
			if device != "" && (matches || err == nil && r.topo.NodeName(node) == device) {
				return device
			}
		}
	}
	return ""
}

func (r *review) attempts(c *candidate) *objection {
	for _, step := range c.steps {
		if p := r.placement(step.Mitigation()); step.Applies() && p.NoApply || !step.Applies() && p.NoUndo {
			return refuse("%s", failedBefore(step))
		}
	}
	return nil
}

func failedBefore(step schemas.Step) string {
	return strings.TrimSpace(fmt.Sprintf("%s %s", step.Action, step.Place)) + " has failed or gone unanswered, and is not due for another attempt"
}

// dwell keeps a mitigation from going back and forth while the faults stay as they were.
func (r *review) dwell(c *candidate) *objection {
	if !r.optional(c) || slices.ContainsFunc(c.added, r.approved) {
		return nil
	}
	for _, m := range c.added {
		undone := r.placement(m).Withdrawn
		until := undone.Add(r.MinDwell.Std())
		if until.After(r.now) && !r.anyFault(m, func(f schemas.Fault) bool { return !f.Worsened.Before(undone) }) {
			return object(schemas.Held{Until: until}, "%s was undone only %s ago", m, r.age(undone))
		}
	}
	for _, p := range r.job.Placements {
		until := p.Changed.Add(r.MinDwellInForce.Std())
		undoes := p.Intended() && !sets.Contains(c.desired, p.Mitigation) && r.anyFault(p.Mitigation, func(schemas.Fault) bool { return true })
		if undoes && r.MinDwellInForce > 0 && until.After(r.now) &&
			!slices.ContainsFunc(r.job.Faults, func(f schemas.Fault) bool { return f.Worsened.After(p.Changed) }) {
			return object(schemas.Held{Until: until}, "%s was applied only %s ago", p.Mitigation, r.age(p.Changed))
		}
	}
	return nil
}

func (r *review) approved(m fabric.Mitigation) bool {
	grant := r.job.History.Approved
	return grant != nil && !r.now.After(grant.Expires) && sets.Contains(grant.Mitigations, m)
}

func (r *review) approval(c *candidate) *objection {
	needed := slices.DeleteFunc(slices.Clone(c.added), func(m fabric.Mitigation) bool { return !slices.Contains(r.NeedApproval, m.Action) })
	if !slices.ContainsFunc(needed, func(m fabric.Mitigation) bool { return !r.approved(m) }) {
		return nil
	}
	request := &schemas.Approval{Mitigations: needed, Expires: r.now.Add(r.ApprovalExpiresAfter.Std())}
	return object(schemas.Held{Approval: request}, "%s needs swarm approve", strings.Trim(fmt.Sprint(needed), "[]"))
}
