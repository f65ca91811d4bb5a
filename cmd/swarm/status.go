package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/show"
	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/ingest/fold"
	"github.com/swarm-rank/swarm/internal/syntax/document"
)

func newStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status [FABRIC...]",
		Short: "Show each fabric's failures, what is in force, and its last decision with the audit trail",
		Long: `Show each fabric's failures, what is in force, and its last decision with the audit trail.
The answer comes from the event log, so it is current even when no stage is running.`,
		Example: "  swarm status\n  swarm status paper --output json",
	}
	settings, named, wantsJSON := pipelineFlags(cmd), fabricFlag(cmd), outputFlag(cmd)
	return limited(cmd, func(cmd *cobra.Command, args []string) error {
		client, err := ingest.Connect(cmd.Context(), *settings)
		if err != nil {
			return err
		}
		defer client.Close()
		fabrics, err := selectFabrics(cmd.Context(), client, named(args))
		if err != nil {
			return err
		}
		if wantsJSON() {
			return printJSON(cmd, map[string]any{"fabrics": fabrics})
		}
		return show.Fabrics(cmd.OutOrStdout(), fabrics)
	})
}

// fabricFlag adds --fabric and returns a function that gives the fabrics named: the arguments, or else the flag.
func fabricFlag(cmd *cobra.Command) func(args []string) []string {
	name := cmd.Flags().String("fabric", "", "the fabric's `name`, if no argument gives one")
	return func(args []string) []string {
		if len(args) == 0 && *name != "" {
			return []string{*name}
		}
		return args
	}
}

// selectFabrics returns the named fabrics, or all if none is named.
func selectFabrics(ctx context.Context, client *ingest.Client, names []string) ([]fold.Status, error) {
	if len(names) == 0 {
		return client.Fabrics(ctx)
	}
	selected := make([]fold.Status, len(names))
	for i, name := range names {
		var err error
		if selected[i], err = client.Fabric(ctx, name); errors.Is(err, ingest.ErrUnknownFabric) {
			all, _ := client.Fabrics(ctx) // only for the hint
			if near := document.Nearest(name, fabricNames(all)); near != "" {
				err = fmt.Errorf("%w; did you mean %q?", err, near)
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return selected, nil
}

// onlyFabric returns the name that may be left out, because one fabric alone has a topology.
func onlyFabric(ctx context.Context, client *ingest.Client) (string, error) {
	all, err := client.Fabrics(ctx)
	if err != nil {
		return "", err
	}
	loaded := slices.DeleteFunc(all, func(s fold.Status) bool { return s.Topology == "" })
	switch len(loaded) {
	case 0:
		return "", errors.New("no fabric is loaded: swarm load --topology FILE loads one")
	case 1:
		return loaded[0].Fabric, nil
	}
	return "", usagef("%d fabrics are loaded: name one with --fabric", len(loaded))
}

func fabricNames(fabrics []fold.Status) []string {
	names := make([]string, len(fabrics))
	for i, status := range fabrics {
		names[i] = status.Fabric
	}
	return names
}
