package clos_test

import (
	"fmt"
	"testing"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/fabric/clos"
)

func ExampleBuild_LeafSpine() {
	spec, _ := clos.Build{ServersPerToR: 16, Links: fabric.Wire{Capacity: 100e9}}.LeafSpine(4, 2)
	topo, _ := fabric.New(spec)
	fmt.Println(topo.Name(), topo.NumSwitches(), topo.NumServers(), topo.NumLinks())
	// Output: clos64 6 64 72
}

func TestEverySwitchOfAFatTreeUsesAllItsPorts(t *testing.T) {
	const k = 6
	spec, err := clos.Build{Links: fabric.Wire{Capacity: 40e9}}.FatTree(k)
	if err != nil {
		t.Fatal(err)
	}
	topo, err := fabric.New(spec)
	if err != nil {
		t.Fatal(err)
	}
	if topo.NumSwitches() != 5*k*k/4 || topo.NumServers() != k*k*k/4 {
		t.Errorf("%d switches and %d servers", topo.NumSwitches(), topo.NumServers())
	}
	for sw := range fabric.Node(topo.NumSwitches()) {
		if ports := len(topo.LinksOf(sw)); ports != k {
			t.Errorf("%s uses %d ports", topo.NodeName(sw), ports)
		}
	}
	for from, to := range topo.Healthy().Severed() {
		t.Fatalf("no path from %s to %s", topo.NodeName(from), topo.NodeName(to))
	}
}

func TestImpossibleSizesAreRefused(t *testing.T) {
	for _, k := range []int{-2, 0, 3, 1 << 30} {
		if _, err := (clos.Build{}).FatTree(k); err == nil {
			t.Errorf("made a fat-tree of %d ports", k)
		}
	}
	if _, err := (clos.Build{}).LeafSpine(2, 2); err == nil {
		t.Error("made racks with no servers")
	}
}
