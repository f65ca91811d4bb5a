package clp

import (
	"context"
	"errors"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/input"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

func TestDKWAsksFor47SamplesByDefault(t *testing.T) {
	if got := SampleCount(0.95, 0.2); got != 47 {
		t.Errorf("got %d", got)
	}
}

func TestOneSeedGivesOneResultHoweverTheWorkIsSplit(t *testing.T) {
	for _, c := range []struct {
		d      *traffic.Demand
		tor    string
		uplink string
	}{{onPaperFabric(websearch(100)), "C0", "B1"}, {onLargeFabric(4, 8), "tor0-0", "agg0-0"}} {
		states := []*fabric.State{failed(c.d, loss(c.tor, c.uplink, 0.01)), failed(c.d, down(c.tor, c.uplink))}
		sample := func(opts Options, states []*fabric.State, from int) []Samples {
			return must(estimator(c.d, opts, c.tor).Sample(t.Context(), states, from, 2))
		}
		want := sample(Options{Workers: 1}, states, 0)
		for _, opts := range []Options{{Workers: 7}, {Workers: 2, Pipeline: true}} {
			if got := sample(opts, states, 0); !reflect.DeepEqual(got, want) {
				t.Errorf("%+v: got %v, want %v", opts, got, want)
			}
		}
		if alone := sample(Options{}, states[1:], 1); alone[0][2][avg][0] != want[1][2][avg][1] {
			t.Errorf("a sample by itself is %v, and among others %v", alone[0], want[1])
		}
		again := estimator(c.d, Options{}, c.tor)
		for i := range states {
			if got := must(again.Sample(t.Context(), states[i:i+1], 0, 2)); !reflect.DeepEqual(got[0], want[i]) {
				t.Errorf("state %d in a call of its own is %v, and among others %v", i, got[0], want[i])
			}
		}
		if other := sample(Options{Seed: 2}, states[1:], 1); other[0][2][avg][0] == want[1][2][avg][1] {
			t.Error("another seed gives the same sample")
		}
	}
}

func TestRoutingSamplesShareFlowsAndDifferInPaths(t *testing.T) {
	d := onPaperFabric(websearch(100))
	e := estimator(d, Options{RoutingSamples: 2})
	a, b, c := e.Trace(failed(d), 0).Flows, e.Trace(failed(d), 1).Flows, e.Trace(failed(d), 2).Flows
	if len(a) != len(b) || a[9].Bytes != b[9].Bytes || reflect.DeepEqual(a, b) {
		t.Error("samples 0 and 1 should have the same flows on other paths")
	}
	if a[9].Bytes == c[9].Bytes {
		t.Error("sample 2 should have other flows")
	}
}

func TestTracedFlowsOfferTheLoadThatTheDemandPredicts(t *testing.T) {
	p := &traffic.Profile{FlowsPerSecond: 1000, Sizes: traffic.Sizes{CDF: traffic.CDF{{500, 0}, {1500, 1}}}}
	p.Pairs = []traffic.Pair{{Weight: 2}, {From: "C0", To: "s7", Weight: 1}, {From: "s2", To: "C1", Weight: 1}}
	d := onPaperFabric(p)
	s := must(d.Topology().Apply([]fabric.Failure{down("B0", "A0")}, []fabric.Mitigation{{Action: fabric.WCMP}}))
	trace := estimator(d, Options{Window: time.Minute}).Trace(s, 0)
	got := make([]float64, 2*d.Topology().NumLinks())
	for _, f := range trace.Flows {
		for _, h := range f.Path {
			got[h] += 8 * f.Bytes / trace.End
		}
	}
	for h, want := range d.Loads(s) {
		// The quietest link sees about 2,500 flows, so 8% is four standard deviations.
		if math.Abs(got[h]-want) > 0.08*want {
			t.Errorf("hop %d carries %.0f bit/s, want %.0f", h, got[h], want)
		}
	}
}

func TestALoneFlowTakesTheRoundTripsOfSlowStart(t *testing.T) {
	const rtt, segment = 0.072, 1448 // between pods
	for _, c := range []struct {
		segments, initialWindow int
		rounds                  float64
	}{{1, 10, 0.5}, {10, 10, 0.5}, {11, 10, 1.5}, {100, 10, 3.5}, {100, 40, 1.5}, {200, 10, 4.5}, {500, 10, 5.5}} {
		size := float64(c.segments * segment)
		d := onPaperFabric(&traffic.Profile{
			FlowsPerSecond: 0.001, Sizes: traffic.Sizes{CDF: traffic.CDF{{size, 1}}},
			Pairs: []traffic.Pair{{From: "s0", To: "s7", Weight: 1}}, TCP: traffic.TCP{InitialWindow: c.initialWindow},
		})
		got := means(t, estimator(d, Options{Metrics: []Metric{"fct_p50_s", "throughput_p50_bps"}}), failed(d), 1)[0]
		took := got[0]
		if size > ShortFlowBytes {
			took = 8 * size / got[1]
		}
		// The last window takes up to a tenth of a round trip to serialise.
		if rounds := took / rtt; rounds < c.rounds-0.05 || rounds > c.rounds+0.2 {
			t.Errorf("%+v: took %.2f round trips", c, rounds)
		}
	}
}

func TestMoreLossAndMoreLoadAreWorse(t *testing.T) {
	last := []float64{0, math.Inf(1), math.Inf(1)}
	for _, rate := range []input.Share{0.0001, 0.01, 0.05, 0.15, 0.5} {
		d := onPaperFabric(websearch(20))
		got := means(t, estimator(d, Options{}, "C0"), failed(d, loss("C0", "B1", rate)), 2)[2]
		if got[fct] <= last[fct] || got[p1] >= last[p1] || got[avg] >= last[avg] {
			t.Errorf("at a drop rate of %v: %v, and below it: %v", rate, got, last)
		}
		last = got
	}
	for _, protocol := range []string{"cubic", "bbr", "dctcp"} {
		at := func(rate float64) []float64 {
			p := websearch(rate)
			p.Transport = map[string]input.Share{protocol: 1}
			d := onPaperFabric(p)
			return means(t, estimator(d, Options{}), failed(d), 2)[0]
		}
		if light, heavy := at(20), at(170); heavy[fct] <= light[fct] || heavy[p1] >= light[p1] || heavy[avg] >= light[avg] {
			t.Errorf("%s: %v under heavy load, and %v under light", protocol, heavy, light)
		}
	}
}

func TestTimeoutsScaleWithMinRTO(t *testing.T) {
	tail := func(minRTO input.Duration) float64 {
		p := websearch(20)
		p.MinRTO = minRTO
		d := onPaperFabric(p)
		return means(t, estimator(d, Options{}), failed(d, loss("C0", "B0", 0.1), loss("C0", "B1", 0.1)), 1)[0][fct]
	}
	if usual, long := tail(0.2), tail(20); long < 20 || usual > 5 {
		t.Errorf("FCT p99 is %.2f s with a timeout of 200 ms, and %.2f s with one of 20 s", usual, long)
	}
}

func TestOverloadedAndPartitionedFabricsGetAnAnswer(t *testing.T) {
	d := onPaperFabric(websearch(100))
	healthy := means(t, estimator(d, Options{}), failed(d), 1)[0]
	cut := means(t, estimator(d, Options{}), failed(d, down("C0", "B0"), down("C0", "B1")), 1)[0]
	if cut[fct] != 60 || cut[p1] != 0 || !(cut[avg] > 0 && cut[avg] < healthy[avg]) {
		t.Errorf("partitioned: %v", cut)
	}
	for _, rate := range []float64{1e3, 1e9} {
		d = onPaperFabric(websearch(rate))
		if got := means(t, estimator(d, Options{Ideal: rate > 1e6}), failed(d), 1)[0]; !(got[avg] > 0 && got[avg] < healthy[avg]/4) {
			t.Errorf("at %g flows a second: %v", rate, got)
		}
	}
}

func TestSamplingStopsWhenCancelled(t *testing.T) {
	d := onPaperFabric(websearch(100))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := estimator(d, Options{}).Sample(ctx, []*fabric.State{failed(d)}, 0, 100_000); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestAWarmEpochLoopAllocatesNothing(t *testing.T) {
	d := onPaperFabric(websearch(100))
	w := &worker{Estimator: estimator(d, Options{Window: 5 * time.Second})}
	if err := w.sample(t.Context(), 0, [][]*view{w.stagesOf(failed(d, loss("C0", "B1", 0.01)))}, []Samples{w.newSamples(1)}, 0); err != nil {
		t.Fatal(err)
	}
	outcomes := make([]outcome, len(w.casts[0].flows))
	if n := testing.AllocsPerRun(2, func() { _ = w.run.play(context.Background(), w.Estimator, &w.casts[0], &w.plans[0], outcomes) }); n > 0 {
		t.Errorf("%g allocations a run", n)
	}
}

func TestAFailureChangesOnlyTheScopesWithinItsReach(t *testing.T) {
	d := onLargeFabric(16, 8)
	here, there := down("tor0-0", "agg0-0"), loss("tor9-0", "agg9-0", 0.05)
	got := must(estimator(d, Options{}, "tor0-0", "tor9-0").Sample(t.Context(), []*fabric.State{failed(d, here), failed(d, here, there)}, 0, 1))
	const hereScope, thereScope = 3, 4
	if a, b := got[0][hereScope][avg][0], got[1][hereScope][avg][0]; off(a, b) > 0.01 {
		t.Errorf("a failure in another pod moves the average from %g to %g", a, b)
	}
	if a, b := got[0][thereScope][p1][0], got[1][thereScope][p1][0]; b > a/5 {
		t.Errorf("5%% loss moves its own rack's p1 only from %g to %g", a, b)
	}
}
