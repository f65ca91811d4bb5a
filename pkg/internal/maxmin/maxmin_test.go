package maxmin

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func randomCase(r *rand.Rand, links, flows int) ([]float64, []Flow) {
	capacity := make([]float64, links)
	for i := range capacity {
		capacity[i] = float64(1 + r.IntN(4)) // few values, so that links tie
	}
	out := make([]Flow, flows)
	for i := range out {
		for range 1 + r.IntN(5) {
			if l := r.Int32N(int32(links)); !slices.Contains(out[i].Path, l) {
				out[i].Path = append(out[i].Path, l)
			}
		}
		out[i].Rate = []float64{0, 0.5, r.Float64(), 100}[r.IntN(4)]
	}
	return capacity, out
}

// pour is the obvious twin: raise all unfrozen flows together until a link fills or a demand is met.
func pour(capacity []float64, flows []Flow) []float64 {
	rates, frozen, room := make([]float64, len(flows)), make([]bool, len(flows)), slices.Clone(capacity)
	for slices.Contains(frozen, false) {
		rise, users := math.Inf(1), make([]float64, len(room))
		for i, f := range flows {
			if frozen[i] {
				continue
			}
			rise = min(rise, f.Rate-rates[i])
			for _, l := range f.Path {
				users[l]++
			}
		}
		for l, n := range users {
			if n > 0 {
				rise = min(rise, room[l]/n)
			}
		}
		for l, n := range users {
			room[l] -= rise * n
		}
		for i, f := range flows {
			if !frozen[i] {
				rates[i] += rise
				frozen[i] = rates[i] >= f.Rate-1e-12 || slices.ContainsFunc(f.Path, func(l int32) bool { return room[l] < 1e-12 })
			}
		}
	}
	return rates
}

func checkFeasible(t *testing.T, capacity []float64, asked, flows []Flow, reported []Link) {
	t.Helper()
	load := make([]float64, len(capacity))
	for i, f := range flows {
		if f.Rate < 0 || f.Rate > asked[i].Rate {
			t.Fatalf("flow %d got %g, and asked for %g", i, f.Rate, asked[i].Rate)
		}
		for _, l := range f.Path {
			load[l] += f.Rate
		}
	}
	for l := range load {
		if load[l] > capacity[l]+1e-9 || math.Abs(load[l]-reported[l].Load) > 1e-9 {
			t.Fatalf("link %d carries %g of %g, and reports %g", l, load[l], capacity[l], reported[l].Load)
		}
	}
}

func TestExactSharesAreFeasibleBottleneckedAndEqualThePlainSolver(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	var s Solver
	for range 2000 {
		capacity, asked := randomCase(r, 1+r.IntN(12), r.IntN(30))
		flows, want := slices.Clone(asked), pour(capacity, asked)
		links := s.Solve(capacity, flows)
		checkFeasible(t, capacity, asked, flows, links)
		for i, f := range flows {
			if math.Abs(f.Rate-want[i]) > 1e-9 {
				t.Fatalf("flow %d got %g, want %g", i, f.Rate, want[i])
			}
			if f.Bottleneck == Unlimited {
				if f.Rate != asked[i].Rate {
					t.Fatalf("flow %d is below its demand with no bottleneck", i)
				}
				continue
			}
			faster := func(g Flow) bool { return g.Rate > f.Rate+1e-9 && slices.Contains(g.Path, f.Bottleneck) }
			if links[f.Bottleneck].Load < capacity[f.Bottleneck]-1e-9 || slices.ContainsFunc(flows, faster) {
				t.Fatalf("link %d has room or a faster flow, so it is not the bottleneck of flow %d", f.Bottleneck, i)
			}
		}
	}
}

func TestApproximateSharesAreFeasibleAndLoseLittle(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	s := Solver{Approximate: true}
	got, want := 0.0, 0.0
	for range 500 {
		capacity, asked := randomCase(r, 20, 30)
		flows := slices.Clone(asked)
		checkFeasible(t, capacity, asked, flows, s.Solve(capacity, flows))
		for i, rate := range pour(capacity, asked) {
			got, want = got+flows[i].Rate, want+rate
		}
	}
	// It never hands room back, so it must lose something; a tenth would mean that it is broken.
	if ratio := got / want; ratio < 0.9 || ratio >= 1 {
		t.Errorf("the approximate rates add up to %.3f of the exact ones", ratio)
	}
}

func BenchmarkSolve(b *testing.B) {
	capacity, asked := randomCase(rand.New(rand.NewPCG(3, 3)), 3000, 4000)
	for name, s := range map[string]*Solver{"exact": {}, "approximate": {Approximate: true}} {
		b.Run(name, func(b *testing.B) {
			flows := slices.Clone(asked)
			b.ReportAllocs()
			for b.Loop() {
				copy(flows, asked)
				s.Solve(capacity, flows)
			}
		})
	}
}
