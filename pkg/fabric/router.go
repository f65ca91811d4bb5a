package fabric

import (
	"encoding/binary"
	"math"
	"slices"
	"sync"
	"sync/atomic"
)

// A router holds a state's routing tables. It builds each when first needed,
// and destinations with the same gates share one: in a Clos, a whole pod does.
type router struct {
	*State
	weight []float32 // by link: 0 if out, else 1 under ECMP, or a share of the fastest link

	byRack []atomic.Pointer[destination]
	odd    map[Node]*destination // servers whose links differ from what their rack's others have

	mu     sync.Mutex
	tables map[string]func() *table
}

// A destination is the last part of every path to some servers.
type destination struct {
	*table
	// tor is their only switch if the table leads to its parents, and noTor if it leads to their own switches.
	tor Node
	// ways lists the links down to tor, by gate.
	ways [][]Hop
}

const noTor Node = -1

func (s *State) newRouter() *router {
	t := s.topo
	r := &router{State: s, weight: s.linkWeights(), odd: map[Node]*destination{}, tables: map[string]func() *table{}}
	r.byRack = make([]atomic.Pointer[destination], len(t.racks))
	for _, rack := range t.racks {
		if len(rack.Switches) == 1 {
			continue // there is only one way in, whatever it weighs
		}
		usual := r.serverGates(rack.Servers[0])
		for _, server := range rack.Servers[1:] {
			if gates := r.serverGates(server); !slices.Equal(gates, usual) {
				r.odd[server] = &destination{table: r.tableFor(gates), tor: noTor}
			}
		}
	}
	return r
}

func (s *State) linkWeights() []float32 {
	t := s.topo
	weight := make([]float32, len(t.links))
	fastest := 0.0
	if s.wcmp {
		for l := range t.links {
			fastest = max(fastest, float64(t.links[l].Capacity))
		}
	}
	for l := range LinkID(len(weight)) {
		switch {
		case !s.Live(l):
		case s.wcmp:
			weight[l] = share32(s.Capacity(l) / fastest)
		default:
			weight[l] = 1
		}
	}
	for l := range s.weights {
		uplinks := t.Uplinks(t.links[l].Ends[0])
		heaviest, top := 1, 0.0
		for _, up := range uplinks {
			heaviest, top = max(heaviest, s.weights[up]), max(top, float64(t.links[up].Capacity))
		}
		for _, up := range uplinks {
			if s.Live(up) {
				weight[up] = share32(top / fastest * float64(max(1, s.weights[up])) / float64(heaviest))
			}
		}
	}
	return weight
}

// share32 keeps a live link's weight large enough that products along a path do not round to 0.
func share32(w float64) float32 { return float32(max(w, 1e-4)) }

// addGate merges parallel links to one switch.
func (r *router) addGate(gates []gate, h Hop) []gate {
	at, w := r.topo.into[h], float64(r.weight[h.Link()])
	i := slices.IndexFunc(gates, func(g gate) bool { return g.at == at })
	switch {
	case i < 0:
		return append(gates, gate{at, w})
	case r.wcmp:
		gates[i].weight += w
	default:
		gates[i].weight = max(gates[i].weight, w)
	}
	return gates
}

func (r *router) serverGates(server Node) (gates []gate) {
	for l, end := r.topo.serverLinks(server); l < end; l++ {
		gates = r.addGate(gates, l.Up())
	}
	return gates
}

func (r *router) tableFor(gates []gate) *table {
	var key []byte
	for _, g := range gates {
		key = binary.LittleEndian.AppendUint32(key, uint32(g.at))
		key = binary.LittleEndian.AppendUint64(key, math.Float64bits(g.weight))
	}
	r.mu.Lock()
	build := r.tables[string(key)]
	if build == nil {
		build = sync.OnceValue(func() *table { return r.newTable(gates) })
		r.tables[string(key)] = build
	}
	r.mu.Unlock()
	return build()
}

func (r *router) toServer(server Node) *destination {
	if len(r.odd) > 0 {
		if d := r.odd[server]; d != nil {
			return d
		}
	}
	return r.toRack(r.topo.RackOf(server))
}

func (r *router) toRack(i int) *destination {
	if d := r.byRack[i].Load(); d != nil {
		return d
	}
	rack := r.topo.racks[i]
	d := &destination{tor: noTor}
	var gates []gate
	switch sw := rack.Switches[0]; {
	case len(rack.Switches) > 1:
		gates = r.serverGates(rack.Servers[0])
	case r.topo.waysDown[i] != nil:
		d.tor, d.ways = sw, r.topo.waysDown[i]
		for _, h := range r.topo.rises[sw] {
			gates = r.addGate(gates, h)
		}
	default:
		gates = []gate{{sw, 1}}
	}
	d.table = r.tableFor(gates)
	r.byRack[i].Store(d)
	return d
}

// findWaysDown lists, for each rack under one plain ToR, the links down to it from each parent in turn.
// They are the same in every state, which keeps them in the processor's cache.
func (t *Topology) findWaysDown() {
	t.waysDown = make([][][]Hop, len(t.racks))
	for i, rack := range t.racks {
		sw := rack.Switches[0]
		if len(rack.Switches) > 1 || !t.plainTor(sw) {
			continue
		}
		ways := make([][]Hop, 0, len(t.rises[sw]))
		for _, h := range t.rises[sw] {
			at := slices.IndexFunc(ways, func(down []Hop) bool { return t.into[down[0]^1] == t.into[h] })
			if at < 0 {
				at, ways = len(ways), append(ways, nil)
			}
			ways[at] = append(ways[at], h^1)
		}
		t.waysDown[i] = ways
	}
}

// plainTor reports whether the only way to a switch from another is down from
// one of its parents, and no server under it has a way round it.
func (t *Topology) plainTor(sw Node) bool {
	for _, l := range t.attached[sw] {
		if lower := t.links[l].Ends[0]; t.IsServer(lower) && len(t.racks[t.RackOf(lower)].Switches) > 1 {
			return false
		}
	}
	return len(t.falls[sw]) == 0 && !slices.ContainsFunc(t.rises[sw], func(h Hop) bool { return t.sameTier(h.Link()) })
}
