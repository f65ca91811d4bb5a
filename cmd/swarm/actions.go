package main

import (
	"encoding/json"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/show"
	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/schemas"
)

func newActionsCommand() *cobra.Command {
	seen := map[string]int64{}
	return listCommand(stream.Actions, show.Action, func(action *schemas.Action, named func(string) bool) bool {
		fresh := action.Revision > seen[action.Fabric]
		seen[action.Fabric] = max(seen[action.Fabric], action.Revision)
		return fresh && named(action.Fabric)
	}, &cobra.Command{
		Use:     "actions [FABRIC...]",
		Short:   "Print the published actions, each once, and each fabric's in order",
		Example: "  swarm actions --follow\n  swarm actions paper --since 1h --output json",
	})
}

func newRejectedCommand() *cobra.Command {
	return listCommand(stream.Rejected, show.Rejected, func(rejected *schemas.Rejected, named func(string) bool) bool {
		return named(rejected.Fabric)
	}, &cobra.Command{
		Use:     "rejected [FABRIC...]",
		Short:   "Print the records that the pipeline could not use, and why",
		Example: "  swarm rejected --since 10m",
	})
}

// listCommand makes cmd print the wanted messages of a topic, as text or as JSON Lines. It joins no consumer group.
func listCommand[T any, M stage.Message[T]](topic stream.Topic, asText func(io.Writer, M) error, wanted func(M, func(fabric string) bool) bool, cmd *cobra.Command) *cobra.Command {
	var within stream.Range
	settings, named, wantsJSON := pipelineFlags(cmd), fabricFlag(cmd), outputFlag(cmd)
	cmd.Flags().BoolVarP(&within.Follow, "follow", "f", false, "keep printing new ones until interrupted")
	var since time.Duration
	durationVar(cmd.Flags(), &since, "since", "leave out those older than this")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		env, err := stage.Open(cmd.Context(), *settings)
		if err != nil {
			return err
		}
		defer env.Close()
		if since > 0 {
			within.Since = time.Now().Add(-since)
		}
		names, lines := named(args), json.NewEncoder(cmd.OutOrStdout())
		lines.SetEscapeHTML(false)
		err = stage.Scan(cmd.Context(), env, topic, within, func(message M) error {
			switch {
			case !wanted(message, func(fabric string) bool { return len(names) == 0 || slices.Contains(names, fabric) }):
				return nil
			case wantsJSON():
				return lines.Encode(message)
			}
			return asText(cmd.OutOrStdout(), message)
		})
		if within.Follow && cmd.Context().Err() != nil {
			return nil
		}
		return err
	}
	return cmd
}
