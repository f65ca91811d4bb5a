package fabric

import "slices"

// Spread adds to load, by hop, the expected traffic on links between switches
// when each rack i sends from[i] x to[j] to each other rack j. A rack is routed as
// its first server is, and traffic with no path is left out.
// It takes one pass over the links for each pod that receives anything.
func (s *State) Spread(load, from, to []float64) {
	r := s.router()
	var tables []*table
	racks := map[*table][]int{}
	for j, share := range to {
		if share == 0 {
			continue
		}
		tab := r.toRack(j).table
		if racks[tab] == nil {
			tables = append(tables, tab)
		}
		racks[tab] = append(racks[tab], j)
	}
	at := make([]float64, len(s.topo.tier))
	for _, tab := range tables {
		total := 0.0
		for _, j := range racks[tab] {
			total += to[j]
		}
		clear(at)
		for i, rate := range from {
			r.inject(at, i, tab, rate*total)
		}
		r.push(load, at, tab)
		for _, j := range racks[tab] {
			if d := r.toRack(j); d.tor != noTor {
				r.deliver(load, at, d, to[j]/total, from[j]*to[j])
			}
		}
	}
}

// inject shares a rack's traffic among its switches.
func (r *router) inject(at []float64, rack int, tab *table, rate float64) {
	t := r.topo
	if switches := t.racks[rack].Switches; len(switches) == 1 {
		at[switches[0]] += rate
		return
	}
	server := t.racks[rack].Servers[0]
	first, end := t.serverLinks(server)
	nearest, sum := r.nearest(server, tab), 0.0
	for l := first; l < end; l++ {
		sum += float64(r.uplinkShare(l, tab, nearest))
	}
	for l := first; l < end && sum > 0; l++ {
		at[t.into[l.Up()]] += rate * float64(r.uplinkShare(l, tab, nearest)) / sum
	}
}

// push carries the traffic at each switch up and then down, to the gates.
func (r *router) push(load, at []float64, tab *table) {
	pass := func(sw Node, descends bool) {
		if e := &tab.entries[sw]; at[sw] != 0 && e.descends == descends && e.distance != 0 && e.distance != unreachable {
			r.split(tab, sw, at[sw], func(h Hop, rate float64) {
				load[h] += rate
				at[r.topo.into[h]] += rate
			})
		}
	}
	for _, sw := range r.topo.byTier {
		pass(sw, false)
	}
	for _, sw := range slices.Backward(r.topo.byTier) {
		pass(sw, true)
	}
}

func (r *router) split(tab *table, sw Node, rate float64, send func(Hop, float64)) {
	choices := r.choices(tab, sw)
	if tab.entries[sw].allChoose {
		each := rate / float64(len(choices))
		for _, h := range choices {
			send(h, each)
		}
		return
	}
	sum := 0.0
	for _, h := range choices {
		sum += float64(r.share(tab, sw, h))
	}
	for _, h := range choices {
		send(h, rate*float64(r.share(tab, sw, h))/sum)
	}
}

// deliver takes a ToR's share of what reached its gates down to it. The traffic
// within its own rack was pushed up to the gates with the rest, so that is taken back.
func (r *router) deliver(load, at []float64, d *destination, share, own float64) {
	if d.entries[d.tor].distance == unreachable {
		return
	}
	down := func(ways []Hop, rate float64) {
		sum := 0.0
		for _, h := range ways {
			sum += float64(r.weight[h.Link()])
		}
		for _, h := range ways {
			if sum > 0 {
				load[h] += rate * float64(r.weight[h.Link()]) / sum
			}
		}
	}
	for _, ways := range d.ways {
		down(ways, at[r.topo.into[ways[0]^1]]*share)
	}
	r.split(d.table, d.tor, own, func(h Hop, rate float64) {
		if rate > 0 {
			load[h] -= rate
			down(d.ways[d.entries[r.topo.into[h]].first], -rate)
		}
	})
}

// Split gives the share of a switch's traffic toward a server that each of its
// links takes. It is empty if there is no path, or no choice left but the last hops.
func (s *State) Split(sw, to Node) map[LinkID]float64 {
	r, shares := s.router(), map[LinkID]float64{}
	d := r.toServer(to)
	if distance := d.entries[sw].distance; sw != d.tor && distance != 0 && distance != unreachable {
		r.split(d.table, sw, 1, func(h Hop, share float64) {
			if share > 0 {
				shares[h.Link()] = share
			}
		})
	}
	return shares
}
