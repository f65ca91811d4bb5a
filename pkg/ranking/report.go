package ranking

import (
	"cmp"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/ranking/internal/race"
)

// These keep a Result of any incident to a few hundred KB.
const maxScopes, maxRefusals = 12, 32

// A reporter turns the final trial's standings into a Result.
type reporter struct {
	*trial
	field  *race.Field
	order  []int
	losses map[int]race.Loss
	scopes []int // those that are shown, the fabric aside
}

// report takes a nil field if there were no entrants.
func (t *trial) report(field *race.Field) *Result {
	result := &Result{
		Fabric: t.topo.Name(), Comparator: t.comparator.Name, Seed: t.options.Seed, ModelVersion: ModelVersion,
		Ranking: []Entry{}, Refused: t.refused(), Reason: "Every candidate was refused.",
		Healthy:    Impact{Metrics: map[string]Estimate{}, Scopes: []Scope{}},
		Considered: len(t.considered), DeadlineHit: t.late, Warnings: []string{},
	}
	if field == nil {
		return result
	}
	r := reporter{trial: t, field: field}
	r.order, r.losses = field.Order(t.ranked())
	r.scopes = r.chooseScopes()
	for _, i := range r.order {
		entry := r.entry(i)
		result.Ranking, result.Decided = append(result.Ranking, entry), cmp.Or(result.Decided, entry.Lost)
	}
	if result.Confidence = 1; len(r.order) > 1 {
		result.Confidence = round(field.Beats(r.order[0], r.order[1]))
	}
	result.Healthy, result.Warnings = r.impact(t.healthy), r.warnings()
	result.Reason = explain(result)
	return result
}

func (t *trial) refused() []Refusal {
	refused := []Refusal{}
	for _, refusal := range slices.Concat(t.forbidden, t.refusals) {
		named := func(c Candidate) bool { return c.Name == refusal.Name }
		if len(refused) < maxRefusals && !slices.Contains(refused, refusal) && !slices.ContainsFunc(t.incident.Also, named) {
			refused = append(refused, refusal)
		}
	}
	return append(refused, t.listedRefusals...)
}

func (r reporter) entry(i int) Entry {
	e, standing := r.entrants[i], r.standingEntrant()
	entry := Entry{
		Name: e.name, Mitigations: e.set, Impact: r.impact(e.network),
		Standing: e.set.key() == r.standing.key(), Changes: r.changes(e.set),
	}
	switch {
	case standing < 0:
		entry.Gain, entry.Confidence = 1, 1
	case !entry.Standing:
		entry.Gain, entry.Confidence = round(r.field.Gain(i, standing)), round(r.field.Beats(i, standing))
	}
	if loss, lost := r.losses[i]; lost {
		criterion := r.comparator.Criteria[loss.Criterion]
		entry.Lost, entry.Penalty = Decider{r.scopeName(loss.Scope), criterion.Name}, round(loss.Ratio-1)
		if criterion.HigherIsBetter {
			entry.Penalty = round(1 - 1/loss.Ratio)
		}
	}
	return entry
}

// chooseScopes keeps the scopes where candidates lost, and then those where the winner is furthest from healthy.
func (r reporter) chooseScopes() []int {
	var decisive []int
	for _, i := range r.order {
		if loss, lost := r.losses[i]; lost && loss.Scope != 0 && !slices.Contains(decisive, loss.Scope) {
			decisive = append(decisive, loss.Scope)
		}
	}
	others := slices.DeleteFunc(race.Everyone(len(r.estimator.Scopes()))[1:], func(scope int) bool { return slices.Contains(decisive, scope) })
	tail := slices.Index(r.metrics, clp.ThroughputP1)
	left := func(scope int) float64 {
		return r.estimate(r.entrants[r.order[0]].network, scope, tail).Mean / r.estimate(r.healthy, scope, tail).Mean
	}
	slices.SortStableFunc(others, func(a, b int) int { return cmp.Compare(left(a), left(b)) })
	scopes := slices.Concat(decisive, others)
	return slices.Sorted(slices.Values(scopes[:min(len(scopes), maxScopes)]))
}

func (t *trial) scopeName(i int) string {
	switch scope := t.estimator.Scopes()[i]; scope.Level {
	case clp.Pod:
		return "pod of " + t.topo.NodeName(scope.Site)
	case clp.Switch:
		return "switch " + t.topo.NodeName(scope.Site)
	default:
		return FabricScope
	}
}

func (r reporter) impact(net *network) Impact {
	in := func(scope int) map[string]Estimate {
		estimates := map[string]Estimate{}
		for m, metric := range r.metrics {
			estimates[string(metric)] = r.estimate(net, scope, m)
		}
		return estimates
	}
	impact := Impact{Metrics: in(0), Scopes: []Scope{}, Samples: race.Samples(net.samples).Len()}
	for _, scope := range r.scopes {
		impact.Scopes = append(impact.Scopes, Scope{r.scopeName(scope), in(scope)})
	}
	return impact
}

func (r reporter) estimate(net *network, scope, metric int) Estimate {
	e, sorted := r.field.Estimate(net.byTraffic, scope, metric), slices.Sorted(slices.Values(net.samples[scope][metric]))
	at := func(p float64) float64 { return round(e.Factor * stat.Quantile(p, stat.Empirical, sorted, nil)) }
	return Estimate{round(e.Mean), round(e.Low), round(e.High), at(0.05), at(0.25), at(0.5), at(0.75), at(0.95)}
}

func (r reporter) warnings() []string {
	warnings := []string{}
	if r.late {
		warnings = append(warnings, "the deadline of "+r.options.Deadline.String()+" passed, so this is only the best so far")
	}
	if r.field.Most() == 1 {
		warnings = append(warnings, "one traffic sample gives no interval and no confidence")
	}
	for _, state := range r.states(r.pinned) {
		if cut := r.demand.CutOff(r.healthy.states[0], state); cut != "" {
			warnings = append(warnings, "what has failed or is pinned already "+cut)
		}
		warnings = append(warnings, r.estimator.Warnings(state)...)
	}
	slices.Sort(warnings)
	return slices.Compact(warnings)
}

// round keeps four digits, which is more than any estimate has.
func round(x float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', 3, 64), 64) // it parses what it printed
	return rounded
}
