package main

import (
	"fmt"

	"github.com/spf13/cobra"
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
