package clp

import (
	"slices"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/internal/buffer"
	"github.com/swarm-rank/swarm/pkg/internal/draw"
)

// A cast is the flows that one sample draws for a stratum.
type cast struct {
	flows   []flow
	members [][]int32 // by scope: the flows that count toward it
	seed    uint64
}

// seedsOf gives each stratum of each sample its own draws.
func (e *Estimator) seedsOf(sample, stratum int) seeds {
	base := draw.Mix(e.opts.Seed, uint64(stratum))
	return seeds{draw.Mix(base, 2*uint64(sample/e.opts.RoutingSamples)), draw.Mix(base, 2*uint64(sample)+1)}
}

// drawCast leaves out the flows that can neither count nor be running once epochs begin.
func (e *Estimator) drawCast(c *cast, s *stratum, seed seeds) {
	c.flows, c.seed = c.flows[:0], seed.routing
	c.members = buffer.Resize(c.members, len(e.scopes))
	for i := range c.members {
		c.members[i] = c.members[i][:0]
	}
	var path []fabric.Hop
	selective := s.in[0].Level != Fabric || len(s.notIn) > 0
	s.source.each(seed, s.share, e.time.end, func(f *flow) {
		counts := e.time.counts(f)
		if !counts && (f.short() || f.size < e.time.slowest*(e.time.begin-f.start-e.time.slowRounds)) {
			return
		}
		if selective || counts && len(e.scopes) > 1 {
			path = e.healthy.state.Route(path[:0], f.from, f.to, f.draw(drawPath))
		}
		if selective && !s.holds(e.topo, f, path) {
			return
		}
		if counts {
			e.enrol(c, s, f, path)
		}
		c.flows = append(c.flows, *f)
	})
}

// enrol adds the flow about to be appended to its scopes. A scope that has a stratum
// of its own takes all it can from there, and the others take each flow from its first.
func (e *Estimator) enrol(c *cast, s *stratum, f *flow, healthy []fabric.Hop) {
	first := !inAny(e.topo, s.earlier, f, healthy)
	for i, scope := range e.scopes {
		elsewhere := scope.Level == s.in[0].Level && !slices.Contains(s.in, scope)
		if !elsewhere && (first || slices.Contains(s.in, scope)) && scope.holds(e.topo, f, healthy) {
			c.members[i] = append(c.members[i], int32(len(c.flows)))
		}
	}
}
