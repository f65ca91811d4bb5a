package clp

import (
	"math"

	"github.com/swarm-rank/swarm/pkg/internal/draw"
)

const (
	// clumpDrop is the share of packets lost while a buffer overflows: slow start offers twice what the link can carry.
	clumpDrop = 0.5
	// Only a loss among the last segments sent is slow to find, since what follows exposes the others.
	tailSegments = 10
	// probeRounds is how long a sender hears nothing before it sends a tail loss probe.
	probeRounds = 2
)

// overflows draws whether a flow that sends a window of bytes each round trip loses any in so many rounds.
// Drops come in clumps and windows in bursts, so a flow is hit only if the two overlap.
func (r *run) overflows(path []int32, bytes, rtt, rounds float64, random *draw.Stream) bool {
	drop := sum(r.drop, path)
	if drop == 0 {
		return false
	}
	// An overflow takes two bursts at once, so a window is in one twice as often as it is on the link.
	burst := 2 * bytes / (r.plan.links[path[0]].rate * rtt)
	return chance(random, rounds*min(drop/clumpDrop+burst, drop*bytes/r.hosts.mss))
}

// tailRounds draws the round trips that it takes to make good a last window that was hit, from the table's heaviest loss.
func (h *hosts) tailRounds(p *protocol, window float64, random *draw.Stream) float64 {
	segments := min(math.Ceil(window/h.mss), tailSegments)
	spared := math.Pow(1-heavyDrop, segments) // the share of the table's flows that lost nothing
	rounds, _ := p.Trips(segments, heavyDrop, 0, spared+(1-spared)*draw.Unit(random.Uint64()))
	return max(rounds, 1)
}

// riskTimeout adds to a flow's hazard once a window was hit. It times out if the clump took all that
// could expose the loss, and then the probe too. With one segment out, Linux waits that long before it probes.
func (r *run) riskTimeout(h *hazard, path []int32, window, rtt float64, last bool, random *draw.Stream) {
	odds := clumpDrop * min(sum(r.drop, path), clumpDrop)
	switch segments := window / r.hosts.mss; {
	case segments <= 1:
		h.add(1, r.hosts.minRTO, random)
		return
	case !last:
		odds *= min(1, tailSegments/segments)
	}
	h.add(odds, (probeRounds+1)*rtt+r.hosts.minRTO, random) // the timer is a round trip more than min_rto
}

// silenced draws whether an overflow on the way back takes every acknowledgement of a window.
func (r *run) silenced(acks []int32, window float64, random *draw.Stream) bool {
	return chance(random, sum(r.drop, acks)*min(1, ackSegments*r.hosts.mss/window))
}

func chance(random *draw.Stream, p float64) bool { return p > 0 && draw.Unit(random.Uint64()) < p }
