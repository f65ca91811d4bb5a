package clp

import (
	"testing"

	"github.com/swarm-rank/swarm/pkg/internal/draw"
)

// The stalls are 1, 2 and 4 seconds, so each sum tells which timeouts happened.
func TestAHazardHasTheDistributionOfTossingEachCoin(t *testing.T) {
	const flows = 100_000
	odds := []float64{0.3, 0.05, 0.6}
	var got [8]float64
	random := draw.Stream(1)
	for range flows {
		var h hazard
		for i, p := range odds {
			h.add(p, float64(int(1)<<i), &random)
		}
		got[0] += (1 - h.odds) / flows
		got[int(h.stall)] += h.odds / flows
	}
	for stall := range got {
		want := 1.0
		for i, p := range odds {
			want *= []float64{1 - p, p}[stall>>i&1]
		}
		// The rarest sum has 600 flows, so 4% of noise.
		if off(got[stall], want) > 0.12 {
			t.Errorf("a stall of %d s has the probability %.4f, want %.4f", stall, got[stall], want)
		}
	}
}

// The twin gives each flow one fate, as the fabric would.
func TestSeveralFatesAverageToTheSameAsOne(t *testing.T) {
	const flows, seconds, rtt, stall, odds = 40_000, 0.01, 0.002, 0.3, 0.02
	r := run{Estimator: estimator(onPaperFabric(websearch(100)), Options{}), cast: &cast{flows: make([]flow, 1)}, plan: &plan{routes: []route{{drop: 0.05, ackDrop: 0.05}}}}
	var several, one []weighted
	random := draw.Stream(1)
	for i := range uint64(flows) {
		r.cast.flows[0] = flow{size: 20e3, key: i}
		several = r.withLoss(&shortFlow{hazard: hazard{odds, stall}}, seconds, rtt).appendTo(several, 1)
		rounds, stalled := r.hosts.setbacks(&r.cast.flows[0], &r.plan.routes[0], rtt, draw.Unit(random.Uint64()))
		if chance(&random, odds) {
			stalled += stall
		}
		one = append(one, weighted{seconds + max(rounds, 0)*rtt + stalled, 1})
	}
	// The mean rests on some 2,000 timeouts, so it has 3% of noise.
	for _, stat := range []statistic{{mean: true}, {quantile: 0.8}, {quantile: 0.99}} {
		if got, want := stat.of(several), stat.of(one); off(got, want) > 0.08 {
			t.Errorf("%+v is %.4f, and %.4f with one fate a flow", stat, got, want)
		}
	}
}
