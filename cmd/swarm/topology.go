package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/fabric/clos"
)

func newTopologyCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "topology", Short: "Check, import or generate a fabric's topology"}
	cmd.AddCommand(newTopologyCheckCommand(), newTopologyImportCommand(), newTopologyGenerateCommand())
	return cmd
}

const topologyFormats = `The format is told by content: swarm's own YAML or JSON, containerlab, Graphviz DOT, HPCC text, or
NetBox. For NetBox give its cables and devices as CSV, with its interfaces (for speeds) and front ports
(for patch panels) if you have them; or give its URL, with a token in NETBOX_TOKEN.`

func newTopologyCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check FILE...",
		Short: "Read a topology and say what it holds, and what was assumed or dropped",
		Long:  "Read a topology and say what it holds, and what was assumed or dropped.\n\n" + topologyFormats,
		Example: `  swarm topology check lab.clab.yml
  swarm topology check cables.csv devices.csv --role 'fw*=ignore' --output json`,
		Args: cobra.MinimumNArgs(1),
	}
	source, wantsJSON := importFlags(cmd), outputFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		source.paths = args
		_, s, err := source.read(cmd)
		if err != nil {
			return err
		}
		if wantsJSON() {
			return printJSON(cmd, s)
		}
		fmt.Fprintf(cmd.OutOrStdout(), "%s (%s): %d switches, %d servers, %d links; switches by tier %v\n", s.Fabric, s.Format, s.Switches, s.Servers, s.Links, s.Tiers)
		printNotes(cmd.OutOrStdout(), "  ", s)
		return nil
	}
	return cmd
}

func newTopologyImportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import FILE...",
		Short: "Write a topology in swarm's own format",
		Long:  "Write a topology in swarm's own format, to keep or to edit.\n\n" + topologyFormats,
		Example: `  swarm topology import topology.dot --link-speed 400G > fabric.yaml
  NETBOX_TOKEN=... swarm topology import 'https://netbox.example.com/?site=dc1' > fabric.yaml`,
		Args: cobra.MinimumNArgs(1),
	}
	source, write := importFlags(cmd), documentFlag(cmd)
	cmd.Flags().StringVar(&source.opts.Fabric, "fabric", "", "`name` of the fabric (default: the source's own)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		source.paths = args
		topo, err := source.load(cmd)
		if err != nil {
			return err
		}
		return write(topo.Spec())
	}
	return cmd
}

// documentFlag adds --output yaml|json and returns a function that writes a file's content in that form.
func documentFlag(cmd *cobra.Command) (write func(value any) error) {
	var format string
	// "text" is the other commands' word for the default, and one config file serves them all.
	choiceVar(cmd.Flags(), &format, "output", "form of the result; text is YAML", "text", "yaml", "json")
	return func(value any) error {
		if format == "json" {
			return printJSON(cmd, value)
		}
		data, err := document.Encode(value)
		if err == nil {
			_, err = cmd.OutOrStdout().Write(data)
		}
		return err
	}
}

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
