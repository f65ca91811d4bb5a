package calibrate

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/swarm-rank/swarm/pkg/transport"
	"github.com/swarm-rank/swarm/testenv/internal/emulator"
)

const (
	queueRun, queueWarmUp = 60 * time.Second, 3 * time.Second
	probeInterval         = 4 * time.Millisecond
	queueRate             = 300e6
	queueBuffer           = queueRate / 8 * float64(baseRTT) / float64(time.Second)
	smallestFlow          = 2e3
	largestFlow           = 20e6
	longFlow              = 150e3
	fewestProbes          = 150
	queueMethod           = "Poisson arrivals of flows, log-uniform from 2 KB to 20 MB, at loads of 0.2 to 0.95 on a " +
		"300 Mb/s drop-tail link. Each source has its own link of that speed and an RTT of 30 to 50 ms. ECN marks from a " +
		"sixth of the buffer. The queue is read every 4 ms, and binned by utilisation over the last 40 ms and by active flows over 150 KB."
)

var (
	queueLoads = []float64{0.2, 0.45, 0.65, 0.8, 0.95}
	// Each bin takes what is above the edge before it, up to its own.
	utilisationEdges = []float64{0.02, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.99, math.Inf(1)}
	flowEdges        = []float64{0, 1, 2, 4, 8, 16, 32, math.Inf(1)}
)

type queueBin struct {
	filled                                  []float64
	utilisation, flows, arrived, overflowed float64 // sums over the probes
}

type queue struct {
	bins    [][]queueBin // by utilisation, then flows
	planned int          // runs
}

func newQueue() *queue {
	q := &queue{}
	for range utilisationEdges {
		q.bins = append(q.bins, make([]queueBin, len(flowEdges)))
	}
	return q
}

func (*queue) runs() int { return 3 }

func (q *queue) plan(protocol string, random *rand.Rand) emulator.Plan {
	p := emulator.Plan{Duration: queueRun, Interval: probeInterval}
	link := emulator.Link{Rate: queueRate, Delay: baseRTT / 4, Buffer: queueBuffer, Mark: queueBuffer / 6}
	acks, span := addLink(&p, openLink(baseRTT/2, 0)), math.Log(largestFlow/smallestFlow)
	q.planned++
	for i, load := range queueLoads {
		if ignoresLoss(protocol) && i%3 != q.planned%3 { // paced packets cost three times as much, so the loads take turns
			continue
		}
		bottleneck := addLink(&p, link)[0]
		p.Links[bottleneck].Watch = true
		perSecond := load * queueRate / 8 * mss / wireBytes / ((largestFlow - smallestFlow) / span)
		for at := 0.0; at < queueRun.Seconds(); at += random.ExpFloat64() / perSecond {
			own := link
			own.Delay = time.Duration(random.Int64N(int64(baseRTT / 2)))
			p.Flows = append(p.Flows, emulator.Flow{Start: time.Duration(at * float64(time.Second)), Protocol: protocol,
				Bytes: int64(smallestFlow * math.Exp(random.Float64()*span)), Data: append(addLink(&p, own), bottleneck), Acks: acks})
		}
	}
	return p
}

func (q *queue) record(plan *emulator.Plan, result *emulator.Result) {
	const perRTT = int(baseRTT / probeInterval)
	for link, samples := range result.Links {
		if len(samples) == 0 {
			continue
		}
		active := activeLongFlows(plan, result, link)
		for i := int(queueWarmUp / probeInterval); i < len(samples)-1; i++ {
			utilisation := min(1, max(0, samples[i].Sent-samples[i-perRTT].Sent)*8/queueRate/baseRTT.Seconds())
			row, _ := slices.BinarySearch(utilisationEdges, utilisation)
			column, _ := slices.BinarySearch(flowEdges, active[i])
			b := &q.bins[row][column]
			b.filled = append(b.filled, math.Round(1e4*min(1, samples[i].Queued/queueBuffer))/1e4)
			b.utilisation += utilisation
			b.flows += active[i]
			b.arrived += float64(samples[i+1].Arrived - samples[i].Arrived)
			b.overflowed += float64(samples[i+1].Overflowed - samples[i].Overflowed)
		}
	}
}

// activeLongFlows counts them at each of a bottleneck's samples.
func activeLongFlows(plan *emulator.Plan, result *emulator.Result, link int) []float64 {
	active := make([]float64, len(result.Links[link]))
	for i, f := range result.Flows {
		if plan.Flows[i].Bytes > longFlow && plan.Flows[i].Data[1] == link {
			for s := int(f.Began / probeInterval); s < min(len(active), int((f.Began+f.Elapsed)/probeInterval)); s++ {
				active[s]++
			}
		}
	}
	return active
}

func (q *queue) fill(into *transport.Measurements, how transport.Provenance) {
	how.Method = queueMethod
	into.Queue = transport.QueueTable{Provenance: how, BufferBDPs: 1}
	for _, row := range q.bins {
		var sum, probes float64
		for _, b := range row {
			sum, probes = sum+b.utilisation, probes+float64(len(b.filled))
		}
		for _, b := range row {
			if n := len(b.filled); n >= fewestProbes {
				into.Queue.Cells = append(into.Queue.Cells, transport.QueueCell{Utilisation: significant(sum/probes, 3),
					Flows: significant(b.flows/float64(n), 3), Samples: n, Drop: significant(b.overflowed/max(1, b.arrived), 2),
					Quantiles: quantiles(b.filled, 3)})
			}
		}
	}
}
