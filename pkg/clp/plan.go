package clp

import (
	"slices"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/internal/buffer"
)

// A plan is a cast routed through one state, on links numbered from 0.
type plan struct {
	routes []route // by flow
	hops   []int32
	links  []link
	// spare is what each link has for long flows, in bytes of payload a second.
	spare []float64

	real    []fabric.Hop // what hops stands for
	pools   []pool
	feeders []int32 // by link
}

// A route is a flow's two paths. A flow that has none has no hops.
type route struct {
	first         int32 // into hops: the data's, then the acknowledgements'
	out, back     uint8
	rtt           float32 // propagation
	drop, ackDrop float32
}

func (p *plan) data(r *route) []int32 { return p.hops[r.first : r.first+int32(r.out)] }
func (p *plan) bothWays(r *route) []int32 {
	return p.hops[r.first : r.first+int32(r.out)+int32(r.back)]
}
func (p *plan) acks(r *route) []int32 {
	return p.hops[r.first+int32(r.out) : r.first+int32(r.out)+int32(r.back)]
}

// A link is one direction of a simulated cable.
type link struct {
	rate   float64 // bytes of payload a second
	buffer float64 // seconds
	// steady is the utilisation by traffic that takes no part in the epochs: short flows, and other strata.
	steady float64
	// steadyFlows is how many long flows that utilisation keeps active.
	steadyFlows int
	// load is the expected utilisation by all traffic.
	load float64
	// smooth says that all of its flows come from one link that is no faster, so that nothing can queue here.
	smooth bool
}

// leastSpare is the share of a link that long flows get however much steady traffic it has.
const leastSpare = 0.03

// route fills p with the cast's paths through a state.
func (e *Estimator) route(p *plan, s *stratum, c *cast, v *view) {
	p.routes, p.real = slices.Grow(p.routes[:0], len(c.flows)), p.real[:0]
	for i := range c.flows {
		var r route
		r, p.real = e.routeFlow(p.real, v.state, &c.flows[i])
		p.routes = append(p.routes, r)
	}
	p.hops = buffer.Resize(p.hops, len(p.real))
	p.links, p.spare = p.links[:0], p.spare[:0]
	e.addExact(p, s, v)
	if len(s.exact) == len(v.load) {
		for i, h := range p.real {
			p.hops[i] = int32(h)
		}
	} else {
		e.addStandIns(p, s, c, v)
	}
	if len(s.exact) > 0 {
		p.findSmooth(int32(len(s.exact)))
	}
}

// findSmooth marks the links on which no traffic merges. Only the first so many, the exact
// ones, can be or feed such a link: flows pick stand-ins at random.
func (p *plan) findSmooth(exact int32) {
	const unused, several = -1, -2
	p.feeders = buffer.Resize(p.feeders, len(p.links))
	for l := range p.feeders {
		p.feeders[l] = unused
	}
	for i := range p.routes {
		before := int32(several)
		for _, l := range p.data(&p.routes[i]) {
			if p.feeders[l] == unused {
				p.feeders[l] = before
			} else if p.feeders[l] != before {
				p.feeders[l] = several
			}
			before = l
		}
	}
	for l, feeder := range p.feeders[:exact] {
		if feeder >= 0 && feeder < exact && p.links[feeder].rate <= p.links[l].rate {
			// The slack makes the feeder the bottleneck when the two are equally full.
			p.links[l].smooth, p.spare[l] = true, p.spare[l]*(1+1e-6)
		}
	}
}

// routeFlow appends a flow's paths to hops.
func (e *Estimator) routeFlow(hops []fabric.Hop, s *fabric.State, f *flow) (route, []fabric.Hop) {
	r, first := route{first: int32(len(hops))}, len(hops)
	from, to := f.ends(s)
	hops = s.Route(hops, from, to, f.draw(drawPath))
	if r.out = uint8(len(hops) - first); r.out == 0 || e.opts.Ideal {
		return r, hops
	}
	hops = s.Route(hops, to, from, f.draw(drawAckPath))
	r.back = uint8(len(hops)-first) - r.out
	for i, h := range hops[first:] {
		r.rtt += e.delay[h.Link()]
		if drop := float32(s.Drop(h)); drop > 0 && i < int(r.out) {
			r.drop += drop - r.drop*drop
		} else if drop > 0 {
			r.ackDrop += drop - r.ackDrop*drop
		}
	}
	return r, hops
}

// addExact adds the links that keep their identity. A state may send a site flows that
// would not cross it in the healthy fabric; the stratum lacks those, so they count as steady.
func (e *Estimator) addExact(p *plan, s *stratum, v *view) {
	simulated := 1.0
	if s.in[0].Level == Switch {
		before, now := 0.0, 0.0
		for _, site := range s.in {
			before, now = before+e.healthy.through(site.Site), now+v.through(site.Site)
		}
		if now > before {
			simulated = before / now
		}
	}
	for _, h := range s.exact {
		e.addLink(p, &v.classes[v.classOf[h]], v.load[h], simulated)
	}
}

// addLink adds a link with this load, of which the stratum has the share simulated.
func (e *Estimator) addLink(p *plan, c *class, load, simulated float64) {
	rate := max(c.capacity, 1)
	l := link{rate: rate, buffer: c.buffer / rate}
	if !e.opts.Ideal {
		l.rate *= e.hosts.payloadShare
	}
	l.load = load / l.rate
	l.steady = l.load * (1 - simulated*(1-e.sizes.shortBytes))
	l.steadyFlows = int(0.5 + l.steady/max(1-l.steady, leastSpare))
	p.links, p.spare = append(p.links, l), append(p.spare, l.rate*max(1-l.steady, leastSpare))
}
