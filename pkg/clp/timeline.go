package clp

import (
	"cmp"
	"fmt"
	"math"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

// A timeline is a sample's times in seconds. Arrivals begin at 0.
type timeline struct {
	begin       float64 // the first epoch: after 0 on a warm start
	open, close float64 // flows that start in between count
	end         float64
	epoch       float64
	// A warm start takes no flow to send less than slowest bytes a second once the time slowRounds is over.
	slowest, slowRounds float64
}

func (t timeline) counts(f *flow) bool { return f.start >= t.open && f.start < t.close }

const (
	// A window holds at least so many short flows and as many long ones in its
	// smallest scope, which leaves several beyond the 1st and 99th percentiles.
	tailFlows = 600
	// Bounds on the flows of a sample, which keep overload and odd inputs within bounded time and memory.
	maxScopeFlows, maxStratumFlows = 40e3, 8e6
	maxEpochs                      = 1e9
)

// typical describes the flows of the healthy fabric.
type typical struct {
	rtt  float64 // propagation
	rate float64 // of a path's narrowest link, in bytes a second
}

// survey averages over a fixed draw of flows, so that lengths do not depend on the seed.
func (e *Estimator) survey() typical {
	src := newSource(e.demand, nil)
	var path []fabric.Hop
	var n, delay, perByte float64
	src.each(seeds{}, 1, 1000/src.rate(), func(f *flow) {
		if path = e.healthy.state.Route(path[:0], f.from, f.to, f.key); len(path) == 0 {
			return
		}
		narrowest := math.Inf(1)
		for _, h := range path {
			delay += float64(e.delay[h.Link()])
			narrowest = min(narrowest, e.healthy.state.Capacity(h.Link())/8)
		}
		n, perByte = n+1, perByte+1/narrowest
	})
	if n == 0 {
		return typical{2 * float64(e.delay[0]), e.healthy.state.Capacity(0) / 8}
	}
	return typical{2 * delay / n, n / perByte}
}

func (e *Estimator) newTimeline(flows typical) (timeline, error) {
	// The network forgets how it started once the largest flows have ramped up and finished at a modest share.
	settle := 12*flows.rtt + 4*e.sizes.tail/flows.rate
	rate := e.smallestScopeRate()
	window := max(e.flowsWanted()/rate, settle)
	warmup, drain := 2*settle, max(25*flows.rtt, settle/4)
	shrink := min(1, maxScopeFlows/(rate*(warmup+window+drain)))

	o := e.opts
	t := timeline{open: cmp.Or(o.Warmup.Seconds(), shrink*warmup)}
	t.close = t.open + cmp.Or(o.Window.Seconds(), shrink*window)
	t.end = t.close + cmp.Or(o.Drain.Seconds(), shrink*drain)
	t.epoch = cmp.Or(o.Epoch.Seconds(), min(e.epochFor(flows), t.end/50))
	if !o.ColdStart {
		t.begin, t.slowest, t.slowRounds = t.open*0.8, flows.rate*leastUsualShare/2, slowRounds*flows.rtt
	}
	if o.Epoch > 0 && t.end/t.epoch > maxEpochs {
		return t, fmt.Errorf("an epoch of %v is too short for a run of %.3g s", o.Epoch, t.end)
	}
	return t, nil
}

// epochFor follows what changes rates: flows as they come and go, and windows once a round trip.
// Where round trips are far shorter than flows, an epoch holds several.
func (e *Estimator) epochFor(flows typical) float64 {
	sending := e.sizes.meanLong / flows.rate
	if e.opts.Ideal {
		return cmp.Or(sending/3, flows.rtt)
	}
	return max(flows.rtt/2, sending/8)
}

// flowsWanted is how many flows the window of a scope should hold.
func (e *Estimator) flowsWanted() float64 {
	rarer := min(e.sizes.longFlows, 1-e.sizes.longFlows)
	if rarer < 1e-9 {
		rarer = 1
	}
	return tailFlows / max(rarer, 0.03)
}

// smallestScopeRate is in flows a second. Every comparator starts with the fabric, so that gets twice its due.
func (e *Estimator) smallestScopeRate() float64 {
	whole := e.demand.Profile().FlowsPerSecond
	least := whole / 2
	for _, s := range e.scopes {
		// A switch that next to nothing crosses is not worth a window of its own.
		if rate := e.healthy.through(s.Site) / e.sizes.mean; s.Level == Switch && rate > whole*1e-6 {
			least = min(least, rate)
		}
	}
	return least
}
