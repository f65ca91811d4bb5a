package race

import (
	"cmp"
	"math"
	"slices"
)

// A stage is one criterion at one level, and the best value in each of its scopes among the runners still in.
type stage struct {
	*Field
	criterion int
	scopes    []int
	best      []float64
}

func (f *Field) stages() int { return len(f.Levels) * len(f.Criteria) }

func (f *Field) stage(k int, among []int) stage {
	s := stage{Field: f, criterion: k % len(f.Criteria), scopes: f.Levels[k/len(f.Criteria)]}
	for _, scope := range s.scopes {
		best := huge
		for _, r := range among {
			best = min(best, s.cost(r, scope))
		}
		s.best = append(s.best, best)
	}
	return s
}

// cost is the criterion's value, or its inverse if higher is better. It is above 0.
func (s stage) cost(runner, scope int) float64 {
	v := max(s.values[runner][scope][s.criterion], 1/huge)
	if s.Criteria[s.criterion].Higher {
		return 1 / v
	}
	return v
}

// limit is the ratio of costs up to which two runners tie.
func (s stage) limit() float64 {
	c := s.Criteria[s.criterion]
	if c.Higher {
		return 1 / (1 - c.Tie)
	}
	return 1 + c.Tie
}

// zone bounds the ratios around the limit for which either verdict will do: from half the tie to one and a half times it.
// No number of samples tells a gap just inside a tie from one just outside.
func (s stage) zone() (low, high float64) {
	half := math.Sqrt(s.limit())
	return half, s.limit() * half
}

// worst is a runner's worst ratio to the best among the stage's scopes, and that scope.
func (s stage) worst(runner int) (ratio float64, scope int) {
	for i, at := range s.scopes {
		if r := s.cost(runner, at) / s.best[i]; r > ratio {
			ratio, scope = r, at
		}
	}
	return ratio, scope
}

func (s stage) ratio(runner int) float64 {
	ratio, _ := s.worst(runner)
	return ratio
}

// exceeds is the probability that a's worst ratio is more than limit times b's.
// It takes b's own ratios as known, which is exact at a level with one scope.
func (s stage) exceeds(a, b int, limit float64) (p float64) {
	c := s.Criteria[s.criterion]
	n := min(s.runners[a].Samples.Len(), s.runners[b].Samples.Len())
	for i, scope := range s.scopes {
		bar := min(limit*s.ratio(b)*s.best[i]/s.cost(b, scope), huge)
		over, under := s.series(a, scope, c, n), s.series(b, scope, c, n)
		if c.Higher {
			over, under = under, over
		}
		for j := range over {
			over[j] = over[j]/bar - under[j]
		}
		p = max(p, positive(over))
	}
	return p
}

// loses reports whether a falls outside the tie with b, by the means.
func (s stage) loses(a, b int) bool {
	if s.ratio(a) <= s.limit()*s.ratio(b) {
		return false
	}
	// One sample shows no noise.
	return !s.Criteria[s.criterion].TiesInNoise || s.anchor.Len() == 1 || s.exceeds(a, b, 1) > (1+s.Confidence)/2
}

// A Loss is where and by how much one runner fell behind another.
type Loss struct {
	Scope, Criterion int
	// Ratio is the loser's cost over the other's. It is 0 if they tied throughout.
	Ratio float64
}

// A heat is one narrowing of the runners down to a winner.
type heat struct {
	winner int
	stages []stage
	pace   []int       // by stage: the best runner
	fell   map[int]int // by runner: the stage that put it out
}

// narrow keeps the runners that tie with the best at each stage in turn. Ties are not transitive, so sorting would not do.
func (f *Field) narrow(among []int) heat {
	h, left := heat{fell: map[int]int{}}, slices.Clone(among)
	for k := range f.stages() {
		s := f.stage(k, left)
		pace := slices.MinFunc(left, func(a, b int) int { return cmp.Compare(s.ratio(a), s.ratio(b)) })
		h.stages, h.pace = append(h.stages, s), append(h.pace, pace)
		left = slices.DeleteFunc(left, func(r int) bool {
			out := s.loses(r, pace)
			if out {
				h.fell[r] = k
			}
			return out
		})
	}
	h.winner = slices.MinFunc(left, func(a, b int) int {
		first := h.stages[0]
		return cmp.Or(cmp.Compare(f.runners[a].Preference, f.runners[b].Preference), cmp.Compare(first.ratio(a), first.ratio(b)))
	})
	return h
}

// Everyone lists the indexes of n runners.
func Everyone(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

// Winner is the first of Order.
func (f *Field) Winner(among []int) int { return f.narrow(among).winner }

// Order ranks some runners: it takes the winner out and repeats. It also says, by runner, where each lost the first place.
func (f *Field) Order(among []int) (order []int, losses map[int]Loss) {
	first := f.narrow(among)
	losses = map[int]Loss{}
	for r, k := range first.fell {
		losses[r] = first.stages[k].loss(r, first.winner)
	}
	for left := slices.Clone(among); len(left) > 0; {
		winner := f.Winner(left)
		order, left = append(order, winner), slices.DeleteFunc(left, func(r int) bool { return r == winner })
	}
	return order, losses
}

func (s stage) loss(loser, other int) Loss {
	ratio, scope := s.worst(loser)
	return Loss{scope, s.criterion, ratio / s.ratio(other)}
}

// Gain is the share of b's cost that a saves, at the first stage where the two do not tie.
// If a is the worse, it is minus the share of a's cost that b saves.
func (f *Field) Gain(a, b int) float64 {
	for k := range f.stages() {
		switch s := f.stage(k, []int{a, b}); {
		case s.loses(b, a):
			return 1 - s.ratio(a)/s.ratio(b)
		case s.loses(a, b):
			return s.ratio(b)/s.ratio(a) - 1
		}
	}
	return 0
}

// Beats is the probability that a would be put ahead of b if every mean were
// known exactly. It treats the stages as independent.
func (f *Field) Beats(a, b int) (p float64) {
	tied := 1.0
	for k := range f.stages() {
		s := f.stage(k, []int{a, b})
		wins, loses := s.exceeds(b, a, s.limit()), s.exceeds(a, b, s.limit())
		scale := max(1, wins+loses)
		p += tied * wins / scale
		tied *= 1 - (wins+loses)/scale
	}
	switch cmp.Compare(f.runners[a].Preference, f.runners[b].Preference) {
	case -1:
		return p + tied
	case 0:
		first := f.stage(0, []int{a, b})
		return p + tied*(1+first.exceeds(b, a, 1)-first.exceeds(a, b, 1))/2
	}
	return p
}
