package clp

import (
	"math/bits"

	"github.com/swarm-rank/swarm/pkg/internal/buffer"
	"github.com/swarm-rank/swarm/pkg/internal/draw"
)

// A pool is the stand-ins for one class of links.
//
// A stratum's flows are a few percent of the load on most links that they cross. Packing
// them onto fewer links, each as loaded as a real one, lets them play one another's
// background. This is the downscaling of POP (Narayanan et al., 2021), but it divides
// the number of links and not their capacity, so a flow keeps its rate.
type pool struct {
	flows float64 // long ones that cross the class during the epochs
	links float64 // how many links they fill; the last one in part
	load  float64 // summed over the crossings of all flows
	hops  float64
	first int32
	span  int // a power of two, at least links
}

// addStandIns adds the pools' links to p, and numbers every hop.
func (e *Estimator) addStandIns(p *plan, s *stratum, c *cast, v *view) {
	p.pools = buffer.Zeros(p.pools, len(v.classes))
	e.sizePools(p, s, c, v)
	for i := range p.pools {
		pl := &p.pools[i]
		if pl.hops == 0 {
			continue
		}
		if pl.flows <= 0 || pl.links <= 0 {
			pl.links = 0
		}
		pl.first, pl.span = int32(len(p.links)), 1<<bits.Len(uint(pl.links))
		load := pl.load / pl.hops
		if pl.links > 0 {
			load = pl.flows * e.loadPerLongFlow() / pl.links
		}
		for n := 0.0; n == 0 || n < pl.links; n++ {
			e.addLink(p, &v.classes[i], load, min(1, pl.links-n))
		}
	}
	for i := range p.routes {
		r, key := &p.routes[i], c.flows[i].draw(drawStandIn)
		hops := p.bothWays(r)
		for n, h := range hops {
			if n == int(r.out) {
				key = c.flows[i].key
			}
			if h < 0 {
				hops[n] = p.pools[^h].pick(draw.Mix(key, 16+v.classes[^h].place))
			}
		}
	}
}

// loadPerLongFlow is the load of a link that one long flow crosses during the epochs, on average.
func (e *Estimator) loadPerLongFlow() float64 {
	return e.sizes.mean / max(e.sizes.longFlows, 1e-12) / (e.time.end - e.time.begin)
}

// sizePools also numbers the exact hops, and leaves in each other one the complement of its class.
func (e *Estimator) sizePools(p *plan, s *stratum, c *cast, v *view) {
	each := e.loadPerLongFlow()
	for i := range p.routes {
		r, f := &p.routes[i], &c.flows[i]
		fills, hops := e.fills(f, r), p.bothWays(r)
		for n, h := range p.real[r.first : r.first+int32(r.out+r.back)] {
			if s.index != nil && s.index[h] > 0 {
				hops[n] = s.index[h] - 1
				continue
			}
			hops[n] = ^v.classOf[h]
			pl := &p.pools[v.classOf[h]]
			pl.hops++
			pl.load += v.load[h]
			if fills != 0 && n < int(r.out) {
				pl.flows += fills
				pl.links += fills * min(1, each/v.load[h])
			}
		}
	}
}

// fills is how much a flow adds to its links during the epochs, in average long flows.
// What loss keeps it from sending is taken off, or a site's loss would lighten its far links too.
func (e *Estimator) fills(f *flow, r *route) float64 {
	switch {
	case f.short() || f.start < e.time.begin:
		return 0
	case r.drop == 0:
		return 1
	}
	rate := e.hosts.protocolOf(f).LossLimited(float64(r.drop), float64(r.rtt), 0.5) * e.hosts.mss / float64(r.rtt)
	return 1 - max(0, f.size-rate*(e.time.end-e.time.begin)/2)/e.sizes.meanLong
}

// pick draws by rejection, so that most flows keep their stand-in when the pool changes a little between states.
func (pl *pool) pick(h uint64) int32 {
	for pl.links > 1 {
		if at := draw.Unit(h) * float64(pl.span); at < pl.links {
			return pl.first + int32(at)
		}
		h = draw.Mix(h, 0)
	}
	return pl.first
}
