package fabric

import "github.com/swarm-rank/swarm/pkg/internal/draw"

// Route appends to path the hops from one server to another that a flow with
// this hash takes: a shortest up-then-down path, drawn by the ECMP or WCMP weights.
// It appends nothing if there is none. A switch with a way down always takes it,
// even where a link that skips a tier would make going up as short.
//
// One hash takes the same path in two states unless a switch on its way has lost
// that choice or weighs it less, so states differ only in the flows that must move.
func (s *State) Route(path []Hop, from, to Node, hash uint64) []Hop {
	r, t, start := s.router(), s.topo, len(path)
	d := r.toServer(to)
	h := r.leave(from, d, draw.Mix(hash, 0))
	if h == noHop {
		return path
	}
	path = append(path, h)
	sw := t.into[h]
	if sw != d.tor {
		for d.entries[sw].distance > 0 {
			h = r.forward(d.table, sw, draw.Mix(hash, uint64(len(path)-start)))
			path, sw = append(path, h), t.into[h]
		}
		if d.tor != noTor {
			path, sw = append(path, r.enterTor(d.ways[d.entries[sw].first], draw.Mix(hash, torDraw))), d.tor
		}
	}
	if h = r.enterServer(sw, to, draw.Mix(hash, serverDraw)); h == noHop {
		return path[:start]
	}
	return append(path, h)
}

const (
	noHop Hop = -1
	// The last two choices use draws that no hop count reaches.
	torDraw, serverDraw = 100, 101
)

// choose draws an index below n by weight, of which top is the greatest. It draws
// evenly and rejects, so that lowering one weight moves only flows that had it.
func choose(n int, top float32, hash uint64, weight func(int) float32) int {
	for {
		i := draw.Below(hash, n)
		if draw.Low(hash)*float64(top) < float64(weight(i)) {
			return i
		}
		hash = draw.Mix(hash, 0)
	}
}

// chooseAny is choose where the greatest weight is not known. It returns -1 if all are 0.
func chooseAny(n int, hash uint64, weight func(int) float32) int {
	top := float32(0)
	for i := range n {
		top = max(top, weight(i))
	}
	if top == 0 {
		return -1
	}
	return choose(n, top, hash, weight)
}

func (r *router) forward(tab *table, sw Node, hash uint64) Hop {
	e, choices := &tab.entries[sw], r.choices(tab, sw)
	if e.allChoose {
		return choices[draw.Below(hash, len(choices))]
	}
	return choices[choose(len(choices), e.top, hash, func(i int) float32 { return r.share(tab, sw, choices[i]) })]
}

// leave picks a server's uplink toward d.
func (r *router) leave(server Node, d *destination, hash uint64) Hop {
	t := r.topo
	first, end := t.serverLinks(server)
	if end == first+1 {
		if sw := t.into[first.Up()]; r.weight[first] == 0 || sw != d.tor && d.entries[sw].distance == unreachable {
			return noHop
		}
		return first.Up()
	}
	nearest := r.nearest(server, d.table)
	i := chooseAny(int(end-first), hash, func(i int) float32 {
		if l := first + LinkID(i); t.into[l.Up()] == d.tor {
			return r.weight[l]
		}
		return r.uplinkShare(first+LinkID(i), d.table, nearest)
	})
	if i < 0 {
		return noHop
	}
	return (first + LinkID(i)).Up()
}

// nearest is the least distance to the table's gates from a switch to which the server has a live link.
func (r *router) nearest(server Node, tab *table) uint8 {
	nearest := uint8(unreachable)
	for l, end := r.topo.serverLinks(server); l < end; l++ {
		if r.weight[l] > 0 {
			nearest = min(nearest, tab.entries[r.topo.into[l.Up()]].distance)
		}
	}
	return nearest
}

func (r *router) uplinkShare(l LinkID, tab *table, nearest uint8) float32 {
	e := &tab.entries[r.topo.into[l.Up()]]
	if e.distance != nearest || nearest == unreachable {
		return 0
	}
	if !r.wcmp {
		return r.weight[l]
	}
	return r.weight[l] * e.mass
}

// enterTor picks among the links down from a gate, of which one at least is live.
func (r *router) enterTor(ways []Hop, hash uint64) Hop {
	if len(ways) == 1 {
		return ways[0]
	}
	return ways[chooseAny(len(ways), hash, func(i int) float32 { return r.weight[ways[i].Link()] })]
}

func (r *router) enterServer(from, server Node, hash uint64) Hop {
	first, end := r.topo.serverLinks(server)
	if end == first+1 && r.weight[first] > 0 {
		return first.Down()
	}
	i := chooseAny(int(end-first), hash, func(i int) float32 {
		if l := first + LinkID(i); r.topo.into[l.Up()] == from {
			return r.weight[l]
		}
		return 0
	})
	if i < 0 {
		return noHop
	}
	return (first + LinkID(i)).Down()
}
