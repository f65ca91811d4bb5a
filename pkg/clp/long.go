package clp

import (
	"math"

	"github.com/swarm-rank/swarm/pkg/internal/draw"
	"github.com/swarm-rank/swarm/pkg/internal/maxmin"
)

// A longFlow claims a share of its links, up to what its window allows.
type longFlow struct {
	window
	left    float64 // bytes
	joined  float64
	stalled float64 // seconds that it spends in timeouts from start to finish
	wanted  float64 // bytes that it would send in this epoch
	excess  float64 // those of them that wait in the bottleneck's buffer
	queued  float64 // the queueing on its data path

	index, narrowest int32
	random           draw.Stream
}

func (r *run) admitLong(i int) {
	whole, rt := &r.cast.flows[i], &r.plan.routes[i]
	path := r.plan.data(rt)
	f := longFlow{left: whole.size, joined: r.now, index: int32(i), narrowest: r.plan.narrowest(path), random: draw.Stream(whole.draw(drawCongestion))}
	early := whole.start < r.time.begin
	if early && f.left < r.usualRate(path)*(r.now-whole.start-r.rampTime(rt, whole.size)) && rt.drop == 0 {
		return
	}
	if !r.opts.Ideal {
		var rounds float64
		rounds, f.stalled = r.hosts.setbacks(whole, float64(rt.drop), float64(rt.ackDrop), float64(rt.rtt))
		f.left -= f.open(r.hosts, r.hosts.protocolOf(whole), whole.size, float64(rt.rtt), rounds)
	}
	if early && !r.catchUp(&f, path, r.now-whole.start-r.rampTime(rt, whole.size)) {
		return
	}
	r.long, r.shares = append(r.long, f), append(r.shares, maxmin.Flow{Path: path})
}

// catchUp is the warm start: it moves a flow on to where it would be after sending for
// some time at its usual rate, and reports whether anything is left.
func (r *run) catchUp(f *longFlow, path []int32, sending float64) bool {
	if sending <= 0 {
		return true
	}
	rate := r.usualRate(path)
	if !r.opts.Ideal {
		rate = f.cruiseAt(rate, r.now)
	}
	f.left -= rate * sending
	return f.left > 0
}

// usualRate is what a flow gets on average if links share themselves like processors.
func (r *run) usualRate(path []int32) float64 {
	perByte := 0.0
	for _, i := range path {
		l := &r.plan.links[i]
		perByte = max(perByte, 1/(l.rate*max(1-l.load, 0.1)))
	}
	return 1 / perByte
}

// rampTime is about how long slow start holds a flow back.
func (r *run) rampTime(rt *route, size float64) float64 {
	_, doublings := math.Frexp(min(size/r.hosts.initialWindow, 64))
	return float64(rt.rtt) * float64(max(doublings, 0))
}

func (r *run) setDemands() {
	for i := range r.long {
		f, share := &r.long[i], &r.shares[i]
		f.queued = sum(r.delay, share.Path)
		f.rtt = f.baseRTT + f.queued + sum(r.delay, r.plan.acks(&r.plan.routes[f.index]))
		f.wanted = min(f.allows(r.epoch), f.left)
		share.Rate = min(f.wanted/r.epoch, r.plan.spare[f.narrowest])
	}
}

// pushExcess puts in each bottleneck's buffer what its flows' windows hold beyond their shares.
func (r *run) pushExcess() {
	for i := range r.long {
		f, share := &r.long[i], &r.shares[i]
		if share.Bottleneck == maxmin.Unlimited {
			if f.excess = 0; f.wanted <= share.Rate*r.epoch*(1+1e-9) {
				continue
			}
			share.Bottleneck = f.narrowest
		}
		f.meetShare(share.Rate, r.now, r.epoch)
		f.excess = min(f.wanted-share.Rate*r.epoch, f.beyond(share.Rate, r.epoch))
		r.queues[share.Bottleneck].excess += f.excess
	}
}

// advance books each flow's bytes, retires it if they were its last, and else lets its window respond.
func (r *run) advance() {
	for i := len(r.long) - 1; i >= 0; i-- {
		f, share := &r.long[i], &r.shares[i]
		sent, held := f.wanted, share.Bottleneck != maxmin.Unlimited
		if held {
			sent = share.Rate*r.epoch + f.excess*r.queues[share.Bottleneck].taken
		}
		if r.overflowing {
			if drop := sum(r.drop, share.Path); drop > 0 && draw.Unit(f.random.Uint64()) > math.Exp(-drop*sent/r.hosts.mss) {
				f.lose(r.now)
			}
		}
		if sent >= f.left*(1-1e-9) {
			r.finish(f, share)
			r.retire(i)
			continue
		}
		f.left -= sent
		if f.law == dctcp && r.marked(f, share.Path) {
			f.mark(r.now)
		}
		f.respond(r.hosts.mss, sent, r.now+r.epoch, r.epoch)
	}
}

// marked reports whether a queue on the path is longer than the flow's protocol lets one stand.
func (r *run) marked(f *longFlow, path []int32) bool {
	for _, l := range path {
		if r.queues[l].backlog > f.standing*r.plan.links[l].buffer {
			return true
		}
	}
	return false
}

func (r *run) finish(f *longFlow, share *maxmin.Flow) {
	size, rate := r.cast.flows[f.index].size, r.plan.spare[f.narrowest]
	last := r.epoch
	if share.Bottleneck == maxmin.Unlimited {
		last = min(max(f.timeFor(f.left), f.left/rate), r.epoch)
	}
	duration := r.now + last - f.joined + f.baseRTT/2 + sum(r.delay, share.Path) + f.closing(size, r.hosts.initialWindow, rate) + f.stalled
	r.outcomes[f.index] = 8 * size / max(duration, size/rate)
}

// cutShort records a flow that outlasts the run by the bytes sent in the time so far.
func (r *run) cutShort(f *longFlow) {
	size := r.cast.flows[f.index].size
	sent := size - f.left
	r.outcomes[f.index] = 8 * sent / (r.now - f.joined + f.stalled*sent/size)
}
