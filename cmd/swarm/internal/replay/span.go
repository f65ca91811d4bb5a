package replay

import (
	"context"
	"reflect"
	"slices"
	"time"

	"github.com/swarm-rank/swarm/internal/sets"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/schemas"
)

// Span is a time in which a fabric's failures and traffic, and what each policy has in force, stay the same.
type Span struct {
	Fabric    string           `json:"fabric"`
	From      time.Time        `json:"from"`
	Until     time.Time        `json:"until"`
	Incidents []string         `json:"incidents"`
	Failures  []fabric.Failure `json:"failures"`
	// Best is the set that the comparator puts first, among the policies' and the winner of our ranking.
	Best []fabric.Mitigation `json:"best"`
	// Outcomes is by policy.
	Outcomes []Outcome `json:"policies"`
	// Problem says why the span could not be scored.
	Problem string `json:"problem,omitempty"`

	// Decision is our last one before Until, if any. Topology is set for the spans of a Summary.
	Decision *schemas.Action  `json:"-"`
	Topology *fabric.Topology `json:"-"`

	topology, traffic string
}

// Outcome is how one policy fared in a span.
type Outcome struct {
	Policy  string              `json:"policy"`
	InForce []fabric.Mitigation `json:"in_force"`
	Score
}

// Score compares a set of mitigations with the best.
type Score struct {
	// Penalty and Lost are as in a ranking.Entry.
	Penalty float64         `json:"penalty"`
	Lost    ranking.Decider `json:"lost"`
	// Metrics has the share by which each fabric-wide metric is worse. It is negative where that is better.
	Metrics map[string]float64 `json:"metric_penalties,omitempty"`
	// Partition says what the set cuts off. Then it has no penalty.
	Partition string `json:"partition,omitempty"`
}

// Duration is how long the span stood.
func (s *Span) Duration() time.Duration { return s.Until.Sub(s.From) }

// healthy reports whether nothing is broken and nobody has anything in force.
func (s *Span) healthy() bool {
	return len(s.Failures) == 0 && !slices.ContainsFunc(s.Outcomes, func(o Outcome) bool { return len(o.InForce) > 0 })
}

// continues reports whether s is the state of an earlier span still.
func (s *Span) continues(earlier *Span) bool {
	return s.topology == earlier.topology && s.traffic == earlier.traffic && slices.Equal(s.Incidents, earlier.Incidents) &&
		reflect.DeepEqual(s.Failures, earlier.Failures) &&
		slices.EqualFunc(s.Outcomes, earlier.Outcomes, func(a, b Outcome) bool { return SameSet(a.InForce, b.InForce) })
}

// SameSet reports whether two sets hold the same canonical mitigations.
func SameSet(a, b []fabric.Mitigation) bool { return changes(a, b) == 0 }

// changes counts the mitigations that only one of two sets has.
func changes(a, b []fabric.Mitigation) (n int) {
	for _, m := range slices.Concat(a, b) {
		if !sets.Contains(a, m) || !sets.Contains(b, m) {
			n++
		}
	}
	return n
}

// look ends a fabric's span and begins the next, if anything has changed.
func (r *run) look(ctx context.Context, name string) error {
	next, last := r.snapshot(name), r.open[name]
	if last != nil && next.continues(last) {
		last.Decision = next.Decision
		return nil
	}
	r.tally.countChanges(last, next)
	if r.open[name] = next; last == nil {
		return nil
	}
	return r.end(ctx, last, r.now)
}

func (r *run) snapshot(name string) *Span {
	truth := r.record.State(name).Status()
	span := &Span{
		Fabric: name, From: r.now, Incidents: truth.Incidents, Failures: []fabric.Failure{}, Best: []fabric.Mitigation{},
		Decision: r.latest[name], topology: truth.Topology, traffic: truth.Traffic,
	}
	for _, fault := range truth.Faults {
		span.Failures = append(span.Failures, fault.Failure)
	}
	if truth.Last != nil && !truth.Pending && len(truth.Faults) > 0 { // Traffic within the drift threshold is no news here either.
		span.traffic = truth.Last.Audit.Traffic
	}
	for i, decider := range r.deciders {
		outcome := Outcome{Policy: r.Policies[i], InForce: []fabric.Mitigation{}}
		if decider != nil {
			outcome.InForce = decider.State(name).Status().InForce
		}
		span.Outcomes = append(span.Outcomes, outcome)
	}
	return span
}

// end hands a span over to be scored, if there is anything to score.
func (r *run) end(ctx context.Context, span *Span, at time.Time) error {
	if span.Until = at; !at.After(span.From) || span.healthy() || span.topology == "" {
		return nil
	}
	return r.scorer.add(ctx, span)
}
