package traffic

import (
	"fmt"
	"slices"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/fabric"
)

// Demand is a profile whose names have been resolved on a topology. It is immutable.
type Demand struct {
	profile *Profile
	topo    *fabric.Topology
	sets    [][]fabric.Node
	streams []Stream
}

// Stream is the flows of one Pair: from any server of one set to any other server of a second.
type Stream struct {
	// From and To index Demand.Sets.
	From, To       int
	FlowsPerSecond float64
	// Pairs counts the ordered pairs of different servers.
	Pairs float64
}

// Bind checks a profile and resolves its pairs. The caller must not change the profile afterwards.
func Bind(p *Profile, topo *fabric.Topology) (*Demand, error) {
	if err := p.Check(); err != nil {
		return nil, err
	}
	if topo.NumServers() < 2 {
		return nil, fmt.Errorf("traffic needs two servers, and fabric %q has %d", topo.Name(), topo.NumServers())
	}
	d, pairs := &Demand{profile: p, topo: topo}, p.Pairs
	if len(pairs) == 0 {
		pairs = []Pair{{Weight: 1}}
	}
	total, named := 0.0, map[string]int{}
	for _, pair := range pairs {
		total += pair.Weight
	}
	for i, pair := range pairs {
		from, err := d.set(pair.From, named)
		if err != nil {
			return nil, document.At(err, "pairs", i, "from")
		}
		to, err := d.set(pair.To, named)
		if err != nil {
			return nil, document.At(err, "pairs", i, "to")
		}
		count := float64(len(d.sets[from]))*float64(len(d.sets[to])) - float64(len(shared(d.sets[from], d.sets[to])))
		if count == 0 {
			return nil, document.At(fmt.Errorf("%q and %q are one server, and a flow needs two", pair.From, pair.To), "pairs", i)
		}
		d.streams = append(d.streams, Stream{from, to, p.FlowsPerSecond * pair.Weight / total, count})
	}
	return d, nil
}

func (d *Demand) set(name string, named map[string]int) (_ int, err error) {
	if i, ok := named[name]; ok {
		return i, nil
	}
	var servers []fabric.Node
	if name == "" {
		for i := range d.topo.NumServers() {
			servers = append(servers, fabric.Node(d.topo.NumSwitches()+i))
		}
	} else if servers, err = d.topo.FindServers(name); err != nil {
		return 0, err
	}
	named[name], d.sets = len(d.sets), append(d.sets, servers)
	return named[name], nil
}

// shared is what two sorted lists have in common.
func shared(a, b []fabric.Node) (both []fabric.Node) {
	if len(a) > len(b) {
		a, b = b, a
	}
	for _, server := range a {
		if _, found := slices.BinarySearch(b, server); found {
			both = append(both, server)
		}
	}
	return both
}

// Profile is the profile that was bound.
func (d *Demand) Profile() *Profile { return d.profile }

// Topology is what it was bound to.
func (d *Demand) Topology() *fabric.Topology { return d.topo }

// Sets lists the sets of servers that the pairs name, each in order. The caller must not change them.
func (d *Demand) Sets() [][]fabric.Node { return d.sets }

// Streams has an entry for each pair. The caller must not change it.
func (d *Demand) Streams() []Stream { return d.streams }
