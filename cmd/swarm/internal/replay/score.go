package replay

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"runtime"
	"slices"
	"strings"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/schemas"
)

// scorer ranks the policies' sets against each other, several spans at a time while the replay goes on.
// It shares our policy's cache of samples, so it simulates only the sets that our ranking did not.
type scorer struct {
	catalog schemas.Catalog
	options ranking.Options
	known   *lru.Cache[string, func() (verdict, error)]
	queue   []scoring
	done    func(*Span) error // called in the order of add
}

type scoring struct {
	span  *Span
	await func() (verdict, error)
}

// verdict is a ranking of some sets, cut down to what a span needs.
type verdict struct {
	best    []fabric.Mitigation
	scores  map[string]Score // by the set's key
	problem string
}

func newScorer(catalog schemas.Catalog, options ranking.Options, done func(*Span) error) *scorer {
	options.Precision = 0 // Nothing here shows the winner's intervals.
	return &scorer{catalog: catalog, options: options, known: newLRU[func() (verdict, error)](1024), done: done}
}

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
	incident := ranking.Incident{Failures: span.Failures, Candidates: contest(span)}
	question, err := json.Marshal([]any{span.topology, span.traffic, incident})
	if err != nil {
		return err
	}
	key := fmt.Sprintf("%x", sha256.Sum256(question))
	await, known := s.known.Get(key)
	if !known {
		topology, traffic := span.topology, span.traffic
		await = sync.OnceValues(func() (verdict, error) { return s.judge(ctx, topology, traffic, incident) })
		s.known.Add(key, await)
		go await() //nolint:errcheck // drain gets the same answer
	}
	s.queue = append(s.queue, scoring{span, await})
	return s.drain(runtime.GOMAXPROCS(0))
}

// drain finishes the oldest spans until so many are left.
func (s *scorer) drain(left int) error {
	for ; len(s.queue) > left; s.queue = s.queue[1:] {
		span := s.queue[0].span
		v, err := s.queue[0].await()
		if err != nil {
			return err
		}
		span.Best, span.Problem = append(span.Best, v.best...), v.problem
		for i := range span.Outcomes {
			span.Outcomes[i].Score = v.scores[setKey(span.Outcomes[i].InForce)]
		}
		if err := s.done(span); err != nil {
			return err
		}
	}
	return nil
}

// judge fails only for the catalog or the context. What cannot be ranked is the verdict's problem.
func (s *scorer) judge(ctx context.Context, topologyHash, trafficHash string, incident ranking.Incident) (verdict, error) {
	topo, profile, err := lookUp(ctx, s.catalog, topologyHash, trafficHash)
	if err != nil {
		return verdict{}, err
	}
	result, err := ranking.Rank(ctx, topo, profile, incident, s.options)
	if err != nil {
		return verdict{problem: err.Error()}, ctx.Err()
	}
	v := verdict{scores: map[string]Score{}}
	for _, refusal := range result.Refused {
		v.scores[refusal.Name] = Score{Partition: refusal.Reason}
	}
	for _, entry := range result.Ranking {
		best := result.Ranking[0]
		v.best, v.scores[entry.Name] = best.Mitigations, Score{Penalty: entry.Penalty, Lost: entry.Lost, Metrics: shortfalls(entry, best)}
	}
	return v, nil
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
