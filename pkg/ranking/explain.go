package ranking

import (
	"fmt"
	"slices"
	"strings"

	"github.com/swarm-rank/swarm/internal/syntax/metric"
)

// explain says in one sentence why the first entry of a ranking won.
func explain(r *Result) string {
	winner, others := r.Ranking[0], r.Ranking[1:]
	if len(others) == 0 {
		return winner.Name + " is the only candidate."
	}
	var clauses []string
	if runnerUp := others[0]; runnerUp.Lost == (Decider{}) {
		clauses = append(clauses, fmt.Sprintf("ties with %s on every metric %s", runnerUp.Name, tieBreak(winner, runnerUp)))
	}
	if i := slices.IndexFunc(others, func(e Entry) bool { return e.Lost != Decider{} }); i >= 0 {
		clauses = append(clauses, fmt.Sprintf("beats %s on %s", others[i].Name, margin(winner, others[i])))
	}
	return winner.Name + " " + strings.Join(clauses, ", and ") + "."
}

func tieBreak(winner, runnerUp Entry) string {
	switch {
	case winner.Changes == 0 && runnerUp.Changes > 0:
		return "but changes nothing"
	case winner.Changes < runnerUp.Changes:
		return "but needs fewer changes"
	}
	return "and is at least as gentle"
}

func margin(winner, loser Entry) string {
	at := loser.Lost
	won, isMetric := winner.In(at.Scope)[at.Metric]
	if !isMetric {
		return fmt.Sprintf("the %s score %s, by %.0f%%", at.Metric, where(at.Scope), 100*loser.Penalty)
	}
	return fmt.Sprintf("%s %s: %s against %s", metric.Label(at.Metric), where(at.Scope),
		metric.Format(at.Metric, won.Mean), metric.Format(at.Metric, loser.In(at.Scope)[at.Metric].Mean))
}

func where(scope string) string {
	switch {
	case scope == FabricScope:
		return "across the fabric"
	case strings.HasPrefix(scope, "pod"):
		return "in the " + scope
	}
	return "at " + scope
}
