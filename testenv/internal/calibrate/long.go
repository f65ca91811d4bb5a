package calibrate

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/swarm-rank/swarm/pkg/transport"
	"github.com/swarm-rank/swarm/testenv/internal/emulator"
)

const (
	longRun, longWarmUp = 60 * time.Second, 15 * time.Second
	longInterval        = 20 * time.Millisecond
	leastCapacity       = 60   // segments per round trip
	packetsPerCell      = 2000 // a second
	longMethod          = "Endless flows, each on its own link with random loss of data and at least four times the " +
		"capacity that Reno would use (BBR: 60 segments per round trip). After 15 s of warm-up, a sample is the rate " +
		"over 3600 segments, or over 45 s if that is less, with the time in timeouts taken out."
)

type longCell struct {
	rtt            time.Duration
	drop, capacity float64 // capacity in segments per round trip
	flows          int     // per run

	rates              []float64
	segments, timeouts float64
}

type long struct {
	cells []*longCell
	owner []*longCell // by flow of the latest plan
}

// newLong gives each cell about the same number of packets.
func newLong(protocol string) *long {
	l, rtts := &long{}, []time.Duration{10 * time.Millisecond, baseRTT, 100 * time.Millisecond}
	if ignoresLoss(protocol) { // it fills whatever link it gets, and each paced packet costs a timer
		rtts = []time.Duration{20 * time.Millisecond, 100 * time.Millisecond}
	}
	for _, rtt := range rtts {
		for _, drop := range tripDrops[2:] {
			window := renoWindow(drop)
			c := &longCell{rtt: rtt, drop: drop, capacity: max(leastCapacity, 4*window)}
			if ignoresLoss(protocol) {
				c.capacity, window = leastCapacity, leastCapacity
			}
			c.flows = min(max(1, int(packetsPerCell*rtt.Seconds()/window)), 16)
			l.cells = append(l.cells, c)
		}
	}
	return l
}

func (*long) runs() int { return 2 }

func (l *long) plan(protocol string, random *rand.Rand) emulator.Plan {
	p := emulator.Plan{Duration: longRun, Interval: longInterval}
	l.owner = nil
	for _, c := range l.cells {
		acks, bdp := addLink(&p, openLink(c.rtt/2, 0)), c.capacity*wireBytes
		for range c.flows {
			data := addLink(&p, emulator.Link{Rate: 8 * bdp / c.rtt.Seconds(), Delay: c.rtt / 2, Buffer: bdp, Mark: bdp / 2, Drop: c.drop})
			p.Flows = append(p.Flows, emulator.Flow{Start: time.Duration(random.Int64N(int64(2 * time.Second))), Bytes: math.MaxInt32,
				Protocol: protocol, Data: data, Acks: acks, Watch: true})
			l.owner = append(l.owner, c)
		}
	}
	return p
}

func (l *long) record(_ *emulator.Plan, result *emulator.Result) {
	for i, f := range result.Flows {
		if warm := int(longWarmUp / longInterval); len(f.Samples) > warm {
			l.owner[i].record(f.Samples[warm:])
		}
	}
}

// record cuts a flow into stretches of maxSegments. It ends at the last progress, after which a timer is still running.
func (c *longCell) record(samples []emulator.Progress) {
	last := len(samples) - 1
	for last > 0 && samples[last-1].Received == samples[last].Received {
		last--
	}
	from := 0
	for to := 1; to <= last; to++ {
		segments := float64(samples[to].Received-samples[from].Received) / mss
		if segments < maxSegments && (to < last || from > 0) {
			continue
		}
		timeouts := float64(samples[to].Timeouts - samples[from].Timeouts)
		rounds := (float64(to-from)*longInterval.Seconds() - timeouts*minRTO.Seconds()) / c.rtt.Seconds()
		if rounds >= 1 {
			c.rates = append(c.rates, segments/rounds)
			c.segments, c.timeouts = c.segments+segments, c.timeouts+timeouts
		}
		from = to
	}
}

func (l *long) fill(into *transport.Measurements, how transport.Provenance) {
	how.Method = longMethod
	into.Long = transport.LongTable{Provenance: how}
	for _, c := range l.cells {
		if len(c.rates) == 0 {
			continue
		}
		cell := transport.LongCell{RTT: c.rtt.Seconds(), Drop: c.drop, Samples: len(c.rates), Quantiles: quantiles(c.rates, 3),
			TimeoutsPerSegment: significant(c.timeouts/c.segments, 3)}
		cell.CapacityLimited = c.rates[len(c.rates)/2] >= 0.7*c.capacity*(1-c.drop)
		into.Long.Cells = append(into.Long.Cells, cell)
	}
}
