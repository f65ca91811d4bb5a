package clp

import (
	"fmt"
	"slices"
	"sync"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/internal/draw"
)

// A stratum is a set of flows that is simulated by itself.
//
// A small fabric is one stratum. A large one has a stratum with every flow through
// each pod's sites, a downscaled one for the rest of each such pod, and another for
// everything else. A link that a stratum does not fill is replaced by a stand-in
// that it does fill (see standins.go), so the work does not grow with the fabric.
type stratum struct {
	source *source
	share  float64 // of its flows that are simulated
	// A flow belongs here if it is in one of these scopes, and in none of those.
	in, notIn []Scope
	// earlier strata count the flows that they share with this one, for the scopes that are not its own.
	earlier []Scope

	// trial is a fixed draw of its flows, on which to judge what a state changes for them.
	trial       []flow
	whenHealthy func() []condition

	exact []fabric.Hop // the links that keep their identity
	index []int32      // by hop: its place in exact, plus one; nil if there are none
}

const (
	// A downscaled stratum has flows enough to fill this many of the fabric's typical links.
	standInsWanted = 12
	// Locality pays on fabrics with several times as many flows as that.
	localityGain = 6
	trialFlows   = 3000
)

func (e *Estimator) stratify() ([]*stratum, error) {
	whole := e.demand.Profile().FlowsPerSecond
	enough := max(standInsWanted*e.typicalLinkRate(), e.flowsWanted()/(e.time.close-e.time.open))
	var strata []*stratum
	if e.opts.WholeFabric || whole < localityGain*enough && e.opts.Downscale == 0 {
		strata = append(strata, e.wholeFabric(1/float64(max(1, e.opts.Downscale))))
	} else {
		strata = e.localStrata(enough)
	}
	for _, s := range strata {
		if flows := s.source.rate() * s.share * e.time.end; flows > maxStratumFlows && (e.opts.WholeFabric || e.opts.Window+e.opts.Warmup+e.opts.Drain > 0) {
			return nil, fmt.Errorf("a sample would hold %.3g flows, and the limit is %.3g: shorten the window or downscale", flows, maxStratumFlows)
		}
	}
	return strata, nil
}

// typicalLinkRate is the flows a second on the link where the average byte is.
func (e *Estimator) typicalLinkRate() float64 {
	sum, squares := 0.0, 0.0
	for _, load := range e.healthy.load {
		sum, squares = sum+load, squares+load*load
	}
	return squares / max(sum, 1e-300) / e.sizes.mean
}

func (e *Estimator) wholeFabric(share float64) *stratum {
	s := &stratum{source: newSource(e.demand, nil), share: share, in: e.scopes[:1]}
	for l := fabric.LinkID(0); share == 1 && int(l) < e.topo.NumLinks(); l++ {
		s.keep(e.topo, l)
	}
	return s
}

func (s *stratum) keep(t *fabric.Topology, l fabric.LinkID) {
	if s.index == nil {
		s.index = make([]int32, 2*t.NumLinks())
	}
	for _, h := range []fabric.Hop{l.Up(), l.Down()} {
		if s.index[h] == 0 {
			s.exact = append(s.exact, h)
			s.index[h] = int32(len(s.exact))
		}
	}
}

func (e *Estimator) localStrata(enough float64) (strata []*stratum) {
	var sites, pods []Scope
	for _, group := range e.sitesByPod() {
		s := &stratum{source: e.sourceFor(group), in: group, earlier: slices.Clone(sites)}
		for _, site := range group {
			for _, l := range e.topo.LinksOf(site.Site) {
				s.keep(e.topo, l)
			}
		}
		strata, sites = append(strata, s), append(sites, group...)
	}
	for _, scope := range e.scopes {
		if scope.Level == Pod {
			in := []Scope{scope}
			strata = append(strata, &stratum{source: e.sourceFor(in), in: in, notIn: sites, earlier: slices.Clone(pods)})
			pods = append(pods, scope)
		}
	}
	strata = append(strata, &stratum{source: newSource(e.demand, nil), in: e.scopes[:1], notIn: slices.Concat(pods, sites)})
	for _, s := range strata {
		s.whenHealthy = sync.OnceValue(func() []condition { return e.conditions(s, e.healthy) })
		switch rate := e.try(s); {
		case s.in[0].Level == Switch:
			s.share = 1
		case e.opts.Downscale > 0:
			s.share = 1 / float64(e.opts.Downscale)
		default:
			s.share = min(1, enough/rate)
		}
	}
	return strata
}

// sitesByPod groups the sites that share links and flows.
func (e *Estimator) sitesByPod() (groups [][]Scope) {
	for _, s := range e.scopes {
		if s.Level != Switch {
			continue
		}
		i := slices.IndexFunc(groups, func(g []Scope) bool { return e.topo.Pod(g[0].Site) == e.topo.Pod(s.Site) })
		if i < 0 {
			i, groups = len(groups), append(groups, nil)
		}
		groups[i] = append(groups[i], s)
	}
	return groups
}

// sourceFor draws every flow of some scopes in one pod, and few others.
func (e *Estimator) sourceFor(scopes []Scope) *source {
	t := e.topo
	pod := t.Pod(scopes[0].Site)
	if pod < 0 {
		return newSource(e.demand, nil)
	}
	var servers []fabric.Node
	for _, s := range scopes {
		// Only a ToR with no link to its own tier carries nothing but its servers' flows.
		own := t.ServersOf(s.Site)
		sideways := slices.ContainsFunc(t.LinksOf(s.Site), func(l fabric.LinkID) bool { return t.Tier(t.Link(l).Ends[0]) == t.Tier(t.Link(l).Ends[1]) })
		if s.Level == Pod || t.Tier(s.Site) > 0 || sideways {
			return newSource(e.demand, func(server fabric.Node) bool { return t.Pod(server) == pod })
		}
		servers = append(servers, own...)
	}
	slices.Sort(servers)
	return newSource(e.demand, func(server fabric.Node) bool {
		_, found := slices.BinarySearch(servers, server)
		return found
	})
}

// try draws a stratum's trial flows, and returns how many a second it has.
func (e *Estimator) try(s *stratum) float64 {
	const most = 50 * trialFlows
	var path []fabric.Hop
	span, drawn := trialFlows/s.source.rate()/4, 0.0
	for n := uint64(0); s.source.rate() > 0 && len(s.trial) < trialFlows && drawn*s.source.rate() < most; n++ {
		s.source.each(seeds{draw.Mix(0, n), n}, 1, span, func(f *flow) {
			if path = e.healthy.state.Route(path[:0], f.from, f.to, f.draw(drawPath)); s.holds(e.topo, f, path) {
				s.trial = append(s.trial, *f)
			}
		})
		drawn += span
	}
	if len(s.trial) == 0 {
		s.source = &source{}
		return 0
	}
	return float64(len(s.trial)) / drawn
}

func (s *stratum) holds(t *fabric.Topology, f *flow, healthy []fabric.Hop) bool {
	return inAny(t, s.in, f, healthy) && !inAny(t, s.notIn, f, healthy)
}

func inAny(t *fabric.Topology, scopes []Scope, f *flow, healthy []fabric.Hop) bool {
	for _, s := range scopes {
		if s.holds(t, f, healthy) {
			return true
		}
	}
	return false
}
