// Package clos generates leaf-spine, three-tier and fat-tree fabrics.
package clos

import (
	"cmp"
	"fmt"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

// Limits on a generated fabric. Package fabric checks the rest.
const (
	maxSwitches = 200_000
	maxLinks    = 2_000_000
)

// Build is what every shape takes.
type Build struct {
	// Name is the fabric's. It defaults to "clos" and the number of servers.
	Name          string
	ServersPerToR int
	// Links become the fabric's defaults, and need a capacity.
	Links fabric.Wire
	// ServerLinks says where the servers' links differ.
	ServerLinks fabric.Wire
}

// LeafSpine joins each of leaf0, leaf1... to each of spine0, spine1... The servers of leaf0 are rack0-0, rack0-1...
func (b Build) LeafSpine(leaves, spines int) (fabric.Spec, error) {
	if err := checkSize(float64(leaves)+float64(spines), float64(leaves)*float64(spines), leaves, spines, b.ServersPerToR); err != nil {
		return fabric.Spec{}, err
	}
	spec := b.start(leaves)
	for l := range leaves {
		b.addToR(&spec, fmt.Sprint("leaf", l), fmt.Sprint("rack", l))
		for s := range spines {
			addLink(&spec, fmt.Sprint("leaf", l), fmt.Sprint("spine", s))
		}
	}
	for s := range spines {
		addSwitch(&spec, fmt.Sprint("spine", s), 1)
	}
	return spec, nil
}

// ThreeTier joins, in pod P, each torP-T to each aggP-A, and aggP-A to each spineA-S of plane A.
// The servers of torP-T are rackP-T-0, rackP-T-1...
func (b Build) ThreeTier(pods, torsPerPod, aggsPerPod, spinesPerPlane int) (fabric.Spec, error) {
	p, t, a, s := float64(pods), float64(torsPerPod), float64(aggsPerPod), float64(spinesPerPlane)
	if err := checkSize(p*(t+a)+a*s, p*a*(t+s), pods, torsPerPod, aggsPerPod, spinesPerPlane, b.ServersPerToR); err != nil {
		return fabric.Spec{}, err
	}
	spec := b.start(pods * torsPerPod)
	grid(pods, torsPerPod, func(pod, tor int) {
		b.addToR(&spec, name("tor", pod, tor), name("rack", pod, tor))
		for agg := range aggsPerPod {
			addLink(&spec, name("tor", pod, tor), name("agg", pod, agg))
		}
	})
	grid(pods, aggsPerPod, func(pod, agg int) {
		addSwitch(&spec, name("agg", pod, agg), 1)
		for spine := range spinesPerPlane {
			addLink(&spec, name("agg", pod, agg), name("spine", agg, spine))
		}
	})
	grid(aggsPerPod, spinesPerPlane, func(plane, spine int) { addSwitch(&spec, name("spine", plane, spine), 2) })
	return spec, nil
}

// FatTree is the [Build.ThreeTier] made of switches with k ports. ServersPerToR defaults to k/2.
func (b Build) FatTree(k int) (fabric.Spec, error) {
	if k < 2 || k%2 != 0 {
		return fabric.Spec{}, fmt.Errorf("a fat-tree needs an even number of ports, at least 2, not %d", k)
	}
	b.ServersPerToR = cmp.Or(b.ServersPerToR, k/2)
	return b.ThreeTier(k, k/2, k/2, k/2)
}

func checkSize(switches, links float64, counts ...int) error {
	for _, n := range counts {
		if n < 1 {
			return fmt.Errorf("every count must be at least 1, not %d", n)
		}
	}
	if switches > maxSwitches || links > maxLinks {
		return fmt.Errorf("that is %.0f switches and %.0f links between them, and the limits are %d and %d", switches, links, maxSwitches, maxLinks)
	}
	return nil
}

func (b Build) start(tors int) fabric.Spec {
	return fabric.Spec{Fabric: cmp.Or(b.Name, fmt.Sprint("clos", tors*b.ServersPerToR)), Defaults: b.Links}
}

func (b Build) addToR(spec *fabric.Spec, tor, rack string) {
	addSwitch(spec, tor, 0)
	spec.Servers = append(spec.Servers, fabric.ServerSpec{Name: rack, Count: new(b.ServersPerToR), Uplinks: []string{tor}, Wire: b.ServerLinks})
}

func addSwitch(spec *fabric.Spec, name string, tier int) {
	spec.Switches = append(spec.Switches, fabric.SwitchSpec{Name: name, Tier: &tier})
}

func addLink(spec *fabric.Spec, lower, upper string) {
	spec.Links = append(spec.Links, fabric.LinkSpec{Ends: []string{lower, upper}})
}

func name(kind string, i, j int) string { return fmt.Sprintf("%s%d-%d", kind, i, j) }

func grid(rows, columns int, visit func(row, column int)) {
	for i := range rows * columns {
		visit(i/columns, i%columns)
	}
}
