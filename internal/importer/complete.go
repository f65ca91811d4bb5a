package importer

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

// complete adds servers where the options ask for them, checks that the fabric is tiered, and sums it up.
func complete(own *fabric.Topology, format string, opts Options, n *notes) (*fabric.Topology, Summary, error) {
	topo, err := addRacks(own, opts, n)
	if err == nil {
		err = checkTiered(topo)
	}
	if err != nil {
		return nil, Summary{}, err
	}
	s := Summary{
		Fabric: topo.Name(), Format: format, Switches: own.NumSwitches(), Servers: own.NumServers(), Links: own.NumLinks(),
		AddedServers: topo.NumServers() - own.NumServers(),
		Assumed:      append(n.assumed.lines(), topo.Assumed()...), Dropped: n.dropped.lines(),
	}
	for sw := range fabric.Node(topo.NumSwitches()) {
		for len(s.Tiers) <= topo.Tier(sw) {
			s.Tiers = append(s.Tiers, 0)
		}
		s.Tiers[topo.Tier(sw)]++
	}
	return topo, s, nil
}

// addRacks gives servers to the ToRs that have none: as many as asked for, or some if the fabric has none at all.
func addRacks(topo *fabric.Topology, opts Options, n *notes) (*fabric.Topology, error) {
	if opts.ServersPerRack == 0 && topo.NumServers() > 0 {
		return topo, nil
	}
	count, speed := cmp.Or(opts.ServersPerRack, defaultServersPerRack), cmp.Or(opts.ServerSpeed, defaultServerSpeed)
	spec := topo.Spec()
	spec.Servers = slices.Clone(spec.Servers)
	for sw := range fabric.Node(topo.NumSwitches()) {
		if name := topo.NodeName(sw); topo.Tier(sw) == 0 && len(topo.ServersOf(sw)) == 0 {
			spec.Servers = append(spec.Servers, fabric.ServerSpec{Name: name + "-server", Count: &count, Uplinks: []string{name}, Wire: fabric.Wire{Capacity: speed}})
			n.assumed.add(fmt.Sprintf("%d servers at %v on each ToR that lists none (--servers-per-rack, --server-speed)", count, speed), name)
		}
	}
	return fabric.New(spec)
}

// checkTiered refuses a healthy fabric in which two racks have no path that goes up and then down.
func checkTiered(topo *fabric.Topology) error {
	const enough = 1000
	var pairs list
	for from, to := range topo.Healthy().Severed() {
		if from < to {
			pairs.add(topo.NodeName(rackSwitch(topo, from)) + " and " + topo.NodeName(rackSwitch(topo, to)))
		}
		if pairs.count == enough {
			break
		}
	}
	if pairs.count == 0 {
		return nil
	}
	return fmt.Errorf("%w: no path that goes up and then down joins %s", errNotTiered, strings.Join(pairs.first, "; "))
}

var errNotTiered = errors.New("the fabric is not tiered")

func rackSwitch(topo *fabric.Topology, server fabric.Node) fabric.Node {
	return topo.Racks()[topo.RackOf(server)].Switches[0]
}
