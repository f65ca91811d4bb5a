package clp

// A shortFlow is too small to claim a share. It sends one window a round trip,
// and each meets the queues and the overflow of its moment.
type shortFlow struct {
	index        int32
	rounds       int32
	left, window float64 // bytes
	next         float64 // when its next window leaves
	// Overflow probabilities so far, weighted by bytes.
	drops, ackDrops float64
}

func (r *run) admitShort(i int) {
	f := &r.cast.flows[i]
	if r.opts.Ideal {
		r.outcomes[i] = f.size / r.plan.spare[r.plan.narrowest(r.plan.data(&r.plan.routes[i]))]
		return
	}
	r.short = append(r.short, shortFlow{index: int32(i), left: f.size, window: r.hosts.initialWindow, next: f.start})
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
	rt := &r.plan.routes[f.index]
	data, acks := r.plan.data(rt), r.plan.acks(rt)
	bytes, out, back := min(f.window, f.left), sum(r.delay, data), sum(r.delay, acks)
	if r.overflowing {
		f.drops += bytes * sum(r.drop, data)
		f.ackDrops += bytes * sum(r.drop, acks)
	}
	f.left, f.window, f.rounds, f.next = f.left-bytes, 2*f.window, f.rounds+1, f.next+float64(rt.rtt)+out+back
	if f.left > 0 {
		return
	}
	// The flow is done when its last byte arrives, which is before the last acknowledgement.
	whole := &r.cast.flows[f.index]
	elapsed := f.next - whole.start
	rtt := elapsed / float64(f.rounds)
	rounds, stalled := r.hosts.setbacks(whole, min(float64(rt.drop)+f.drops/whole.size, 1), min(float64(rt.ackDrop)+f.ackDrops/whole.size, 1), rtt)
	sending := bytes / r.plan.links[r.plan.narrowest(data)].rate
	r.outcomes[f.index] = elapsed - float64(rt.rtt)/2 - back + sending + max(rounds, 0)*rtt + stalled
}
