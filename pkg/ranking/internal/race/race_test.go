package race

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func plain(metric int, higher bool) Criterion {
	return Criterion{Metrics: []int{metric}, Value: func(means, _ []float64) float64 { return means[0] }, Higher: higher, Tie: 0.1}
}

// rules compare a cost and then a gain, in scope 0 and then in the others together.
func rules(scopes int) Rules {
	r := Rules{Criteria: []Criterion{plain(0, false), plain(1, true)}, Levels: [][]int{{0}}, Looks: Looks(4, 47), Confidence: 0.95}
	if scopes > 1 {
		r.Levels = append(r.Levels, Everyone(scopes)[1:])
	}
	return r
}

// means holds a runner's true cost and gain, by scope.
type means [][2]float64

// simulated is a race whose samples have noise that all runners share, and noise of their own, as shares of the means.
// Runners are preferred in the order given.
func simulated(truth []means, shared, own float64, seed uint64) *Race {
	r := &Race{Rules: rules(len(truth[0]))}
	for i := range truth {
		r.Runners = append(r.Runners, Runner{Preference: i})
	}
	noise := func(stream, scope, metric int) *rand.Rand {
		return rand.New(rand.NewPCG(seed, uint64(stream<<16|scope<<8|metric)))
	}
	r.Extend = func(runners []int, n int) error {
		for _, i := range r.behind(runners, n) {
			samples := make(Samples, len(truth[i]))
			for scope, pair := range truth[i] {
				for metric, mean := range pair {
					common, private, column := noise(0, scope, metric), noise(i+1, scope, metric), make([]float64, n)
					for j := range column {
						column[j] = mean * (1 + shared*common.NormFloat64() + own*private.NormFloat64())
					}
					samples[scope] = append(samples[scope], column)
				}
			}
			r.Runners[i].Samples = samples
		}
		return nil
	}
	return r
}

func run(t *testing.T, r *Race) (order []int, losses map[int]Loss) {
	t.Helper()
	all := Everyone(len(r.Runners))
	if err := r.Run(all); err != nil {
		t.Fatal(err)
	}
	return r.Field().Order(all)
}

func TestOrderNarrowsStageByStage(t *testing.T) {
	cases := []struct {
		name  string
		truth []means
		want  []int
		lost  map[int]Loss
	}{
		// Each beats its neighbour on the second metric, and the first beats the last on the first: a cycle.
		{"ties are with the best, not with a neighbour", []means{{{100, 1}}, {{108, 2}}, {{116, 4}}}, []int{1, 0, 2},
			map[int]Loss{0: {0, 1, 2}, 2: {0, 0, 116.0 / 108}}},
		{"a full tie goes to the preferred", []means{{{109, 91}}, {{100, 100}}}, []int{0, 1}, nil},
		{"a gain ties down to nine tenths of the best", []means{{{1, 89}}, {{1, 90.5}}, {{1, 100}}}, []int{1, 2, 0},
			map[int]Loss{0: {0, 1, 90.5 / 89}}},
		{"the wider scope comes first on every metric", []means{{{1, 1}, {1, 1}}, {{1, 2}, {9, 1}}}, []int{1, 0},
			map[int]Loss{0: {0, 1, 2}}},
		{"the worst scope counts, each against its own best", []means{{{1, 1}, {1, 1}, {300, 1}}, {{1, 1}, {1.5, 1}, {150, 1}}, {{1, 1}, {4, 1}, {100, 1}}}, []int{1, 0, 2},
			map[int]Loss{0: {2, 0, 2}, 2: {1, 0, 4 / 1.5}}},
		{"a scope with no flows decides nothing", []means{{{0, 0}, {2, 0}}, {{0, 0}, {1, 0}}}, []int{1, 0}, map[int]Loss{0: {1, 0, 2}}},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			order, losses := run(t, simulated(c.truth, 0, 0, 1))
			if !slices.Equal(order, c.want) || len(losses) != len(c.lost) {
				t.Fatalf("order %v with losses %v, want %v with %v", order, losses, c.want, c.lost)
			}
			for r, want := range c.lost {
				if got := losses[r]; got.Scope != want.Scope || got.Criterion != want.Criterion || math.Abs(got.Ratio-want.Ratio) > 1e-9 {
					t.Errorf("runner %d lost at %v, want %v", r, got, want)
				}
			}
		})
	}
}

func TestPairingSettlesARaceThatSharedNoiseWouldHide(t *testing.T) {
	r := simulated([]means{{{1.3, 1}}, {{1, 1}}, {{1.02, 1}}}, 0.2, 0.005, 1)
	if order, _ := run(t, r); order[0] != 1 || r.Field().Most() != 4 {
		t.Errorf("runner %d won after %d samples, want runner 1 after the first 4", order[0], r.Field().Most())
	}
}

func TestOnlyACloseCallUsesTheBudget(t *testing.T) {
	r := simulated([]means{{{1.1, 1}}, {{1, 1}}, {{9, 1}}}, 0, 0.2, 1)
	run(t, r)
	for i, want := range []int{47, 47, 4} {
		if got := r.Runners[i].Samples.Len(); got != want {
			t.Errorf("runner %d got %d samples, want %d", i, got, want)
		}
	}
}

func TestARunEndsOnceItHasEnough(t *testing.T) {
	r := simulated([]means{{{1.1, 1}}, {{1, 1}}}, 0, 0.2, 1)
	r.Enough = 15
	if run(t, r); r.Field().Most() != 16 {
		t.Errorf("%d samples, want the first look with 15 or more: 16", r.Field().Most())
	}
}

func TestAGapAtTheEdgeOfATieIsNotSampledForEver(t *testing.T) {
	r := simulated([]means{{{1.1, 1}}, {{1, 1}}}, 0, 0.02, 1)
	if run(t, r); r.Field().Most() > 16 {
		t.Errorf("%d samples for a gap of 10%%, which 8 give to within 1%%", r.Field().Most())
	}
}

func TestAReserveIsSampledOnlyWhileItWouldWin(t *testing.T) {
	const races = 100
	for gain, winner := range map[float64]int{1: 0, 1.4: 1} {
		wrong, samples := 0, 0
		for seed := range uint64(races) {
			r := simulated([]means{{{1, 1}}, {{1, gain}}}, 0, 0.1, seed)
			if err := errors.Join(r.Extend([]int{0}, 47), r.Extend([]int{1}, 4), r.RunWithReserves([]int{0}, []int{1})); err != nil {
				t.Fatal(err)
			}
			if samples += r.Runners[1].Samples.Len(); r.Field().Winner([]int{0, 1}) != winner {
				wrong++
			}
		}
		// A reserve that is no better seldom needs a second look, and one that wins has had them all.
		if mean := samples / races; wrong > races/20 || winner == 0 && mean > 6 || winner == 1 && mean < 44 {
			t.Errorf("with a gain of %g: %d wrong winners, and %d samples of the reserve", gain, wrong, mean)
		}
	}
}

// Stopping early must cost no more than the 5% that the confidence allows. The cost of runner 0 is
// 14% above the best: four standard errors outside the tie at 47 samples, and one at 4.
func TestVerdictsAndIntervalsHoldUnderEarlyStopping(t *testing.T) {
	const races = 400
	truth := []means{{{1.14, 1}}, {{1, 1}}, {{1.05, 0.97}}, {{2, 1}}}
	wrong, missed, samples := 0, 0, 0
	for seed := range uint64(races) {
		r := simulated(truth, 0.1, 0.05, seed)
		if order, _ := run(t, r); order[0] != 1 {
			wrong++
		}
		for i, runner := range r.Runners {
			samples += runner.Samples.Len()
			if e := r.Field().Estimate(runner.Samples, 0, 0); e.Low > truth[i][0][0] || e.High < truth[i][0][0] {
				missed++
			}
		}
	}
	t.Logf("%d wrong winners and %d missed means in %d races, at %d samples each", wrong, missed, races, samples/races)
	if wrong > races/20 || missed > len(truth)*races/20 || samples > races*len(truth)*47*2/3 {
		t.Error("want at most 5% of either, on two thirds of the budget")
	}
}

func TestPrecisionKeepsTheWinnerAloneRunning(t *testing.T) {
	r := simulated([]means{{{3, 1}}, {{1, 1}}}, 0.1, 0.01, 1)
	r.Precision = 0.06
	run(t, r)
	f := r.Field()
	winner, loser := f.Estimate(r.Runners[1].Samples, 0, 0), f.Estimate(r.Runners[0].Samples, 0, 0)
	if winner.High > 1.06*winner.Mean || r.Runners[0].Samples.Len() != 4 {
		t.Errorf("the winner is %+v and the loser has %d samples, want within 6%% and 4", winner, r.Runners[0].Samples.Len())
	}
	// The loser's 4 samples alone are off by about 5%; its ratio to the winner, by under 1%.
	if ratio := loser.Mean / winner.Mean; math.Abs(ratio-3) > 0.06 {
		t.Errorf("the loser costs %.3f times the winner, want 3", ratio)
	}
}

func TestBeatsAndGain(t *testing.T) {
	r := simulated([]means{{{1.1, 1}}, {{1, 1}}, {{4, 1}}, {{1, 1}}}, 0.1, 0.02, 3)
	if err := r.Extend(Everyone(4), 47); err != nil {
		t.Fatal(err)
	}
	f := r.Field()
	for _, c := range []struct {
		a, b                 int
		least, most, gainsBy float64
	}{{1, 2, 0.999, 1, 0.75}, {2, 1, 0, 0.001, -0.75}, {1, 3, 0.999, 1, 0}, {3, 1, 0, 0.001, 0}} {
		if p, gain := f.Beats(c.a, c.b), f.Gain(c.a, c.b); p < c.least || p > c.most || math.Abs(gain-c.gainsBy) > 0.01 {
			t.Errorf("%d over %d: probability %.4f and gain %.3f, want %+v", c.a, c.b, p, gain, c)
		}
	}
	if p, q := f.Beats(0, 1), f.Beats(1, 0); p < 0.01 || q < 0.01 || math.Abs(p+q-1) > 1e-9 {
		t.Errorf("at the edge of the tie the probabilities are %.3f and %.3f, want doubt that adds up to 1", p, q)
	}
}

func TestATieInNoiseGoesToThePreferred(t *testing.T) {
	for noise, want := range map[float64]int{0.001: 1, 0.25: 0} {
		r := simulated([]means{{{1.03, 1}}, {{1, 1}}}, 0, noise, 1)
		r.Criteria = []Criterion{{Metrics: []int{0, 1}, Value: func(m, _ []float64) float64 { return m[0] / m[1] }, Tie: 0.01, TiesInNoise: true}}
		if order, _ := run(t, r); order[0] != want {
			t.Errorf("with a difference of 3%% and noise of %v, runner %d won, want %d", noise, order[0], want)
		}
	}
}
