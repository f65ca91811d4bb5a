package clp

import "github.com/swarm-rank/swarm/pkg/internal/draw"

// An outcome is a flow's completion time if it is short, and its bits a second if long.
//
// Timeouts are rare, and so long that a few of them set a tail. Tossing a coin for each would make
// that tail jump from sample to sample, so a flow counts both ways, each by its probability.
type outcome struct {
	usual, timedOut float32
	odds            float32 // of timedOut
}

func certain(value float64) outcome { return outcome{usual: float32(value)} }

// appendTo adds the outcome of a flow that stands for weight flows.
func (o outcome) appendTo(values []weighted, weight float64) []weighted {
	odds := float64(o.odds)
	if odds > 0 {
		values = append(values, weighted{float64(o.timedOut), weight * odds})
	}
	if odds < 1 {
		values = append(values, weighted{float64(o.usual), weight * (1 - odds)})
	}
	return values
}

// A hazard is the timeouts that a flow has risked so far.
type hazard struct {
	odds  float64 // of at least one
	stall float64 // a draw of their seconds together, given at least one
}

// add risks a timeout of so many seconds, independent of the earlier ones.
func (h *hazard) add(odds, seconds float64, random *draw.Stream) {
	first := (1 - h.odds) * odds
	h.odds += first
	// Given any timeout, either this is the first, or it follows others with its own odds.
	switch u := draw.Unit(random.Uint64()) * h.odds; {
	case u < first:
		h.stall = seconds
	case u-first < odds*(h.odds-first):
		h.stall += seconds
	}
}

// A reservoir keeps one of the values that it is offered, each as often as its weight says.
type reservoir weighted

func (r *reservoir) offer(value, weight float64, random *draw.Stream) {
	if r.weight += weight; draw.Unit(random.Uint64())*r.weight < weight {
		r.value = value
	}
}
