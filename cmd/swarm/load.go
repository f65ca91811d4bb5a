package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/show"
	"github.com/swarm-rank/swarm/ingest"
)

func newLoadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "load",
		Short: "Give the pipeline a fabric's topology, its traffic profile, or both",
		Long: `Give the pipeline a fabric's topology, its traffic profile, or both. The command returns once Kafka
has them. Open failures are ranked again after a new topology, or traffic that has drifted.`,
		Example: "  swarm load --topology fabric.yaml --traffic traffic.yaml\n  swarm load --fabric paper --traffic busier.yaml",
		Args:    cobra.NoArgs,
	}
	settings, source := pipelineFlags(cmd), fabricFlags(cmd)
	topicFlags(cmd, settings)
	name := cmd.Flags().String("fabric", "", "the fabric's `name` (default: the topology's, or the only one loaded)")
	return limited(cmd, func(cmd *cobra.Command, _ []string) error {
		source.topology.opts.Fabric = *name
		topo, profile, err := source.load(cmd)
		if err != nil {
			return err
		}
		if topo == nil && profile == nil {
			return usagef("give --topology, --traffic or both")
		}
		client, err := ingest.Connect(cmd.Context(), *settings)
		if err != nil {
			return err
		}
		defer client.Close()
		if *name == "" && topo != nil {
			*name = topo.Name()
		} else if *name == "" {
			if *name, err = onlyFabric(cmd.Context(), client); err != nil {
				return err
			}
		}
		if err := client.Load(cmd.Context(), *name, topo, profile); err != nil {
			return err
		}
		if err := show.Loaded(cmd.OutOrStdout(), *name, topo, profile); err != nil {
			return err
		}
		return warnIfIncomplete(cmd, client, *name, topo != nil && profile != nil)
	})
}

func warnIfIncomplete(cmd *cobra.Command, client *ingest.Client, name string, gaveBoth bool) error {
	if gaveBoth {
		return nil
	}
	status, err := client.Fabric(cmd.Context(), name)
	if lacks := show.Lacks(status); err == nil && lacks != "" {
		fmt.Fprintf(cmd.ErrOrStderr(), "fabric %q has no %s yet; its reports wait until it does\n", name, lacks)
	}
	return err
}
