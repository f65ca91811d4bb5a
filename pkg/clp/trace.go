package clp

import "github.com/swarm-rank/swarm/pkg/fabric"

// Trace is the routed flows of one sample of the whole fabric, for a testbed or another
// simulator to run. They are the flows that Sample plays when Options.WholeFabric is set.
type Trace struct {
	// Flows are in order of their start.
	Flows []Flow
	// Those that start from Open to Close count, and the run stops at End. Times are in seconds.
	Open, Close, End float64
}

// Flow is one transfer in a Trace.
type Flow struct {
	Start, Bytes float64
	Protocol     string
	// Path is empty if the flow has none. AckPath is empty too under Options.Ideal.
	Path, AckPath []fabric.Hop
}

// Trace draws and routes a sample's flows, and simulates nothing.
func (e *Estimator) Trace(s *fabric.State, sample int) Trace {
	src := newSource(e.demand, nil)
	trace := Trace{make([]Flow, 0, int(1.02*src.rate()*e.time.end)), e.time.open, e.time.close, e.time.end}
	var hops []fabric.Hop
	src.each(e.seedsOf(sample, 0), 1, e.time.end, func(f *flow) {
		if cap(hops)-len(hops) < 64 {
			hops = make([]fabric.Hop, 0, 1<<14)
		}
		var r route
		r, hops = e.routeFlow(hops, s, f)
		turn := int(r.first) + int(r.out)
		trace.Flows = append(trace.Flows, Flow{f.start, f.size, e.hosts.protocolOf(f).Protocol, hops[r.first:turn:turn], hops[turn:len(hops):len(hops)]})
	})
	return trace
}
