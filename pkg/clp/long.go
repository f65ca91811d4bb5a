package clp

import (
	"github.com/swarm-rank/swarm/pkg/internal/draw"
	"github.com/swarm-rank/swarm/pkg/internal/maxmin"
)

// A longFlow claims a share of its links, up to what its window allows.
type longFlow struct {
	left   float64 // bytes not sent yet
	queued float64 // bytes that wait in its bottleneck's buffer
	// In this epoch: the bytes that its window lets out, those of them beyond its share, and when the last leaves.
	wanted, excess, last float64

	index, narrowest int32
	hops             []int32 // both ways
	window

	joined  float64
	stalled float64 // seconds in the timeouts that random loss causes, from start to finish
	hazard  hazard  // of those that overflows cause
	pacing  float64 // round trips that its protocol adds to slow start with no loss
	random  draw.Stream
}

func (r *run) admitLong(i int) {
	whole, rt := &r.cast.flows[i], &r.plan.routes[i]
	path := r.plan.data(rt)
	early := whole.start < r.time.begin
	if early && rt.drop == 0 && whole.size < r.plan.usualRate(path)*r.timeSending(i) {
		return
	}
	f := longFlow{left: whole.size, joined: r.now, index: int32(i), narrowest: r.plan.narrowest(path), hops: r.plan.bothWays(rt), random: draw.Stream(whole.draw(drawCongestion))}
	if !r.opts.Ideal {
		p, rate := r.hosts.protocolOf(whole), r.plan.links[f.narrowest].rate
		f.law, f.baseRTT, f.pacing = p.law, float64(rt.rtt), p.pacing(whole.size/r.hosts.mss)
		var rounds float64
		rounds, f.stalled = r.hosts.setbacks(whole, rt, f.baseRTT, draw.Unit(whole.draw(drawLoss)))
		f.ceiling, f.pipe = ceilingFor(whole.size, r.hosts.initialWindow, rounds-f.pacing), rate*f.baseRTT
		f.open(r.hosts.initialWindow, r.now, r.plan.burstRate(path), frontBytes(r.hosts.mss, rate, draw.Unit(f.random.Uint64())))
	}
	if early && !r.catchUp(&f, path) {
		return
	}
	r.long, r.shares = append(r.long, f), append(r.shares, maxmin.Flow{Path: path})
}

// For a warm start, a flow sends nothing for so many round trips, and then at least this share of its narrowest link.
const slowRounds, leastUsualShare = 6, 0.1

// catchUp is the warm start: it moves a flow on to where its usual rate
// would have brought it by now, and reports whether anything is left.
func (r *run) catchUp(f *longFlow, path []int32) bool {
	sending := r.timeSending(int(f.index))
	if sending <= 0 {
		return true
	}
	rate := r.plan.usualRate(path)
	if !r.opts.Ideal {
		rate = f.cruiseAt(rate, r.now)
	}
	f.left -= rate * sending
	return f.left > 0
}

// timeSending is a flow's age, less the round trips in which slow start sends next to nothing.
func (r *run) timeSending(i int) float64 {
	return r.now - r.cast.flows[i].start - slowRounds*float64(r.plan.routes[i].rtt)
}

func (r *run) setDemands() {
	perEpoch := 1 / r.epoch
	for i := range r.long {
		f, share := &r.long[i], &r.shares[i]
		if f.wanted = 0; f.left > 0 {
			f.rtt = f.baseRTT + sum(r.delay, f.hops)
			f.wanted, f.last = f.release(r.hosts.mss, r.now, r.now+r.epoch, f.left)
		}
		share.Rate = min((f.queued+f.wanted)*perEpoch, r.plan.spare[f.narrowest])
	}
}

// queueExcess puts in each bottleneck's buffer what its flows' windows have let out beyond their shares.
func (r *run) queueExcess() {
	for i := range r.long {
		f, share := &r.long[i], &r.shares[i]
		f.excess = f.wanted - share.Rate*r.epoch
		if f.queued+f.excess < 1 {
			f.queued, f.excess = 0, 0
			continue
		}
		if share.Bottleneck == maxmin.Unlimited {
			share.Bottleneck = f.narrowest
		}
		if f.excess > 0 && !f.starting && f.rtt < r.epoch {
			// A window overfills its pipe once, not once a round trip.
			withheld := f.excess * (1 - f.rtt/r.epoch)
			f.wanted, f.excess = f.wanted-withheld, f.excess-withheld
		}
		f.queued, f.excess = f.queued+f.excess, max(f.excess, 0)
		q := &r.queues[share.Bottleneck]
		q.held, q.excess = q.held+f.queued, q.excess+f.excess
	}
}

// advance books each flow's bytes and lets its window respond. A flow that
// has sent its last is recorded, and stays only until those have left the buffer.
func (r *run) advance() {
	for i := len(r.long) - 1; i >= 0; i-- {
		f, share := &r.long[i], &r.shares[i]
		if f.left > 0 {
			r.send(f, share)
		}
		if f.left == 0 && f.queued == 0 {
			r.retire(i)
		}
	}
}

func (r *run) send(f *longFlow, share *maxmin.Flow) {
	sent := f.wanted
	if r.overflowing {
		spilt := 0.0
		if f.excess > 0 {
			spilt = f.excess * r.queues[share.Bottleneck].spill
		}
		if f.queued, sent = f.queued-spilt, sent-spilt; f.signal != lost || f.law == bbr {
			sent -= r.meetOverflow(f, share.Path, sent, spilt)
		}
	}
	if f.left -= sent; f.left < 1 {
		f.left = 0
		r.finish(f, share)
		return
	}
	if f.law == dctcp && r.marks(share.Path) {
		f.suffer(marked, r.now, sent/2)
	}
	f.respond(r.hosts.mss, sent, f.wanted-sent, r.now+r.epoch, r.epoch)
}

// meetOverflow tells a flow if it loses packets in this epoch, as one does whose own excess
// found no room. It returns the bytes lost to the overflows of others.
func (r *run) meetOverflow(f *longFlow, path []int32, sent, spilt float64) float64 {
	if spilt > r.hosts.mss {
		f.suffer(lost, r.now, spilt/clumpDrop)
		return 0
	}
	if sent > 0 && r.overflows(path, f.size, f.rtt, sent/f.size, &f.random) {
		f.suffer(lost, r.now, sent)
		r.riskTimeout(&f.hazard, path, f.size, f.rtt, f.left <= f.size, &f.random)
		return clumpDrop * min(sent, f.size)
	}
	return 0
}

// marks reports whether a queue on the path is longer than DCTCP lets one stand.
func (r *run) marks(path []int32) bool {
	for _, l := range path {
		if r.queues[l].backlog > r.hosts.marking*r.plan.links[l].buffer {
			return true
		}
	}
	return false
}

// finish records a flow's throughput, up to the arrival of its last byte.
func (r *run) finish(f *longFlow, share *maxmin.Flow) {
	whole := &r.cast.flows[f.index]
	done := f.last + sum(r.delay, share.Path)
	switch {
	case f.starting:
		// The last burst met half of its round's queueing on the way out, and then takes its own time.
		done = max(done, f.began+(f.frontRTT-f.baseRTT)/2+(f.size-f.owed)/f.burstRate+f.pacing*f.rtt)
	case f.law != bbr:
		// A window that leaves the pipe idle goes at the start of its round, not all through it.
		done -= f.rtt / 2 * max(0, 1-f.size/(f.burstRate*f.rtt))
	}
	if f.signal == lost {
		done += f.rtt * r.hosts.tailRounds(r.hosts.protocolOf(whole), f.size, &f.random)
	}
	r.record(f, whole.size, max(done-f.joined, whole.size/r.plan.links[f.narrowest].rate)+f.baseRTT/2, 1)
}

// cutShort records a flow that outlasts the run by the bytes sent in the time so far.
func (r *run) cutShort(f *longFlow) {
	size := r.cast.flows[f.index].size
	sent := max(0, size-f.left-f.queued)
	r.record(f, sent, r.now-f.joined, sent/size)
}

// record charges a flow this share of its timeouts, on top of the seconds that its bytes took.
func (r *run) record(f *longFlow, bytes, seconds, share float64) {
	seconds += share * f.stalled
	r.outcomes[f.index] = outcome{float32(8 * bytes / seconds), float32(8 * bytes / (seconds + share*f.hazard.stall)), float32(f.hazard.odds)}
}
