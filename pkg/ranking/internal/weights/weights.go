// Package weights chooses integer WCMP weights for a switch's uplinks.
//
// It minimises the expected number of flows in progress on them, which by Little's
// law is to minimise mean completion time. The model is rough, and only proposes:
// the simulator judges the result like any other candidate.
package weights

import (
	"math"
	"slices"
)

// An Uplink is a live link, and what it carries when weighed by its capacity.
type Uplink struct {
	Capacity float64
	Load     [2]float64 // bits a second, by direction
	// Stall is the seconds that loss adds to a flow for each of its bits.
	Stall float64
}

// Flows describes the traffic, as far as the cost of loss depends on it.
type Flows struct {
	MeanBits, SegmentBits float64
	RTT, MinRTO           float64
}

// Stall is the time that a drop rate costs a bit: the inverse of the loss-limited rate of
// Mathis et al. (1997), and a timeout for each flow that loses its last segment or its acknowledgement.
func (f Flows) Stall(drop float64) float64 {
	return f.RTT*math.Sqrt(drop/1.5)/f.SegmentBits + 2*drop*f.MinRTO/f.MeanBits
}

// Optimise returns a weight of at least 1 for each uplink, adding up to at most
// table, or nil if the table is too small. Of nearly equal choices it takes the smallest.
// It adds one entry at a time where it helps most, so takes table x len(uplinks)^2 steps.
func Optimise(uplinks []Uplink, table int) []int {
	const worthwhile = 0.998
	if len(uplinks) == 0 || len(uplinks) > table {
		return nil
	}
	weights := slices.Repeat([]int{1}, len(uplinks))
	best, least := slices.Clone(weights), Cost(uplinks, weights)
	for range table - len(uplinks) {
		if cost := grow(uplinks, weights); cost < worthwhile*least {
			best, least = slices.Clone(weights), cost
		}
	}
	return best
}

// grow raises the weight that leaves the least cost, and returns that cost.
func grow(uplinks []Uplink, weights []int) float64 {
	chosen, least := 0, math.Inf(1)
	for i := range weights {
		weights[i]++
		if cost := Cost(uplinks, weights); cost < least {
			chosen, least = i, cost
		}
		weights[i]--
	}
	weights[chosen]++
	return least
}

// Cost is the expected number of flows in progress when the uplinks share their load by these weights.
func Cost(uplinks []Uplink, weights []int) (flows float64) {
	for dir := range 2 {
		// Load over capacity is what the paths beyond a link attract, whatever its own weight.
		pull := func(i int) float64 { return float64(weights[i]) * uplinks[i].Load[dir] / uplinks[i].Capacity }
		total, pulls := 0.0, 0.0
		for i, u := range uplinks {
			total, pulls = total+u.Load[dir], pulls+pull(i)
		}
		if total == 0 {
			continue
		}
		for i, u := range uplinks {
			load := total * pull(i) / pulls
			flows += sharing(load/u.Capacity) + load*u.Stall
		}
	}
	return flows
}

// sharing is the mean number of flows on a processor-sharing link, continued as a parabola near and past overload.
func sharing(utilisation float64) float64 {
	const knee = 0.95
	u, over := min(utilisation, knee), max(utilisation-knee, 0)/(1-knee)
	return (u + over + over*over) / (1 - u)
}
