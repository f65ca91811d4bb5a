package transport

import (
	"fmt"
	"math"

	"github.com/swarm-rank/swarm/pkg/internal/draw"
)

// The directions in which loss was measured.
const (
	dataLost = iota
	bothLost
	acksLost
	directions
)

// tripRow is one flow size. Every series is by drop rate and starts with the loss-free cell.
type tripRow struct {
	series [directions]axis[*outcomes]
}

// cost is what a flow needed beyond loss-free slow start.
type cost struct{ rounds, timeouts float64 }

// outcomes is a TripCell ready for drawing.
type outcomes struct {
	costs []cost
	below []float64 // the share of flows that were quicker than each
	hit   cost      // the mean among flows that were delayed at all
}

func newOutcomes(c *TripCell) *outcomes {
	o := &outcomes{}
	var flows, hit float64
	for _, triple := range c.Outcomes {
		rounds, timeouts, n := triple[0], triple[1], triple[2]
		o.costs, o.below = append(o.costs, cost{rounds, timeouts}), append(o.below, flows)
		flows += n
		if rounds >= 0.5 || timeouts > 0 {
			hit += n
			o.hit = cost{o.hit.rounds + float64(n*rounds), o.hit.timeouts + float64(n*timeouts)}
		}
	}
	for i := range o.below {
		o.below[i] /= flows
	}
	if hit > 0 {
		o.hit = cost{o.hit.rounds / hit, o.hit.timeouts / hit}
	}
	return o
}

func (o *outcomes) quantile(u float64) cost {
	i, _, _ := bracket(o.below, u)
	return o.costs[i]
}

func indexTrips(cells []TripCell) (axis[tripRow], error) {
	var rows axis[tripRow]
	for i := range cells {
		c, direction := &cells[i], dataLost
		if c.AckDrop > c.Drop {
			direction = acksLost
		} else if c.AckDrop > 0 {
			direction = bothLost
		}
		*rows.slot(float64(c.Segments)).series[direction].slot(max(c.Drop, c.AckDrop)) = newOutcomes(c)
	}
	for i := range rows.values {
		series := &rows.values[i].series
		data, both := series[dataLost], &series[bothLost]
		if len(data.at) == 0 || data.at[0] != 0 {
			return rows, fmt.Errorf("flows of %g segments need a cell with no loss", rows.at[i])
		}
		*series[acksLost].slot(0) = data.values[0]
		// Rare losses of acknowledgements hardly matter, so below the measured rates the data's loss stands in.
		lowest := math.Inf(1)
		if len(both.at) > 0 {
			lowest = both.at[0]
		}
		for j := 0; j < len(data.at) && data.at[j] < lowest; j++ {
			*both.slot(data.at[j]) = data.values[j]
		}
	}
	return rows, nil
}

// MaxSegments is the largest flow that Trips knows. LossLimited describes what a longer one does next.
func (t *Tables) MaxSegments() float64 { return t.trips.at[len(t.trips.at)-1] }

// Trips returns what a flow needs beyond loss-free slow start when its data and its acknowledgements are dropped at
// these rates, so that FCT = (ideal rounds + extraRounds) x RTT + timeouts x minimum RTO. Timeouts are whole and
// include backoff. A protocol that paces, such as BBR, needs extra rounds even without loss.
//
// The pair comes from one measured flow. Between grid points, the low bits of u choose a neighbouring cell, so it is
// the chance of being hit that shrinks with the drop rate, and never a timeout that becomes a fraction. The result
// therefore rises with u on the whole, but not strictly.
func (t *Tables) Trips(segments, drop, ackDrop, u float64) (extraRounds, timeouts float64) {
	d := newDice(u)
	var c cost
	switch {
	case !(ackDrop > 0):
		c = t.draw(dataLost, segments, drop, u, &d)
	case !(drop > 0):
		c = t.draw(acksLost, segments, ackDrop, u, &d)
	case ackDrop > drop:
		c = t.drawMostlyAcks(segments, drop, ackDrop, u, &d)
	case d.roll() < ackDrop/drop:
		c = t.draw(bothLost, segments, drop, u, &d)
	default:
		c = t.draw(dataLost, segments, drop, u, &d)
	}
	return c.rounds, c.timeouts
}

// drawMostlyAcks adds the cost of the acknowledgements' excess loss to that of equal loss both ways. The likelier
// cause of delay follows u, and the other is independent of it.
func (t *Tables) drawMostlyAcks(segments, drop, ackDrop, u float64, d *dice) cost {
	uBoth, uAcks := u, d.roll()
	if segments*drop < ackDrop {
		uBoth, uAcks = uAcks, uBoth
	}
	both, acks := t.draw(bothLost, segments, drop, uBoth, d), t.draw(acksLost, segments, ackDrop-drop, uAcks, d)
	lossFree := t.draw(dataLost, segments, 0, u, d)
	return cost{both.rounds + max(0, acks.rounds-lossFree.rounds), both.timeouts + acks.timeouts}
}

// draw picks one of the four cells around (segments, rate), each as often as it is near, and stretches its flow by
// how the mean hit there differs from the interpolated one.
func (t *Tables) draw(direction int, segments, rate, u float64, d *dice) cost {
	small, large, towardsLarge := bracket(t.trips.at, segments)
	a, b := &t.trips.values[small].series[direction], &t.trips.values[large].series[direction]
	if !(rate > 0) {
		return mixCosts(a.values[0].quantile(u), b.values[0].quantile(u), towardsLarge)
	}
	series := a
	if d.roll() < towardsLarge {
		series = b
	}
	i, higher, towardsHigher := bracket(series.at, rate)
	if d.roll() < towardsHigher {
		i = higher
	}
	c, from := series.values[i].quantile(u), series.values[i].hit
	if i == 0 || c == (cost{}) {
		return c
	}
	to := mixCosts(meanHit(a, rate), meanHit(b, rate), towardsLarge)
	// The offsets keep small, noisy means from stretching anything much.
	const fewRounds, fewTimeouts = 1, 4
	return cost{c.rounds * ((to.rounds + fewRounds) / (from.rounds + fewRounds)),
		math.Round(c.timeouts * (to.timeouts + fewTimeouts) / (from.timeouts + fewTimeouts))}
}

// meanHit interpolates in the root of the rate, as a loss-limited flow's duration grows.
func meanHit(series *axis[*outcomes], rate float64) cost {
	low, high, _ := bracket(series.at, rate)
	if low == 0 || low == high {
		return series.values[high].hit
	}
	from, to := math.Sqrt(series.at[low]), math.Sqrt(series.at[high])
	return mixCosts(series.values[low].hit, series.values[high].hit, (math.Sqrt(rate)-from)/(to-from))
}

func mixCosts(a, b cost, weight float64) cost {
	return cost{mix(a.rounds, b.rounds, weight), math.Round(mix(a.timeouts, b.timeouts, weight))}
}

// dice gives further uniform draws that depend on nothing but u.
type dice struct{ draw.Stream }

func newDice(u float64) dice { return dice{draw.Stream(math.Float64bits(u))} }

func (d *dice) roll() float64 { return draw.Unit(d.Uint64()) }
