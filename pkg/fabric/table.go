package fabric

import (
	"math"
	"slices"
)

const unreachable = math.MaxUint8

// A gate is a switch from which a destination is reached without further choice
// of direction, and the weight of the ways from there. A dead gate weighs 0.
type gate struct {
	at     Node
	weight float64
}

// A table routes every switch toward a set of gates.
type table struct {
	entries []entry
	falls   []Hop // the entries' ways down, whether live or not
}

type entry struct {
	mass      float32 // the sum over the shortest paths of the product of their weights; 1 under ECMP
	top       float32 // the heaviest choice
	first     int32   // into falls; of a gate, its place among the gates
	count     int32
	distance  uint8
	descends  bool // the shortest paths from here go only down
	allChoose bool // every choice has the top weight
}

func (r *router) newTable(gates []gate) *table {
	t := r.topo
	tab := &table{entries: make([]entry, len(t.tier))}
	for i := range tab.entries {
		tab.entries[i].distance = unreachable
	}
	above := r.listFalls(tab, gates)
	for i, g := range gates {
		if g.weight > 0 {
			tab.entries[g.at] = entry{mass: float32(g.weight), first: int32(i), descends: true}
		}
	}
	for _, sw := range above {
		if e := &tab.entries[sw]; e.distance == unreachable {
			e.descends = true
			r.settle(tab, sw)
			e.descends = e.distance != unreachable
		}
	}
	for _, sw := range slices.Backward(t.byTier) {
		if !tab.entries[sw].descends {
			r.settle(tab, sw)
		}
	}
	return tab
}

// listFalls records the ways down toward the gates, and returns the switches that have any, lowest first.
// Dead links are listed too, so that losing one does not renumber the others and rehash their flows.
func (r *router) listFalls(tab *table, gates []gate) (above []Node) {
	t := r.topo
	ways, inCone := map[Node][]Hop{}, make([]bool, len(t.tier))
	for _, g := range gates {
		inCone[g.at] = true
	}
	for _, sw := range t.byTier {
		if !inCone[sw] {
			continue
		}
		if len(ways[sw]) > 0 {
			above = append(above, sw)
			e := &tab.entries[sw]
			e.first, e.count = int32(len(tab.falls)), int32(len(ways[sw]))
			tab.falls = append(tab.falls, ways[sw]...)
		}
		for _, h := range t.rises[sw] {
			if next := t.into[h]; t.tier[next] > t.tier[sw] {
				inCone[next], ways[next] = true, append(ways[next], h^1)
			}
		}
	}
	return above
}

// choices lists the hops that a switch considers, of which some may weigh nothing.
func (r *router) choices(tab *table, sw Node) []Hop {
	if e := &tab.entries[sw]; e.descends {
		return tab.falls[e.first : e.first+e.count]
	}
	return r.topo.rises[sw]
}

// onward is the entry that a hop from sw leads to, or nil if a path may not go that way.
func (r *router) onward(tab *table, sw Node, h Hop) *entry {
	to := r.topo.into[h]
	next := &tab.entries[to]
	if r.weight[h.Link()] == 0 || next.distance == unreachable || !next.descends && r.topo.tier[to] <= r.topo.tier[sw] {
		return nil
	}
	return next
}

// share is the weight of a choice at a settled switch.
func (r *router) share(tab *table, sw Node, h Hop) float32 {
	next := r.onward(tab, sw, h)
	if next == nil || next.distance+1 != tab.entries[sw].distance {
		return 0
	}
	return r.weight[h.Link()] * next.mass
}

// settle fills a switch's entry from those of its choices.
func (r *router) settle(tab *table, sw Node) {
	e, choices := &tab.entries[sw], r.choices(tab, sw)
	atTop := 0
	for _, h := range choices {
		next := r.onward(tab, sw, h)
		if next == nil || next.distance >= e.distance {
			continue
		}
		if next.distance+1 < e.distance {
			e.distance, e.mass, e.top = next.distance+1, 0, 0
		}
		w := r.weight[h.Link()] * next.mass
		e.mass += w
		if w > e.top {
			e.top, atTop = w, 0
		}
		if w == e.top {
			atTop++
		}
	}
	e.allChoose = atTop == len(choices)
	if !r.wcmp {
		e.mass = 1
	}
}
