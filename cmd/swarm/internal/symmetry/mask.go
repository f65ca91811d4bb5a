// Package symmetry renames a fabric so that failures which differ only in where they are become the same question:
// in a regular Clos, a loss on any ToR's uplink is then a loss on one and the same link.
//
// The renamed fabric is always the given one under other names. So an answer is right for the real fabric whether or
// not the renaming found every symmetry; one that it misses costs only a ranking.
package symmetry

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

// maxNodes bounds the switches and entries of servers, as the work grows with nodes times links.
const maxNodes = 2500

// Mask is a fabric under names that depend only on its shape and on where its failures are.
type Mask struct {
	// Topology is the renamed fabric.
	Topology *fabric.Topology

	real    *fabric.Topology
	names   []string          // real ones, by the number in the masked name
	aliases map[string]string // masked names of switches, by the real ones
}

func maskedName(number int) string { return fmt.Sprintf("@%05d@", number) }

// New masks a fabric with canonical failures. It returns nil if the fabric is too large or has parallel links,
// or if a failure is poorly localised or on a server's link.
func New(topo *fabric.Topology, failures []fabric.Failure) *Mask {
	if topo.NumSwitches()+len(topo.Spec().Servers) > maxNodes {
		return nil
	}
	s := shapeOf(topo)
	if s == nil || !s.mark(failures) {
		return nil
	}
	m := &Mask{real: topo, aliases: map[string]string{}}
	order, masked := s.order(), make([]string, len(s.colours))
	for number, n := range order {
		if masked[n] = maskedName(number); n < topo.NumSwitches() {
			m.names = append(m.names, topo.NodeName(fabric.Node(n)))
			m.aliases[m.names[number]] = masked[n]
		} else {
			m.names = append(m.names, topo.Spec().Servers[n-topo.NumSwitches()].Name)
		}
	}
	var err error
	if m.Topology, err = fabric.New(s.spec(order, masked)); err != nil {
		return nil
	}
	return m
}

// shape is a fabric as a graph of its switches and then its entries of servers.
type shape struct {
	graph
	topo *fabric.Topology
	// links is how many edges join switches. They come first, in the order of their ids.
	links   int
	uplinks [][]fabric.Node // by entry of servers
}

func shapeOf(topo *fabric.Topology) *shape {
	s := &shape{topo: topo, links: len(topo.Spec().Links)}
	for sw := range fabric.Node(topo.NumSwitches()) {
		s.colours = append(s.colours, colourOf("tier", topo.Tier(sw)))
	}
	wires := map[fabric.Wire]uint64{}
	for id := range fabric.LinkID(s.links) {
		link := topo.Link(id)
		if topo.LinkPlace(id).Port != "" {
			return nil
		}
		if wires[link.Wire] == 0 {
			wires[link.Wire] = colourOf(link.Wire)
		}
		s.edges = append(s.edges, edge{int(link.Ends[0]), int(link.Ends[1]), wires[link.Wire]})
	}
	for _, entry := range topo.Spec().Servers {
		var uplinks []fabric.Node
		for _, name := range entry.Uplinks {
			sw, err := topo.FindNode(name)
			if err != nil {
				return nil
			}
			uplinks, s.edges = append(uplinks, sw), append(s.edges, edge{len(s.colours), int(sw), 0})
		}
		s.uplinks, s.colours = append(s.uplinks, uplinks), append(s.colours, colourOf("servers", *cmp.Or(entry.Count, new(1)), entry.Wire))
	}
	return s
}

// mark colours the failures' places. It leaves their figures out, so that rankings at one place share their samples.
func (s *shape) mark(failures []fabric.Failure) bool {
	for _, f := range failures {
		switch at, err := s.topo.Find(f.Place); {
		case err != nil || int(at.Link) >= s.links:
			return false
		case at.Link == fabric.NoLink:
			s.colours[at.Switch]++
		default:
			s.edges[at.Link].colour++
		}
	}
	return true
}

// spec lists the fabric's parts under their masked names, in the order of those.
func (s *shape) spec(order []int, masked []string) fabric.Spec {
	spec := fabric.Spec{Fabric: "masked", Defaults: s.topo.Spec().Defaults}
	for _, n := range order {
		if n < s.topo.NumSwitches() {
			spec.Switches = append(spec.Switches, fabric.SwitchSpec{Name: masked[n], Tier: new(s.topo.Tier(fabric.Node(n)))})
			continue
		}
		given := s.topo.Spec().Servers[n-s.topo.NumSwitches()]
		entry := fabric.ServerSpec{Name: masked[n], Count: given.Count, Wire: given.Wire}
		for _, sw := range s.uplinks[n-s.topo.NumSwitches()] {
			entry.Uplinks = append(entry.Uplinks, masked[sw])
		}
		slices.Sort(entry.Uplinks)
		spec.Servers = append(spec.Servers, entry)
	}
	for id, e := range s.edges[:s.links] {
		spec.Links = append(spec.Links, fabric.LinkSpec{Ends: []string{min(masked[e.a], masked[e.b]), max(masked[e.a], masked[e.b])}, Wire: s.topo.Link(fabric.LinkID(id)).Wire})
	}
	slices.SortFunc(spec.Links, func(a, b fabric.LinkSpec) int { return slices.Compare(a.Ends, b.Ends) })
	return spec
}
