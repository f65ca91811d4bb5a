package importer

import (
	"errors"
	"maps"
	"slices"
)

// tiering gives each switch a tier.
type tiering map[*device]int

// switchGraph is the switches and, for each, the switches it is cabled to.
type switchGraph struct {
	switches []*device
	next     map[*device][]*device
}

func (p *plan) switchGraph() switchGraph {
	g := switchGraph{p.all(isSwitch), map[*device][]*device{}}
	for _, sw := range g.switches {
		g.next[sw] = sw.neighbours(isSwitch)
	}
	return g
}

func (g switchGraph) where(keep func(*device) bool) []*device {
	return slices.DeleteFunc(slices.Clone(g.switches), func(sw *device) bool { return !keep(sw) })
}

// spread numbers each switch that has no number yet one higher than its lowest neighbour.
func (g switchGraph) spread(numbers tiering) tiering {
	layers := map[int][]*device{}
	for sw, n := range numbers {
		layers[n] = append(layers[n], sw)
	}
	for len(layers) > 0 {
		n := slices.Min(slices.Collect(maps.Keys(layers)))
		for _, sw := range layers[n] {
			for _, other := range g.next[sw] {
				if _, done := numbers[other]; !done {
					numbers[other], layers[n+1] = n+1, append(layers[n+1], other)
				}
			}
		}
		delete(layers, n)
	}
	return numbers
}

func zeros(switches []*device) tiering {
	numbers := tiering{}
	for _, sw := range switches {
		numbers[sw] = 0
	}
	return numbers
}

var errNoToR = errors.New("cannot tell which switches are the ToRs, since there are no servers and no telling names: give --role PATTERN=tor")

// fromBelow counts tiers up from the ToRs, which is right for nearly every fabric.
func (g switchGraph) fromBelow() (tiering, error) {
	numbers := zeros(g.where(g.isToR))
	for _, sw := range g.where(func(sw *device) bool { return g.isSpineWithServers(sw, numbers) }) {
		delete(numbers, sw)
	}
	g.applyRules(numbers)
	if !slices.Contains(slices.Collect(maps.Values(numbers)), 0) {
		tors := slices.DeleteFunc(g.likelyToRs(), func(sw *device) bool { return sw.tier != nil })
		if len(tors) == 0 {
			return nil, errNoToR
		}
		maps.Copy(numbers, zeros(tors))
	}
	return g.spread(numbers), nil
}

func (g switchGraph) applyRules(numbers tiering) tiering {
	for _, sw := range g.switches {
		if sw.tier != nil {
			numbers[sw] = *sw.tier
		}
	}
	return numbers
}

// fromServers counts tiers up from the servers alone, for a source whose labels mislead.
func (g switchGraph) fromServers() tiering {
	return g.spread(g.applyRules(zeros(g.where(func(sw *device) bool { return len(sw.neighbours(isServer)) > 0 }))))
}

// isToR reports whether a switch has servers or a ToR's label, and is not labelled as higher than a neighbour.
func (g switchGraph) isToR(sw *device) bool {
	below := func(other *device) bool {
		return other.level != noLevel && other.level < sw.level || other.level == noLevel && sw.level > leafLevel && len(other.neighbours(isServer)) > 0
	}
	if sw.level != torLevel && sw.level != leafLevel && len(sw.neighbours(isServer)) == 0 {
		return false
	}
	return !slices.ContainsFunc(g.next[sw], below)
}

// isSpineWithServers recognises an unlabelled spine that a server makes look like a ToR:
// its neighbours are all ToRs, and a switch that is no ToR has just the same ones.
func (g switchGraph) isSpineWithServers(sw *device, tors tiering) bool {
	isToR := func(d *device) bool { _, ok := tors[d]; return ok }
	mine := g.next[sw]
	if sw.level != noLevel || !isToR(sw) || len(mine) < 2 || slices.ContainsFunc(mine, func(d *device) bool { return !isToR(d) }) {
		return false
	}
	return slices.ContainsFunc(g.next[mine[0]], func(twin *device) bool {
		return !isToR(twin) && len(g.next[twin]) == len(mine) &&
			!slices.ContainsFunc(g.next[twin], func(d *device) bool { return !slices.Contains(mine, d) })
	})
}

// likelyToRs picks the ToRs of a fabric with neither servers nor ToR labels: those farthest below the
// labelled top, both of a pair, or the larger side of a leaf-spine.
func (g switchGraph) likelyToRs() []*device {
	if len(g.switches) <= 2 {
		return slices.Clone(g.switches)
	}
	if top := g.top(); len(top) > 0 {
		depth := g.spread(zeros(top))
		deepest := slices.Max(slices.Collect(maps.Values(depth)))
		return g.where(func(sw *device) bool { return depth[sw] == deepest })
	}
	depth := g.spread(zeros(g.switches[:1]))
	small, large := g.where(func(sw *device) bool { return depth[sw] == 1 }), g.where(func(sw *device) bool { return depth[sw] != 1 })
	if len(small) > len(large) {
		small, large = large, small
	}
	sameSide := func(a, b *device) bool { return (depth[a] == 1) == (depth[b] == 1) }
	for _, sw := range large {
		if len(small) == len(large) || len(g.next[sw]) != len(small) || slices.ContainsFunc(g.next[sw], func(d *device) bool { return sameSide(sw, d) }) {
			return nil
		}
	}
	return large
}

// top lists the switches with the highest label, if that is above a leaf's.
func (g switchGraph) top() []*device {
	highest := aggLevel
	for _, sw := range g.switches {
		highest = max(highest, sw.level)
	}
	return g.where(func(sw *device) bool { return sw.level == highest })
}

// fromAbove hangs the fabric from its labelled top. It suits branches of unequal depth, such as a
// leaf with servers and also an access switch below it. It returns nil if there is no such top.
func (g switchGraph) fromAbove() tiering {
	depth := g.spread(zeros(g.top()))
	if len(depth) < len(g.switches) {
		return nil
	}
	deepestFirst := slices.SortedStableFunc(slices.Values(g.switches), func(a, b *device) int { return depth[b] - depth[a] })
	numbers := zeros(g.switches)
	for _, sw := range deepestFirst {
		if sw.tier != nil {
			numbers[sw] = *sw.tier
		}
		for _, other := range g.next[sw] {
			if depth[other] < depth[sw] {
				numbers[other] = max(numbers[other], numbers[sw]+1)
			}
		}
	}
	return numbers
}
