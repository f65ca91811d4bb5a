package transport

import "math"

// LossLimited returns the segments that a long flow delivers per round trip, timeouts apart, over a stretch of
// MaxSegments. It is +Inf without loss, and where the measured flows filled their links in spite of it.
//
// Below the lowest measured drop rate it grows as one over the rate's square root. Below the shortest measured RTT it
// stays the same: Cubic is then in its Reno-friendly region, where the window does not depend on time.
func (t *Tables) LossLimited(drop, rttSeconds, u float64) float64 {
	if !(drop > 0) {
		return math.Inf(1)
	}
	low, high, weight := bracket(t.measurements.Levels, u)
	// Rounds per segment over the root of the drop rate is nearly constant, so that is what is interpolated.
	root := math.Sqrt(drop)
	slowness := t.long.interpolate(rttSeconds, func(row axis[*LongCell]) float64 {
		return row.interpolate(drop, func(c *LongCell) float64 {
			if c.CapacityLimited {
				return 0
			}
			return 1 / (mix(c.Quantiles[low], c.Quantiles[high], weight) * math.Sqrt(c.Drop))
		})
	})
	highest := t.long.values[0].at[len(t.long.values[0].at)-1]
	return 1 / (slowness * min(root, math.Sqrt(highest)))
}

// TimeoutsPerSegment is a long flow's mean time in retransmission timers for each segment that it delivers, in units
// of the minimum RTO. It is the mean over the measured RTTs, and falls to zero with the drop rate.
func (t *Tables) TimeoutsPerSegment(drop float64) float64 {
	if !(drop > 0) {
		return 0
	}
	sum := 0.0
	for _, row := range t.long.values {
		// A timeout takes several losses close together, so it is interpolated relative to the rate's square.
		p := min(drop, row.at[len(row.at)-1])
		sum += float64(p * p * row.interpolate(p, func(c *LongCell) float64 { return c.TimeoutsPerSegment / (c.Drop * c.Drop) }))
	}
	return sum / float64(len(t.long.values))
}

// Queue returns the share of a link's buffer that a packet finds filled, given the link's utilisation over the last
// round trip and its number of active flows over 150 KB.
func (t *Tables) Queue(utilisation, flows, u float64) float64 {
	low, high, weight := bracket(t.measurements.Levels, u)
	return t.queue.interpolate(utilisation, func(row axis[*QueueCell]) float64 {
		return row.interpolate(flows, func(c *QueueCell) float64 { return mix(c.Quantiles[low], c.Quantiles[high], weight) })
	})
}
