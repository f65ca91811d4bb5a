package ranking

import (
	"math"
	"slices"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking/internal/weights"
)

func isWCMP(m fabric.Mitigation) bool { return m.Action == fabric.WCMP }

var plainWCMP = set{{Action: fabric.WCMP}}

// routings lists a set as it is, with the WCMP in force, with WCMP by capacity, and with weights
// optimised around some choices. It leaves out the last two if they move next to no traffic.
func (t *trial) routings(s set, choices []choice) []set {
	routings := []set{s, t.merge(s, t.standingFor(choices).filter(isWCMP))}
	if !slices.ContainsFunc(choices, func(c choice) bool { return c.reweighs }) {
		return routings
	}
	byCapacity := t.merge(s, plainWCMP)
	loads := t.loads(byCapacity)
	if differ(loads, t.loads(s)) {
		routings = append(routings, byCapacity)
	}
	if weighted := t.merge(s, t.optimise(byCapacity, choices, loads)); weighted.key() != s.key() && differ(loads, t.loads(weighted)) {
		routings = append(routings, weighted)
	}
	return routings
}

// merge is the union of two sets, less any weights in b for a switch that a weighs
// already, and less a new wcmp by capacity that weights imply.
func (r *ranker) merge(a, b set) set {
	weighed := map[fabric.Node]bool{}
	for _, m := range a {
		for _, w := range m.Weights {
			weighed[r.site(w.Place)] = true
		}
	}
	merged := union(a, b.filter(func(m fabric.Mitigation) bool {
		return !slices.ContainsFunc(m.Weights, func(w fabric.Weight) bool { return weighed[r.site(w.Place)] })
	}))
	if len(merged.filter(isWCMP)) > 1 && !r.inForce.has(plainWCMP[0]) {
		return merged.without(plainWCMP)
	}
	return merged
}

// loads is each hop's expected load over the worlds.
func (t *trial) loads(s set) []float64 {
	mean := make([]float64, 2*t.topo.NumLinks())
	for w, state := range t.states(s) {
		for h, load := range t.demand.Loads(state) {
			mean[h] += t.worlds[w].probability * load
		}
	}
	return mean
}

func differ(a, b []float64) bool {
	const share, bitsPerSecond = 0.02, 1
	for h := range a {
		if math.Abs(a[h]-b[h]) > share*max(a[h], b[h])+bitsPerSecond {
			return true
		}
	}
	return false
}

// optimise returns a wcmp with weights for each switch that has a faulty uplink among the choices.
func (t *trial) optimise(s set, choices []choice, loads []float64) (optimised set) {
	states := t.states(s)
	for _, sw := range t.weighable(choices) {
		var places []fabric.Place
		var uplinks []weights.Uplink
		faulty := false
		for _, l := range t.topo.Uplinks(sw) {
			if u := t.uplink(l, states, loads); u.Capacity > 0 {
				places, uplinks = append(places, t.topo.LinkPlace(l)), append(uplinks, u)
				faulty = faulty || u.Stall > 0 || u.Capacity < 0.999*float64(t.topo.Link(l).Capacity)
			}
		}
		m := fabric.Mitigation{Action: fabric.WCMP}
		for i, weight := range weights.Optimise(uplinks, t.options.WCMPTable) {
			m.Weights = append(m.Weights, fabric.Weight{Place: places[i], Weight: weight})
		}
		if m, err := t.topo.CheckMitigation(m); err == nil && faulty && len(m.Weights) > 1 {
			optimised = append(optimised, m)
		}
	}
	return union(optimised)
}

// weighable lists the switches that could steer around the choices' failures: a link's lower switch,
// or those under a switch, unless they are too many to reprogram for one failure.
func (t *trial) weighable(choices []choice) (switches []fabric.Node) {
	const mostBelow = 32
	for _, c := range choices {
		switch at := t.find(c.failure.Place); {
		case !c.reweighs:
		case at.Link != fabric.NoLink:
			switches = append(switches, at.Switch)
		default:
			if below := t.switchesBelow(at.Switch); len(below) <= mostBelow {
				switches = append(switches, below...)
			}
		}
	}
	slices.Sort(switches)
	return slices.Compact(switches)
}

func (t *trial) switchesBelow(sw fabric.Node) (below []fabric.Node) {
	for _, l := range t.topo.LinksOf(sw) {
		if lower := t.topo.Link(l).Ends[0]; !t.topo.IsServer(lower) && t.topo.Tier(lower) < t.topo.Tier(sw) {
			below = append(below, lower)
		}
	}
	return below
}

// uplink describes a link to the optimiser, as it is on average over the worlds.
func (t *trial) uplink(l fabric.LinkID, states []*fabric.State, loads []float64) weights.Uplink {
	const hopsThereAndBack = 12 // across three tiers
	profile := t.demand.Profile()
	tcp := profile.Filled()
	flows := weights.Flows{
		MeanBits: 8 * profile.Sizes.Points().Mean(), SegmentBits: 8 * float64(tcp.MSS),
		RTT: hopsThereAndBack * float64(t.topo.Link(l).Delay), MinRTO: float64(tcp.MinRTO),
	}
	u := weights.Uplink{Load: [2]float64{loads[l.Up()], loads[l.Down()]}}
	for w, state := range states {
		u.Capacity += t.worlds[w].probability * state.Capacity(l)
		u.Stall += t.worlds[w].probability * flows.Stall(max(state.Drop(l.Up()), state.Drop(l.Down())))
	}
	return u
}
