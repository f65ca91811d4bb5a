package calibrate

import (
	"cmp"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/swarm-rank/swarm/pkg/transport"
	"github.com/swarm-rank/swarm/testenv/internal/emulator"
)

const (
	tripsRun    = 60 * time.Second
	maxSegments = 3600
	tripsMethod = "Flows of a fixed size on open connections, over a path of ample capacity with a 40 ms RTT and random loss. " +
		"MSS 1448, initial window 10, minimum RTO 200 ms. Timeouts are read from the sender's silences; the rest of the " +
		"completion time, less loss-free slow start, is extra round trips. A loss-free cell keeps only its median."
)

// tripSizes lists segments, and flows per cell and run. Sizes above 100 lie midway between two rounds of slow start.
var tripSizes = [][2]int{{1, 500}, {2, 500}, {4, 500}, {10, 500}, {20, 350}, {30, 350}, {50, 250}, {70, 200}, {105, 200},
	{220, 60}, {450, 35}, {900, 20}, {1800, 12}, {maxSegments, 10}}

var tripDrops = []float64{1e-5, 5e-5, 2.5e-4, 1e-3, 3e-3, 0.01, 0.025, 0.05, 0.1, 0.2}

type tripCell struct {
	transport.TripCell
	flows    int // per run
	outcomes map[[2]float64]int
}

type trips struct {
	cells []*tripCell
	owner []*tripCell // by flow of the latest plan
}

func newTrips() *trips {
	t := &trips{}
	for _, size := range tripSizes {
		segments, flows := size[0], size[1]
		add := func(drop, ackDrop float64, flows int) {
			t.cells = append(t.cells, &tripCell{flows: flows, outcomes: map[[2]float64]int{},
				TripCell: transport.TripCell{Segments: segments, Drop: drop, AckDrop: ackDrop}})
		}
		add(0, 0, max(3, flows/20))
		for _, drop := range tripDrops {
			if worthSampling(segments, drop) {
				add(drop, 0, flows)
			}
			if drop >= 0.025 {
				add(drop, drop, flows)
			}
			if (drop == 0.05 || drop == 0.2) && segments > initialWindow { // a first window waits for no acknowledgement
				add(0, drop, flows)
			}
		}
	}
	return t
}

// worthSampling says whether enough of a cell's flows would lose a packet. Lookups scale down from the lowest such rate.
func worthSampling(segments int, drop float64) bool {
	losses := float64(segments) * drop
	return losses >= 0.15 || losses >= 0.025 && (segments <= 105 || segments == maxSegments)
}

func (*trips) runs() int { return 5 }

func (t *trips) plan(protocol string, random *rand.Rand) emulator.Plan {
	p := emulator.Plan{Duration: tripsRun}
	t.owner = nil
	for _, c := range t.cells {
		data, acks := addLink(&p, openLink(baseRTT/2, c.Drop)), addLink(&p, openLink(baseRTT/2, c.AckDrop))
		for range c.flows {
			start := time.Duration(random.Int64N(int64(c.latestStart(protocol))))
			p.Flows = append(p.Flows, emulator.Flow{Start: start, Bytes: int64(c.Segments) * mss, Protocol: protocol, Data: data, Acks: acks})
			t.owner = append(t.owner, c)
		}
	}
	return p
}

// latestStart spreads the work over the run, but leaves a slow flow time to finish.
func (c *tripCell) latestStart(protocol string) time.Duration {
	rounds := float64(c.Segments) / renoWindow(c.Drop)
	if ignoresLoss(protocol) {
		rounds /= 10
	}
	needs := 3*time.Second + time.Duration(60*(c.Drop+c.AckDrop/2)*float64(time.Second)) + time.Duration(2*rounds*float64(baseRTT))
	return max(tripsRun-needs, 15*time.Second)
}

func (t *trips) record(_ *emulator.Plan, result *emulator.Result) {
	for i, f := range result.Flows {
		if f.Elapsed > 0 {
			t.owner[i].record(f)
		}
	}
}

func (c *tripCell) record(f emulator.FlowResult) {
	timeouts := float64(f.Timeouts)
	rounds := (f.Elapsed.Seconds() - timeouts*minRTO.Seconds()) / baseRTT.Seconds()
	if !f.Finished {
		c.Censored++
		// The rest goes at the same pace. A flow with less than a window through has at least its time so far.
		stretch := max(1, float64(c.Segments*mss)/float64(max(f.Received, initialWindow*mss)))
		rounds, timeouts = rounds*stretch, math.Round(timeouts*stretch)
	}
	extra := max(0, rounds-idealRounds(c.Segments))
	if extra = math.Round(extra*4) / 4; extra > 10 {
		extra = significant(extra, 2)
	}
	c.Samples++
	c.outcomes[[2]float64{extra, timeouts}]++
}

// idealRounds is the time until the receiver has the last segment if the window doubles each round.
func idealRounds(segments int) float64 {
	return math.Ceil(math.Log2(float64(segments)/initialWindow+1)) - 0.5
}

func (t *trips) fill(into *transport.Measurements, how transport.Provenance) {
	how.Method = tripsMethod
	into.Trips = transport.TripTable{Provenance: how}
	for _, c := range t.cells {
		into.Trips.Cells = append(into.Trips.Cells, c.summary())
	}
}

func (c *tripCell) summary() transport.TripCell {
	seconds := func(o [2]float64) float64 { return o[0]*baseRTT.Seconds() + o[1]*minRTO.Seconds() }
	order := slices.SortedFunc(maps.Keys(c.outcomes), func(a, b [2]float64) int {
		return cmp.Or(cmp.Compare(seconds(a), seconds(b)), cmp.Compare(a[1], b[1]))
	})
	cell, seen := c.TripCell, 0
	for _, o := range order {
		// Without loss TCP is deterministic, so any spread is the machine's.
		if seen += c.outcomes[o]; c.Drop+c.AckDrop == 0 && 2*seen >= c.Samples {
			cell.Outcomes = [][]float64{{o[0], o[1], float64(c.Samples)}}
			break
		}
		cell.Outcomes = append(cell.Outcomes, []float64{o[0], o[1], float64(c.outcomes[o])})
	}
	return cell
}
