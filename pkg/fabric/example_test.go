package fabric_test

import (
	"fmt"
	"log"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

func ExampleParse() {
	topo, err := fabric.Parse("lab.yaml", []byte(`
fabric: lab
defaults: {capacity: 100Gbps}
switches: [{name: leaf1}, {name: leaf2}, {name: spine1}, {name: spine2}]
links: [{ends: [leaf1, spine1]}, {ends: [leaf1, spine2]}, {ends: [leaf2, spine1]}, {ends: [leaf2, spine2]}]
servers:
  - {name: rack1, count: 16, uplinks: [leaf1]}
  - {name: rack2, count: 16, uplinks: [leaf2]}
`))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(topo.NumSwitches(), "switches and", topo.NumServers(), "servers")

	// Names resolve as in every input, and come back as the topology spells them.
	failure, err := topo.CheckFailure(fabric.Failure{Kind: fabric.Loss, Place: fabric.Place{Link: []string{"SPINE1", "leaf1.example.com"}}, DropRate: 0.01})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(failure)
	// Output:
	// 4 switches and 32 servers
	// leaf1-spine1 drops 1% of packets
}
