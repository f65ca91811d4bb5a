package main

import (
	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/fabric/clos"
)

func newTopologyGenerateCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "generate", Short: "Write a leaf-spine, a fat-tree or another three-tier Clos"}
	var leaves, spines, k, pods, tors, aggs, planeSpines int

	leafSpine := shapeCommand("leaf-spine", "Write a fabric that joins every leaf to every spine", "--leaves 8 --spines 4", 16,
		func(b clos.Build) (fabric.Spec, error) { return b.LeafSpine(leaves, spines) })
	leafSpine.Flags().IntVar(&leaves, "leaves", 4, "number of leaves")
	leafSpine.Flags().IntVar(&spines, "spines", 2, "number of spines")

	fatTree := shapeCommand("fat-tree", "Write the fat-tree of switches with k ports, which has k/2 servers a rack", "--k 8", 0,
		func(b clos.Build) (fabric.Spec, error) { return b.FatTree(k) })
	fatTree.Flags().IntVarP(&k, "k", "k", 4, "ports on each switch")

	threeTier := shapeCommand("three-tier", "Write pods of ToRs and aggregation switches under planes of spines", "--pods 4 --tors 8 --aggs 8 --spines 8", 16,
		func(b clos.Build) (fabric.Spec, error) { return b.ThreeTier(pods, tors, aggs, planeSpines) })
	threeTier.Flags().IntVar(&pods, "pods", 2, "number of pods")
	threeTier.Flags().IntVar(&tors, "tors", 4, "ToRs in each pod")
	threeTier.Flags().IntVar(&aggs, "aggs", 2, "aggregation switches in each pod, and so planes")
	threeTier.Flags().IntVar(&planeSpines, "spines", 2, "spines in each plane")

	cmd.AddCommand(leafSpine, fatTree, threeTier)
	return cmd
}

func shapeCommand(name, short, example string, servers int, shape func(clos.Build) (fabric.Spec, error)) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: short, Example: "  swarm topology generate " + name + " " + example + " > fabric.yaml", Args: cobra.NoArgs}
	b := clos.Build{Links: fabric.Wire{Capacity: 100e9, Delay: 10e-6, Buffer: 1.5e6}}
	flags, write := cmd.Flags(), documentFlag(cmd)
	flags.StringVar(&b.Name, "fabric", "", "`name` of the fabric (default: clos and the number of servers)")
	flags.IntVar(&b.ServersPerToR, "servers-per-rack", servers, "servers on each ToR")
	flags.Var(quantity{&b.Links.Capacity, "rate"}, "link-speed", "speed of links between switches")
	flags.Var(quantity{&b.ServerLinks.Capacity, "rate"}, "server-speed", "speed of servers' links (default: the link speed)")
	flags.Var(quantity{&b.Links.Delay, "duration"}, "link-delay", "one-way delay of each link")
	flags.Var(quantity{&b.Links.Buffer, "size"}, "link-buffer", "buffer of each link, in each direction")
	cmd.RunE = func(*cobra.Command, []string) error {
		spec, err := shape(b)
		if err == nil {
			_, err = fabric.New(spec)
		}
		if err != nil {
			return usageError{err}
		}
		return write(spec)
	}
	return cmd
}
