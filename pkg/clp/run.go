package clp

import (
	"context"
	"math"

	"github.com/swarm-rank/swarm/pkg/internal/maxmin"
)

// A run plays a plan in epochs. Its buffers are kept, so that a warm one allocates nothing.
type run struct {
	*Estimator
	cast     *cast
	plan     *plan
	outcomes []outcome // by flow

	now, epoch float64
	arrived    int

	long   []longFlow
	shares []maxmin.Flow // by long flow
	solver maxmin.Solver
	short  []shortFlow

	queues []queue
	delay  []float32 // by link: the queueing that a packet meets now, in seconds
	drop   []float32 // by link: the share of packets that overflow now
	// overflowing is whether any drop is above 0.
	overflowing bool
}

// An overloaded fabric keeps ever more flows active. Each time a run has spent
// this many steps a flow, its epochs double, which bounds its work.
const stepsPerFlow, leastSteps = 150, 100_000

func (r *run) play(ctx context.Context, e *Estimator, c *cast, p *plan, outcomes []outcome) error {
	r.Estimator, r.cast, r.plan, r.outcomes = e, c, p, outcomes
	r.now, r.epoch, r.arrived = e.time.begin, e.time.epoch, 0
	r.long, r.shares, r.short = r.long[:0], r.shares[:0], r.short[:0]
	r.solver.Approximate = e.opts.Approximate
	r.resetQueues()
	budget, spent := leastSteps+stepsPerFlow*len(c.flows), 0
	for n := 0; r.now < e.time.end; n++ {
		if n%16 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		r.admit()
		r.step()
		if spent += len(r.long); spent > budget && e.opts.Epoch == 0 {
			r.epoch, spent = 2*r.epoch, 0
		}
		r.now += r.epoch
		r.skipIdle()
	}
	r.stepShort(math.Inf(1))
	for i := range r.long {
		if r.long[i].left > 0 {
			r.cutShort(&r.long[i])
		}
	}
	return nil
}

// admit starts each flow at the nearest boundary between epochs.
func (r *run) admit() {
	for ; r.arrived < len(r.cast.flows); r.arrived++ {
		f, rt := &r.cast.flows[r.arrived], &r.plan.routes[r.arrived]
		switch {
		case f.start >= r.now+r.epoch/2 && r.now+r.epoch < r.time.end:
			return
		case rt.out == 0 || !r.opts.Ideal && max(rt.drop, rt.ackDrop) > hopelessDrop:
			r.outcomes[r.arrived] = certain(0)
			if f.short() {
				r.outcomes[r.arrived] = certain(giveUpTimeouts * r.hosts.minRTO)
			}
		case f.short():
			r.admitShort(r.arrived)
		default:
			r.admitLong(r.arrived)
		}
	}
}

// step is one epoch: demands, fair shares, queues, progress.
func (r *run) step() {
	if r.opts.Ideal {
		r.stepIdeal()
		return
	}
	r.setDemands()
	loads := r.solver.Solve(r.plan.spare, r.shares)
	r.queueExcess()
	r.updateQueues(loads)
	r.advance()
	r.stepShort(r.now + r.epoch/2)
}

// skipIdle jumps over whole epochs in which nothing runs.
func (r *run) skipIdle() {
	if len(r.long)+len(r.short) > 0 {
		return
	}
	next := r.time.end
	if r.arrived < len(r.cast.flows) {
		next = r.cast.flows[r.arrived].start
	}
	if idle := math.Floor((next-r.now)/r.epoch) - 1; idle > 0 {
		r.now += idle * r.epoch
	}
}

// retire removes the i-th long flow, putting the last in its place.
func (r *run) retire(i int) {
	last := len(r.long) - 1
	r.long[i], r.shares[i] = r.long[last], r.shares[last]
	r.long, r.shares = r.long[:last], r.shares[:last]
}
