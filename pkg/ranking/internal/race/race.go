package race

import "slices"

// A Race samples runners in rounds.
type Race struct {
	Rules
	Runners []Runner
	// Healthy may be nil if no criterion reads it.
	Healthy Samples
	// Precision, if above 0, keeps the winner running until the intervals of its
	// deciding metrics reach no further than this share above their means.
	Precision float64
	// Enough, if above 0, ends a Run at the first look with so many samples.
	Enough int
	// Boldness, if above 1, multiplies the risk that each verdict takes.
	Boldness float64
	// Extend brings some runners' Samples up to n, unless they have as many.
	Extend func(runners []int, n int) error
}

// Field is the standings now.
func (r *Race) Field() *Field { return NewField(r.Rules, r.Runners, r.Healthy) }

// Run samples some of the runners until the winner among them is settled or the looks run out.
// The others must have samples already. A runner that was left behind comes back if it can beat a new leader.
func (r *Race) Run(among []int) error {
	if err := r.Extend(among, r.Looks[0]); err != nil {
		return err
	}
	wanted := r.unsettled(among)
	for before, n := range r.Looks[1:] {
		if r.Enough > 0 && r.Looks[before] >= r.Enough {
			break
		}
		for behind := r.behind(wanted, n); len(behind) > 0; behind = r.behind(wanted, n) {
			if err := r.Extend(behind, n); err != nil {
				return err
			}
			wanted = r.unsettled(among)
		}
	}
	return nil
}

// RunWithReserves is Run among the starters. A reserve must have samples already. It gets
// more only while it would change the winner, and starts if it still would with as many as any.
func (r *Race) RunWithReserves(starters, reserves []int) error {
	if len(starters) == 0 {
		return r.Run(reserves)
	}
	if err := r.Run(starters); err != nil {
		return err
	}
	for {
		f := r.Field()
		upsets := f.upsets(starters, reserves)
		if len(upsets) == 0 {
			return nil
		}
		fewest := slices.MinFunc(upsets, func(a, b int) int { return r.Runners[a].Samples.Len() - r.Runners[b].Samples.Len() })
		next := slices.IndexFunc(r.Looks, func(n int) bool { return n > r.Runners[fewest].Samples.Len() && n <= f.Most() })
		if next < 0 {
			others := slices.DeleteFunc(slices.Clone(reserves), func(i int) bool { return slices.Contains(upsets, i) })
			return r.RunWithReserves(slices.Concat(starters, upsets), others)
		}
		if err := r.Extend(upsets, r.Looks[next]); err != nil {
			return err
		}
	}
}

// upsets lists the reserves that change the winner: each by itself, or else all together.
func (f *Field) upsets(starters, reserves []int) []int {
	winner := f.Winner(starters)
	if f.Winner(slices.Concat(starters, reserves)) == winner {
		return nil
	}
	alone := slices.DeleteFunc(slices.Clone(reserves), func(i int) bool { return f.Winner(append(slices.Clip(starters), i)) == winner })
	if len(alone) == 0 {
		return reserves
	}
	return alone
}

func (r *Race) behind(runners []int, n int) []int {
	return slices.DeleteFunc(slices.Clone(runners), func(i int) bool { return r.Runners[i].Samples.Len() >= n })
}

// unsettled lists the runners whose further samples could change the winner, or that the winner's precision needs.
func (r *Race) unsettled(among []int) (wanted []int) {
	f := r.Field()
	h := f.narrow(among)
	for _, a := range among {
		if a == h.winner || !f.contends(h, a, min(f.risk()*max(r.Boldness, 1), 0.25)) {
			continue
		}
		wanted = append(wanted, a, h.winner)
		if k, fell := h.fell[a]; fell {
			wanted = append(wanted, h.pace[k])
		}
	}
	if r.Precision > 0 && !f.precise(h, r.Precision) {
		wanted = append(wanted, h.winner)
	}
	slices.Sort(wanted)
	return slices.Compact(wanted)
}

// contends reports whether a may yet put the leader out, or tie with it and be preferred.
func (f *Field) contends(h heat, a int, risk float64) bool {
	for k, s := range h.stages {
		behind, ahead := s.zone()
		if fellAt, fell := h.fell[a]; !fell || fellAt > k {
			behind = s.limit()
		}
		if max(s.exceeds(a, h.winner, behind), s.exceeds(a, h.pace[k], behind)) > 1-risk {
			return false
		}
		if s.exceeds(h.winner, a, ahead) > risk {
			return true
		}
	}
	return f.runners[a].Preference < f.runners[h.winner].Preference
}

// precise reports whether the leader's intervals are narrow enough at the first stage, and wherever a runner fell.
func (f *Field) precise(h heat, precision float64) bool {
	deciding := []Loss{{Scope: f.Levels[0][0]}}
	for r, k := range h.fell {
		deciding = append(deciding, h.stages[k].loss(r, h.winner))
	}
	for _, at := range deciding {
		for _, metric := range f.Criteria[at.Criterion].Metrics {
			if e := f.Estimate(f.runners[h.winner].Samples, at.Scope, metric); e.High > (1+precision)*e.Mean {
				return false
			}
		}
	}
	return true
}

// Looks doubles from first up to budget.
func Looks(first, budget int) (looks []int) {
	for n := first; n < budget; n *= 2 {
		looks = append(looks, n)
	}
	return append(looks, budget)
}
