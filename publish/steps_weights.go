package publish

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/schemas"
)

const (
	topWeight = 100  // the heaviest next hop's, as in FRR
	maxHops   = 2048 // in all the groups of a step
)

// groups returns the weights that a desired set gives the uplinks of each switch, where they differ.
func (r *review) groups(desired []fabric.Mitigation) (groups []schemas.Group, omitted bool) {
	located := slices.DeleteFunc(r.job.Failures(), func(f fabric.Failure) bool { return len(f.Places) > 0 })
	state, far, hops := r.overlay(located, desired), r.soundestRacks(located, desired), 0
	for sw := range fabric.Node(r.topo.NumSwitches()) {
		i := slices.IndexFunc(far, func(rack fabric.Rack) bool { return r.topo.Pod(rack.Switches[0]) != r.topo.Pod(sw) })
		if i < 0 || r.topo.Pod(sw) < 0 {
			continue
		}
		group := r.group(sw, state.Split(sw, far[i].Servers[0]))
		if !slices.ContainsFunc(group.Hops, func(h schemas.NextHop) bool { return h.Weight != topWeight }) {
			continue
		}
		if groups, hops = append(groups, group), hops+len(group.Hops); hops > maxHops {
			return nil, true
		}
	}
	return groups, false
}

// soundestRacks orders the racks by how little is wrong in their pod, and then at their own switch. The way to a sound
// rack in another pod shows how a switch weighs its uplinks in general.
func (r *review) soundestRacks(failures []fabric.Failure, set []fabric.Mitigation) []fabric.Rack {
	inPod, atSwitch := map[int]int{}, map[fabric.Node]int{}
	count := func(p fabric.Place) {
		if at, err := r.topo.Find(p); err == nil {
			inPod[r.topo.Pod(at.Switch)]++
			atSwitch[at.Switch]++
		}
	}
	for _, f := range failures {
		count(f.Place)
	}
	for _, m := range set {
		count(m.Place)
	}
	return slices.SortedStableFunc(slices.Values(r.topo.Racks()), func(a, b fabric.Rack) int {
		x, y := a.Switches[0], b.Switches[0]
		return cmp.Or(inPod[r.topo.Pod(x)]-inPod[r.topo.Pod(y)], atSwitch[x]-atSwitch[y])
	})
}

func (r *review) group(sw fabric.Node, shares map[fabric.LinkID]float64) schemas.Group {
	group, top := schemas.Group{Device: r.topo.NodeName(sw)}, 0.0
	for _, share := range shares {
		top = max(top, share)
	}
	for _, l := range slices.Sorted(maps.Keys(shares)) {
		if near, far := r.ends(l, sw); shares[l] > 0 {
			group.Hops = append(group.Hops, schemas.NextHop{Port: near.Port, Peer: far, Weight: max(1, int(math.Round(topWeight*shares[l]/top)))})
		}
	}
	return group
}
