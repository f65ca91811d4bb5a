package drift

import (
	"slices"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// tally adds up, over some rack pairs, their old share of the flows and how much of it was gained and lost.
type tally struct{ old, gained, lost float64 }

func (t *tally) add(other tally) {
	t.old, t.gained, t.lost = t.old+other.old, t.gained+other.gained, t.lost+other.lost
}

func (t tally) change() float64 { return relative(t.old, t.old+max(t.gained, t.lost)) }

// pairChanges compares the rack-to-rack matrices, however the profiles spell them: fabric-wide, and around each failure,
// where a shift too small to show in the whole can still overload a link. It holds one row at a time.
func pairChanges(old, fresh *traffic.Demand, failures []fabric.Failure) []Change {
	topo := old.Topology()
	racks := len(topo.Racks())
	a, b := newMatrix(old), newMatrix(fresh)
	rowA, rowB, byRack := make([]float64, racks), make([]float64, racks), make([]tally, racks)
	var whole tally
	for from := range racks {
		a.row(rowA, from)
		b.row(rowB, from)
		for to := range racks {
			pair := tally{rowA[to], max(0, rowB[to]-rowA[to]), max(0, rowA[to]-rowB[to])}
			whole.add(pair)
			byRack[from].add(pair)
			byRack[to].add(pair)
		}
	}
	changes := []Change{{"who talks to whom", whole.change()}}
	for _, sw := range sites(topo, failures) {
		var near tally
		for i, rack := range topo.Racks() {
			if slices.Contains(rack.Switches, sw) || topo.Tier(sw) > 0 && topo.Pod(sw) == topo.Pod(rack.Switches[0]) {
				near.add(byRack[i])
			}
		}
		changes = append(changes, Change{"the traffic around " + topo.NodeName(sw), near.change()})
	}
	return changes
}

// sites lists the failures' lower switches.
func sites(topo *fabric.Topology, failures []fabric.Failure) (switches []fabric.Node) {
	for _, f := range failures {
		for _, s := range append([]fabric.Suspect{{Place: f.Place}}, f.Places...) {
			if at, err := topo.Find(s.Place); err == nil {
				switches = append(switches, at.Switch)
			}
		}
	}
	slices.Sort(switches)
	return slices.Compact(switches)
}

// matrix gives each rack pair's share of a demand's flows.
type matrix struct {
	demand *traffic.Demand
	// members has, for each of the demand's sets, its servers in each rack.
	members []map[int][]fabric.Node
	// leaving has, for each rack, the streams that start in it.
	leaving [][]traffic.Stream
}

func newMatrix(demand *traffic.Demand) *matrix {
	topo := demand.Topology()
	m := &matrix{demand: demand, leaving: make([][]traffic.Stream, len(topo.Racks()))}
	for _, set := range demand.Sets() {
		byRack := map[int][]fabric.Node{}
		for _, server := range set {
			byRack[topo.RackOf(server)] = append(byRack[topo.RackOf(server)], server)
		}
		m.members = append(m.members, byRack)
	}
	for _, stream := range demand.Streams() {
		for rack := range m.members[stream.From] {
			m.leaving[rack] = append(m.leaving[rack], stream)
		}
	}
	return m
}

func (m *matrix) row(dst []float64, from int) {
	clear(dst)
	for _, stream := range m.leaving[from] {
		each := stream.FlowsPerSecond / m.demand.Profile().FlowsPerSecond / stream.Pairs
		senders := m.members[stream.From][from]
		for to, receivers := range m.members[stream.To] {
			dst[to] += each * float64(len(senders)*len(receivers))
		}
		for _, server := range senders { // No server sends to itself.
			if _, receives := slices.BinarySearch(m.members[stream.To][from], server); receives {
				dst[from] -= each
			}
		}
	}
}
