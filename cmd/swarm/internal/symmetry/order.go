package symmetry

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"slices"
)

// graph has coloured nodes and edges. A colour is a hash of all that is known to set a node apart.
type graph struct {
	colours []uint64
	edges   []edge
}

type edge struct {
	a, b   int
	colour uint64
}

func colourOf(facts ...any) uint64 {
	hash := fnv.New64a()
	fmt.Fprintln(hash, facts...)
	return hash.Sum64()
}

// mix is SplitMix64's finaliser, over two values.
func mix(a, b uint64) uint64 {
	x := a*0x9e3779b97f4a7c15 + b
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// order lists the nodes in an order that depends on the graph's shape and not on their numbers, provided that nodes
// which look alike from every distance are alike, as in a Clos. Otherwise it is just some order.
// It is colour refinement, with one of the nodes that are still alike singled out each time that stalls.
func (g *graph) order() []int {
	for alike, found := g.refine(); found; alike, found = g.refine() {
		g.colours[slices.Index(g.colours, alike)] = mix(alike, 1)
	}
	order := make([]int, len(g.colours))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(g.colours[a], g.colours[b]) })
	return order
}

// refine adds each node's neighbours to its colour until that tells no more apart. It returns the least colour that two still share.
func (g *graph) refine() (alike uint64, found bool) {
	scratch := make([]uint64, len(g.colours))
	for before := 0; ; {
		clear(scratch)
		for _, e := range g.edges {
			scratch[e.a] += mix(g.colours[e.b], e.colour)
			scratch[e.b] += mix(g.colours[e.a], e.colour)
		}
		for n, around := range scratch {
			g.colours[n] = mix(g.colours[n], around)
		}
		copy(scratch, g.colours)
		slices.Sort(scratch)
		distinct := len(scratch)
		for i := len(scratch) - 1; i > 0; i-- {
			if scratch[i] == scratch[i-1] {
				alike, distinct = scratch[i], distinct-1
			}
		}
		if distinct <= before || distinct == len(scratch) {
			return alike, distinct < len(scratch)
		}
		before = distinct
	}
}
