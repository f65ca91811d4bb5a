package replay

import (
	"context"
	"errors"
	"maps"
	"math"
	"runtime"
	"slices"
	"strings"

	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
)

// scorer ranks the policies' sets against each other, several spans at a time while the replay goes on.
// It shares our policy's cache of samples, so it simulates only the sets that our ranking did not.
type scorer struct {
	rankings *rankings
	queue    []scoring
	done     func(*Span) error // called in the order of add
}

type scoring struct {
	span  *Span
	await answer
}

var errNoTraffic = errors.New("the log had loaded no traffic profile yet, and --traffic gave none")

func setKey(set []fabric.Mitigation) string {
	keys := make([]string, len(set))
	for i, m := range set {
		keys[i] = m.Key()
	}
	slices.Sort(keys)
	return "{" + strings.Join(keys, ",") + "}"
}

// contest lists the sets to compare, each named by its key: the policies', none, and the one that our ranking put first
// whether or not the guards let it through.
func contest(span *Span) (candidates []ranking.Candidate) {
	sets := map[string][]fabric.Mitigation{setKey(nil): nil}
	for _, o := range span.Outcomes {
		sets[setKey(o.InForce)] = o.InForce
	}
	if d := span.Decision; d != nil && d.Audit.Topology == span.topology && len(d.Ranking) > 0 {
		sets[setKey(d.Ranking[0].Mitigations)] = d.Ranking[0].Mitigations
	}
	for _, key := range slices.Sorted(maps.Keys(sets)) {
		candidates = append(candidates, ranking.Candidate{Name: key, Mitigations: sets[key]})
	}
	return candidates
}

// add starts to score a span, and waits for the oldest ones if every core has one.
func (s *scorer) add(ctx context.Context, span *Span) error {
	if span.traffic == "" {
		s.queue = append(s.queue, scoring{span, func() (*ranking.Result, error) { return nil, errNoTraffic }})
		return s.drain(ctx, runtime.GOMAXPROCS(0))
	}
	options := s.rankings.options
	options.Precision = 0 // Nothing here shows the winner's intervals.
	await, err := s.rankings.start(ctx, span.topology, span.traffic, ranking.Incident{Failures: span.Failures, Candidates: contest(span)}, options)
	if err != nil {
		return err
	}
	s.queue = append(s.queue, scoring{span, await})
	return s.drain(ctx, runtime.GOMAXPROCS(0))
}

// drain finishes the oldest spans until so many are left.
func (s *scorer) drain(ctx context.Context, left int) error {
	for ; len(s.queue) > left; s.queue = s.queue[1:] {
		span := s.queue[0].span
		switch result, err := s.queue[0].await(); {
		case ctx.Err() != nil:
			return ctx.Err()
		case err != nil:
			span.Problem = err.Error()
		default:
			span.score(result)
		}
		if err := s.done(span); err != nil {
			return err
		}
	}
	return nil
}

// score takes the ranking of the span's contest. That has a winner, since the empty set is never refused.
func (s *Span) score(result *ranking.Result) {
	best, scores := result.Ranking[0], map[string]Score{}
	for _, refusal := range result.Refused {
		scores[refusal.Name] = Score{Partition: refusal.Reason}
	}
	for _, entry := range result.Ranking {
		scores[entry.Name] = Score{Penalty: entry.Penalty, Lost: entry.Lost, Metrics: shortfalls(entry, best)}
	}
	s.Best = append(s.Best, best.Mitigations...)
	for i := range s.Outcomes {
		s.Outcomes[i].Score = scores[setKey(s.Outcomes[i].InForce)]
	}
}

// shortfalls is the paper's performance penalty on each metric.
func shortfalls(entry, best ranking.Entry) map[string]float64 {
	all := map[string]float64{}
	for name, estimate := range entry.Metrics {
		switch reference := best.Metrics[name].Mean; {
		case reference == 0:
			all[name] = 0
		case clp.Metric(name).LowerIsBetter():
			all[name] = rounded(estimate.Mean/reference - 1)
		default:
			all[name] = rounded(1 - estimate.Mean/reference)
		}
	}
	return all
}

// rounded keeps a share to a hundredth of a percent.
func rounded(share float64) float64 { return math.Round(share*1e4) / 1e4 }
