package clp

import (
	"github.com/swarm-rank/swarm/pkg/internal/buffer"
	"github.com/swarm-rank/swarm/pkg/internal/draw"
	"github.com/swarm-rank/swarm/pkg/internal/maxmin"
)

// A queue is a link's buffer. It holds what the flows that it limits have let out beyond their shares.
type queue struct {
	held, excess float64 // bytes: all of those, and the ones from this epoch
	backlog      float64 // seconds
	spill        float64 // the share of the excess that found no room
}

func (r *run) resetQueues() {
	n := len(r.plan.links)
	r.queues, r.delay, r.drop = buffer.Zeros(r.queues, n), buffer.Zeros(r.delay, n), buffer.Zeros(r.drop, n)
	r.overflowing = false
}

func (r *run) updateQueues(loads []maxmin.Link) {
	// A burst lasts about a round trip, so each link's draw does too.
	round := draw.Mix(r.cast.seed, uint64(r.now/r.rtt))
	r.overflowing = false
	for i := range r.queues {
		q, l := &r.queues[i], &r.plan.links[i]
		q.backlog, r.drop[i] = 0, 0
		if loads[i].Flows == 0 && l.steady < 1.0/burstLoads {
			r.delay[i] = 0
			continue
		}
		utilisation := l.steady + loads[i].Load/l.rate
		if q.held > 0 || l.steady > 1 {
			r.fill(i)
		}
		if l.smooth {
			r.delay[i] = float32(q.backlog)
			continue
		}
		crowd := int(loads[i].Flows) + l.steadyFlows
		burst := r.hosts.bursts[min(int(utilisation*burstLoads), burstLoads-1)][min(crowd, burstCrowds-1)][draw.Below(draw.Mix(round, uint64(i)), burstQuantiles)]
		delay := q.backlog + float64(burst)*r.rtt
		if over := delay - l.buffer; over > 0 {
			delay, r.drop[i], r.overflowing = l.buffer, max(r.drop[i], float32(over/(over+r.rtt))), true
		}
		r.delay[i] = float32(delay)
	}
	if r.opts.NoQueueing {
		clear(r.delay)
	}
}

// fill turns what a link holds into its backlog. What arrived and does not fit is dropped.
func (r *run) fill(i int) {
	q, l := &r.queues[i], &r.plan.links[i]
	held, excess := q.held/l.rate, q.excess/l.rate
	if l.steady > 1 {
		overload := (l.steady - 1) * r.epoch
		held, excess = held+l.buffer+overload, excess+overload
	}
	*q = queue{backlog: min(held, l.buffer)}
	if lost := min(held-l.buffer, excess); lost > 0 {
		q.spill, r.drop[i], r.overflowing = lost/excess, float32(lost/(r.epoch+excess)), true
	}
}
