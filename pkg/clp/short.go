package clp

import "github.com/swarm-rank/swarm/pkg/internal/draw"

// A shortFlow is too small to claim a share. It sends one window a round trip,
// and each meets the queues and the overflow of its moment.
type shortFlow struct {
	index        int32
	rounds       int32
	left, window float64 // bytes
	next         float64 // when its next window leaves
	recovery     float64 // seconds spent on overflows, timeouts apart
	hazard       hazard
	random       draw.Stream
	hit          bool
}

func (r *run) admitShort(i int) {
	f := &r.cast.flows[i]
	if r.opts.Ideal {
		r.outcomes[i] = certain(f.size / r.plan.spare[r.plan.narrowest(r.plan.data(&r.plan.routes[i]))])
		return
	}
	r.short = append(r.short, shortFlow{index: int32(i), left: f.size, window: r.hosts.initialWindow, next: f.start, random: draw.Stream(f.draw(drawCongestion))})
}

// stepShort sends the windows that are due before a time.
func (r *run) stepShort(until float64) {
	for i := len(r.short) - 1; i >= 0; i-- {
		f := &r.short[i]
		for f.next < until && f.left > 0 {
			r.sendWindow(f)
		}
		if f.left <= 0 {
			*f, r.short = r.short[len(r.short)-1], r.short[:len(r.short)-1]
		}
	}
}

func (r *run) sendWindow(f *shortFlow) {
	whole, rt := &r.cast.flows[f.index], &r.plan.routes[f.index]
	data := r.plan.data(rt)
	bytes, out, back := min(f.window, f.left), sum(r.delay, data), sum(r.delay, r.plan.acks(rt))
	rtt := float64(rt.rtt) + out + back
	f.left, f.rounds, f.next = f.left-bytes, f.rounds+1, f.next+rtt
	switch p := r.hosts.protocolOf(whole); {
	case r.overflowing && r.overflows(data, bytes, rtt, 1, &f.random):
		if r.riskTimeout(&f.hazard, data, bytes, rtt, f.left == 0, &f.random); f.left > 0 {
			f.left += clumpDrop * bytes
		} else {
			f.recovery += rtt * r.hosts.tailRounds(p, bytes, &f.random)
		}
		f.window, f.hit = max(f.window*p.law.backoff(), leastSegments*r.hosts.mss), p.law != bbr
	case f.hit:
		f.window += r.hosts.mss * p.law.growth()
	default:
		f.window *= 2
	}
	if f.left > 0 {
		if r.overflowing && r.silenced(r.plan.acks(rt), bytes, &f.random) {
			f.next += probeRounds * rtt
		}
		return
	}
	// The flow is done when its last byte arrives, which is before the last acknowledgement.
	elapsed := f.next - whole.start
	sending := bytes / r.plan.burstRate(data)
	r.outcomes[f.index] = r.withLoss(f, elapsed-float64(rt.rtt)/2-back+sending+f.recovery, elapsed/float64(f.rounds))
}

// lossDraws is how many evenly spread fates a short flow on a lossy path is given.
const lossDraws = 8

// withLoss adds random loss, and the flow's hazard, to the seconds that it took.
// Of several fates, one without a timeout and one with are kept, each drawn by its probability.
func (r *run) withLoss(f *shortFlow, seconds, rtt float64) outcome {
	whole, rt := &r.cast.flows[f.index], &r.plan.routes[f.index]
	draws := 1
	if rt.drop+rt.ackDrop > 0 {
		draws = lossDraws
	}
	var usual, timedOut reservoir
	random := draw.Stream(whole.draw(drawLoss))
	offset := draw.Unit(random.Uint64())
	for i := range draws {
		rounds, stalled := r.hosts.setbacks(whole, rt, rtt, (float64(i)+offset)/float64(draws))
		fate, spared := seconds+max(rounds, 0)*rtt+stalled, &usual
		if stalled > 0 {
			spared = &timedOut
		}
		spared.offer(fate, 1-f.hazard.odds, &random)
		timedOut.offer(fate+f.hazard.stall, f.hazard.odds, &random)
	}
	return outcome{float32(usual.value), float32(timedOut.value), float32(timedOut.weight / (usual.weight + timedOut.weight))}
}
