package drift

import (
	"fmt"
	"math"
	"testing"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// leafSpine has 100 racks of two servers.
func leafSpine(t *testing.T) *fabric.Topology {
	links, servers := "", ""
	for i := range 100 {
		links += fmt.Sprintf("{ends: [L%d, S0]}, ", i)
		servers += fmt.Sprintf("{name: r%d, count: 2, uplinks: [L%d]}, ", i, i)
	}
	switches := "{name: S0}"
	for i := range 100 {
		switches += fmt.Sprintf(", {name: L%d}", i)
	}
	topo, err := fabric.Parse("topology", fmt.Appendf(nil,
		"fabric: f\ndefaults: {capacity: 10G, delay: 1us, buffer: 1MB}\nswitches: [%s]\nlinks: [%s]\nservers: [%s]", switches, links, servers))
	if err != nil {
		t.Fatal(err)
	}
	return topo
}

func TestLargest(t *testing.T) {
	topo := leafSpine(t)
	demand := func(changes string) *traffic.Demand {
		profile := &traffic.Profile{FlowsPerSecond: 100, Sizes: traffic.Sizes{CDF: traffic.CDF{{0, 0}, {1000, 1}}}}
		_, err := document.Decode("changes", []byte(changes), profile)
		bound, bindErr := traffic.Bind(profile, topo)
		if err != nil || bindErr != nil {
			t.Fatal(err, bindErr)
		}
		return bound
	}
	byRack := "{pairs: ["
	for i := range 100 {
		byRack += fmt.Sprintf("{from: L%d, weight: 1}, ", i)
	}
	const hotPair = "{pairs: [{weight: 99}, {from: L0, to: L1, weight: 1}]}"
	for _, c := range []struct {
		fresh, failing string
		want           Change
	}{
		{"{flows_per_second: 102}", "L0", Change{"the arrival rate", 0.02}},
		// Two changes of 8% make one of 1.08² - 1.
		{"{flows_per_second: 108, sizes: {cdf: [[0, 0], [1080, 1]]}}", "L0", Change{"the offered load", 0.1664}},
		// The same mean, but a quarter of the flows were below 250 bytes and now none is.
		{"{sizes: {cdf: [[250, 0], [750, 1]]}}", "L0", Change{"the distribution of flow sizes", 0.25}},
		{"{sizes: {cdf: [[0, 0], [998, 0.998], [3000, 1]]}}", "L0", Change{"the 99.9th percentile of flow sizes", 1999.0/999 - 1}},
		{"{transport: {cubic: 0.7, bbr: 0.2, dctcp: 0.1}}", "L0", Change{"the transport mix", 0.3}},
		{"{min_rto: 20ms}", "L0", Change{"a TCP setting", 0.9}},
		{byRack + "]}", "L0", Change{"the arrival rate", 0}},
		// A rack has 2% of the flows' ends, so 1% more for one pair is nothing to the fabric, and half as much again to that rack.
		{hotPair, "L5", Change{"the traffic around L5", 0.01}},
		{hotPair, "L1", Change{"the traffic around L1", 0.5}},
	} {
		got := Largest(demand("{}"), demand(c.fresh), []fabric.Failure{{Kind: fabric.Down, Place: fabric.Place{Link: []string{c.failing, "S0"}}}})
		if got.What != c.want.What || math.Abs(got.Size-c.want.Size) > 1e-3 {
			t.Errorf("%.70s: got %s (%g), want %s (%g)", c.fresh, got.What, got.Size, c.want.What, c.want.Size)
		}
	}
}
