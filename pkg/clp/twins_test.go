package clp

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/internal/maxmin"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// byEvents is the obvious twin of the epochs: it shares the links anew at every arrival and departure.
func byEvents(s *fabric.State, trace Trace) (throughputs []weighted) {
	var capacity []float64
	for h := range fabric.Hop(2 * s.Topology().NumLinks()) {
		capacity = append(capacity, s.Capacity(h.Link()))
	}
	var solver maxmin.Solver
	var active []Flow
	var shares []maxmin.Flow
	var left []float64
	record := func(i int, now float64) {
		if f := active[i]; f.Start >= trace.Open && f.Start < trace.Close {
			throughputs = append(throughputs, weighted{(8*f.Bytes - left[i]) / (now - f.Start), 1})
		}
	}
	now, waiting := 0.0, append(trace.Flows, Flow{Start: trace.End})
	for len(waiting) > 0 {
		for i := range shares {
			shares[i].Rate = slices.Max(capacity)
		}
		solver.Solve(capacity, shares)
		step, done := waiting[0].Start-now, -1
		for i, share := range shares {
			if left[i]/share.Rate < step {
				step, done = left[i]/share.Rate, i
			}
		}
		for i, share := range shares {
			left[i] -= step * share.Rate
		}
		if now += step; done >= 0 {
			record(done, now)
			active, shares, left = slices.Delete(active, done, done+1), slices.Delete(shares, done, done+1), slices.Delete(left, done, done+1)
			continue
		}
		f, share := waiting[0], maxmin.Flow{}
		for _, h := range f.Path {
			share.Path = append(share.Path, int32(h))
		}
		if waiting = waiting[1:]; len(waiting) > 0 {
			active, shares, left = append(active, f), append(shares, share), append(left, 8*f.Bytes)
		}
	}
	for i := range active {
		record(i, now)
	}
	return throughputs
}

func TestEpochsConvergeToAnEventDrivenRun(t *testing.T) {
	d := onPaperFabric(&traffic.Profile{FlowsPerSecond: 40, Sizes: traffic.Sizes{CDF: traffic.CDF{{200e3, 0}, {2e6, 0.6}, {15e6, 1}}}})
	s := failed(d, down("B0", "A0"))
	for seed := range uint64(3) {
		opts := Options{Seed: seed, Ideal: true, ColdStart: true, Window: 15 * time.Second}
		exact := byEvents(s, estimator(d, opts).Trace(s, 0))
		wantP1, wantAvg := statistic{quantile: 0.01}.of(exact), statistic{mean: true}.of(exact)
		worst := func(epoch time.Duration) float64 {
			opts.Epoch = epoch
			got := means(t, estimator(d, opts), s, 1)[0]
			return max(off(got[p1], wantP1), off(got[avg], wantAvg))
		}
		// The average flow lasts about 300 ms.
		coarse, medium, fine := worst(200*time.Millisecond), worst(10*time.Millisecond), worst(500*time.Microsecond)
		if !(fine < 0.003 && medium < 0.04 && fine < medium && medium < coarse) {
			t.Errorf("seed %d: the errors at 200, 10 and 0.5 ms are %.4f, %.4f and %.4f", seed, coarse, medium, fine)
		}
	}
}

func TestSelectionEqualsSorting(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		flows, total := make([]weighted, 1+r.IntN(40)), 0.0
		for i := range flows {
			flows[i] = weighted{float64(r.IntN(20)), float64(1 + r.IntN(3))}
			total += flows[i].weight
		}
		q := []float64{0, 1, r.Float64()}[r.IntN(3)]
		got := statistic{quantile: q}.of(flows)
		slices.SortFunc(flows, func(a, b weighted) int { return cmp.Compare(a.value, b.value) })
		i := 0
		for below := flows[0].weight; below <= q*total && i+1 < len(flows); below += flows[i].weight {
			i++
		}
		if got != flows[i].value {
			t.Fatalf("quantile %g of %v: got %g", q, flows, got)
		}
	}
}

// Each scope's flows, weighted, must number what the whole fabric has in it: none lost or counted twice.
func TestStrataCoverEachScopeOnce(t *testing.T) {
	d := onLargeFabric(4, 8)
	count := func(opts Options) (flows []float64) {
		e := estimator(d, opts, "tor0-0", "agg0-1", "agg1-2", "spine3-0")
		flows = make([]float64, len(e.scopes))
		for i, s := range e.strata {
			var c cast
			e.drawCast(&c, s, e.seedsOf(0, i))
			for scope, members := range c.members {
				flows[scope] += float64(len(members)) / s.share
			}
		}
		return flows
	}
	window := 400 * time.Millisecond
	want := count(Options{WholeFabric: true, Window: window})
	for scope, got := range count(Options{Window: window}) {
		// The smallest scope has 2,000 flows, so its two counts differ by 3% for one standard deviation.
		if limit := 4 * math.Sqrt(2/min(want[scope], 8000)); off(got, want[scope]) > limit {
			t.Errorf("scope %d has %.0f flows, and %.0f in the whole fabric", scope, got, want[scope])
		}
	}
}

func TestLocalityAgreesWithTheWholeFabric(t *testing.T) {
	d := onLargeFabric(4, 4)
	s := failed(d, down("tor0-0", "agg0-0"), down("tor0-0", "agg0-1"))
	local, whole := estimator(d, Options{}, "tor0-0"), estimator(d, Options{WholeFabric: true, ColdStart: true}, "tor0-0")
	if len(local.strata) != 3 {
		t.Fatalf("%d strata: locality is not in use", len(local.strata))
	}
	got, want := means(t, local, s, 12), means(t, whole, s, 4)
	for scope := range want {
		// So few samples leave about 6% of noise in the tails, and 2% in the average.
		for metric, limit := range []float64{fct: 0.2, p1: 0.2, avg: 0.08} {
			if off(got[scope][metric], want[scope][metric]) > limit {
				t.Errorf("scope %d, metric %d: %.4g, and %.4g on the whole fabric", scope, metric, got[scope][metric], want[scope][metric])
			}
		}
	}
}

func BenchmarkSample(b *testing.B) {
	paper, large := onPaperFabric(websearch(100)), onLargeFabric(4, 8)
	for _, c := range []struct {
		name        string
		d           *traffic.Demand
		opts        Options
		tor, uplink string
	}{
		{"paper", paper, Options{}, "C0", "B1"},
		{"local", large, Options{}, "tor0-0", "agg0-0"},
		{"whole", large, Options{WholeFabric: true, ColdStart: true}, "tor0-0", "agg0-0"},
		{"ideal", large, Options{WholeFabric: true, ColdStart: true, Ideal: true}, "tor0-0", "agg0-0"},
	} {
		b.Run(c.name, func(b *testing.B) {
			c.opts.Workers = 1
			e := estimator(c.d, c.opts, c.tor)
			states := []*fabric.State{failed(c.d, loss(c.tor, c.uplink, 0.05)), failed(c.d, down(c.tor, c.uplink))}
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				must(e.Sample(b.Context(), states, i, i+1))
			}
		})
	}
}
