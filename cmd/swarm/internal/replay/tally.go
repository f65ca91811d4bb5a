package replay

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/swarm-rank/swarm/schemas"
)

const (
	maxDifferences = 8
	// binWidth is that of a histogram's bins, in the natural logarithm of a penalty.
	binWidth = 0.01
	// partitionPenalty places a partition among penalties, only to say where policies differ most.
	partitionPenalty = 1000
)

// tally adds spans up into a Summary, in memory that does not grow with their number.
type tally struct {
	Summary
	// seconds has, by policy, the time spent at each penalty.
	seconds []map[int]bin
	// cutUntil is, by policy and fabric, the end of its last partition.
	cutUntil []map[string]time.Time
}

// bin is the time spent at nearly equal penalties, and the greatest of them.
type bin struct{ seconds, penalty float64 }

func newTally(options Options) *tally {
	t := &tally{Summary: Summary{
		From: options.From, Until: options.Until, Holds: map[string]int{}, Differences: []*Span{}, Failures: make([]int, TimelineSteps),
	}}
	for _, name := range options.Policies {
		t.Policies = append(t.Policies, Standing{Name: name, Metrics: map[string]float64{}, Bands: map[Band]float64{}, Timeline: make([]Band, TimelineSteps)})
		t.seconds, t.cutUntil = append(t.seconds, map[int]bin{}), append(t.cutUntil, map[string]time.Time{})
	}
	return t
}

func (t *tally) countHolds(action *schemas.Action) {
	for _, v := range action.Guards {
		if !v.Passed && len(action.Ranking) > 0 && v.Candidate == action.Ranking[0].Name {
			t.Holds[v.Guard]++
		}
	}
}

// countChanges takes two successive states of a fabric. The first may be nil.
func (t *tally) countChanges(last, next *Span) {
	if last == nil {
		last = &Span{Outcomes: make([]Outcome, len(next.Outcomes))}
	}
	for _, id := range next.Incidents {
		if _, known := slices.BinarySearch(last.Incidents, id); !known {
			t.Incidents++
		}
	}
	for i := range t.Policies {
		t.Policies[i].Changes += changes(last.Outcomes[i].InForce, next.Outcomes[i].InForce)
	}
}

func (t *tally) add(span *Span) {
	if span.Problem != "" {
		t.Unscored, t.Problem = t.Unscored+span.Duration().Seconds(), cmp.Or(t.Problem, span.Problem)
		return
	}
	t.Scored += span.Duration().Seconds()
	for i, o := range span.Outcomes {
		t.addScore(i, span, o.Score)
	}
	for step := t.step(span.From); step <= t.step(span.Until.Add(-time.Nanosecond)); step++ {
		t.Failures[step] = max(t.Failures[step], len(span.Failures))
		for i, o := range span.Outcomes {
			if worst := &t.Policies[i].Timeline[step]; slices.Index(Bands, o.Band()) > slices.Index(Bands, *worst) {
				*worst = o.Band()
			}
		}
	}
	t.considerDifference(span)
}

func (t *tally) step(at time.Time) int {
	share := float64(at.Sub(t.From)) / float64(max(t.Until.Sub(t.From), time.Second))
	return min(int(share*TimelineSteps), TimelineSteps-1)
}

// addScore keeps sums over time in the Standing, which total turns into means.
func (t *tally) addScore(policy int, span *Span, score Score) {
	p, seconds := &t.Policies[policy], span.Duration().Seconds()
	p.Bands[score.Band()] += seconds
	if score.Partition != "" {
		if !t.cutUntil[policy][span.Fabric].Equal(span.From) {
			p.Partitions++
		}
		p.Partitioned, t.cutUntil[policy][span.Fabric] = p.Partitioned+seconds, span.Until
		return
	}
	p.Penalty.Mean, p.Penalty.Max = p.Penalty.Mean+seconds*score.Penalty, max(p.Penalty.Max, score.Penalty)
	for name, penalty := range score.Metrics {
		p.Metrics[name] += seconds * penalty
	}
	key := int(math.Floor(math.Log(max(score.Penalty, 1e-9)) / binWidth))
	old := t.seconds[policy][key]
	t.seconds[policy][key] = bin{old.seconds + seconds, max(old.penalty, score.Penalty)}
}

// disagreement weighs how far apart the policies are by how long. The logarithm keeps one timeout from outweighing all else.
func (s *Span) disagreement() float64 {
	least, most := math.Inf(1), 0.0
	for _, o := range s.Outcomes {
		if o.Partition != "" {
			o.Penalty = partitionPenalty
		}
		least, most = min(least, o.Penalty), max(most, o.Penalty)
	}
	return (math.Log1p(most) - math.Log1p(least)) * s.Duration().Seconds()
}

func (t *tally) considerDifference(span *Span) {
	twin := slices.IndexFunc(t.Differences, func(other *Span) bool {
		return other.Fabric == span.Fabric && slices.Equal(other.Incidents, span.Incidents)
	})
	switch {
	case span.disagreement() == 0:
	case twin < 0:
		t.Differences = append(t.Differences, span)
	case span.disagreement() > t.Differences[twin].disagreement():
		t.Differences[twin] = span
	}
	slices.SortStableFunc(t.Differences, func(a, b *Span) int { return cmp.Compare(b.disagreement(), a.disagreement()) })
	t.Differences = t.Differences[:min(len(t.Differences), maxDifferences)]
}

// total ends the tally.
func (t *tally) total() *Summary {
	for i := range t.Policies {
		p := &t.Policies[i]
		connected := t.Scored - p.Partitioned
		p.Penalty.Mean = share(p.Penalty.Mean, connected)
		p.Penalty.P50, p.Penalty.P95 = quantile(t.seconds[i], 0.5*connected), quantile(t.seconds[i], 0.95*connected)
		for name, sum := range p.Metrics {
			p.Metrics[name] = share(sum, connected)
		}
		for _, band := range Bands {
			p.Bands[band] = share(p.Bands[band], t.Scored)
		}
	}
	return &t.Summary
}

func share(part, whole float64) float64 {
	if whole <= 0 {
		return 0
	}
	return rounded(part / whole)
}

// quantile finds the least penalty at or below which so many seconds were spent.
func quantile(bins map[int]bin, seconds float64) (penalty float64) {
	for _, key := range slices.Sorted(maps.Keys(bins)) {
		if penalty, seconds = bins[key].penalty, seconds-bins[key].seconds; seconds <= 0 {
			break
		}
	}
	return penalty
}
