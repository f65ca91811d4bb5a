package traffic

import (
	"maps"
	"slices"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

// Loads gives the payload that the traffic offers to each hop, in bits a second.
// It ignores loss and congestion, so a load may exceed the link's capacity.
func (d *Demand) Loads(s *fabric.State) []float64 {
	load := make([]float64, 2*d.topo.NumLinks())
	d.loadSwitchLinks(load, s)
	d.loadServerLinks(load, s)
	bits := 8 * d.profile.Sizes.Points().Mean()
	for h := range load {
		load[h] = bits * max(load[h], 0) // both steps subtract, which may leave rounding
	}
	return load
}

// loadSwitchLinks adds flows a second.
func (d *Demand) loadSwitchLinks(load []float64, s *fabric.State) {
	placed := d.place(s)
	from, to := make([]float64, len(d.topo.Racks())), make([]float64, len(d.topo.Racks()))
	for set, streams := range d.byDestination() {
		if len(streams) == 0 {
			continue
		}
		clear(from)
		clear(to)
		for _, stream := range streams {
			placed[stream.From].addTo(from, stream.FlowsPerSecond/stream.Pairs)
		}
		placed[set].addTo(to, 1)
		s.Spread(load, from, to)
	}
}

// loadServerLinks adds flows a second.
func (d *Demand) loadServerLinks(load []float64, s *fabric.State) {
	each := func(servers []fabric.Node, up, down float64) {
		eachHost(s, servers, func(host fabric.Node, count float64) { loadServer(load, s, host, up*count, down*count) })
	}
	sent, received := make([]float64, len(d.sets)), make([]float64, len(d.sets))
	for _, stream := range d.streams {
		from, to, perPair := d.sets[stream.From], d.sets[stream.To], stream.FlowsPerSecond/stream.Pairs
		if stream.From == stream.To {
			to = to[1:]
			from = to
		} else {
			each(shared(from, to), -perPair, -perPair) // no server sends to itself
		}
		sent[stream.From] += perPair * float64(len(to))
		received[stream.To] += perPair * float64(len(from))
	}
	for set, servers := range d.sets {
		each(servers, sent[set], received[set])
	}
}

func (d *Demand) byDestination() [][]Stream {
	streams := make([][]Stream, len(d.sets))
	for _, s := range d.streams {
		streams[s.To] = append(streams[s.To], s)
	}
	return streams
}

// A placement counts the servers of a set whose traffic each rack hosts.
type placement []rackCount

type rackCount struct {
	rack  int
	count float64
}

func (p placement) addTo(byRack []float64, scale float64) {
	for _, c := range p {
		byRack[c.rack] += c.count * scale
	}
}

func (d *Demand) place(s *fabric.State) []placement {
	placed := make([]placement, len(d.sets))
	for i, servers := range d.sets {
		counts := map[int]float64{}
		eachHost(s, servers, func(host fabric.Node, count float64) { counts[d.topo.RackOf(host)] += count })
		for _, rack := range slices.Sorted(maps.Keys(counts)) {
			placed[i] = append(placed[i], rackCount{rack, counts[rack]})
		}
	}
	return placed
}

// eachHost visits the servers that carry a set's traffic after any moves, with
// the number of the set's servers that each stands for. It may visit one twice.
func eachHost(s *fabric.State, servers []fabric.Node, visit func(host fabric.Node, count float64)) {
	var hosts []fabric.Node
	moved := 0.0
	flush := func() {
		for _, host := range hosts {
			visit(host, moved/float64(len(hosts)))
		}
	}
	for _, server := range servers {
		switch to, ok := s.MovedTo(server); {
		case !ok || len(to) == 0:
			visit(server, 1)
		case moved > 0 && &to[0] == &hosts[0]:
			moved++
		default:
			flush()
			hosts, moved = to, 1
		}
	}
	flush()
}

func loadServer(load []float64, s *fabric.State, server fabric.Node, up, down float64) {
	links := slices.DeleteFunc(s.Topology().LinksOf(server), func(l fabric.LinkID) bool { return !s.Live(l) })
	for _, l := range links {
		load[l.Up()] += up / float64(len(links))
		load[l.Down()] += down / float64(len(links))
	}
}
