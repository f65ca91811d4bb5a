package main

import (
	"context"
	"fmt"
	"os/user"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/schemas"
)

func newPauseCommand() *cobra.Command {
	return operatorCommand(schemas.EventPause, "paused", &cobra.Command{
		Use:     "pause [FABRIC...]",
		Short:   "Stop executing on a fabric: its actions only advise until it is resumed",
		Example: "  swarm pause paper --reason \"line card swap\"\n  swarm pause --all",
	})
}

func newResumeCommand() *cobra.Command {
	return operatorCommand(schemas.EventResume, "resumed", &cobra.Command{
		Use:     "resume [FABRIC...]",
		Short:   "End a pause, reset the breaker, and rank the fabric afresh",
		Example: "  swarm resume paper",
	})
}

func newApproveCommand() *cobra.Command {
	return operatorCommand(schemas.EventApprove, "approved", &cobra.Command{
		Use:     "approve [FABRIC]",
		Short:   "Allow the mitigations that a fabric's last action asks approval for",
		Example: "  swarm approve paper\n  swarm approve paper --action " + schemas.ActionID("paper", 7),
		Args:    cobra.MaximumNArgs(1),
	})
}

// operatorCommand makes cmd append an event of the kind to the logs of the fabrics that it is given.
func operatorCommand(kind schemas.EventKind, done string, cmd *cobra.Command) *cobra.Command {
	var command schemas.Command
	var all bool
	settings, named, flags := pipelineFlags(cmd), fabricFlag(cmd), cmd.Flags()
	flags.StringVar(&command.By, "by", "", "your `name`, for the audit trail (default: your login)")
	flags.StringVar(&command.Reason, "reason", "", "why, for the audit trail")
	if kind == schemas.EventApprove {
		flags.StringVar(&command.ActionID, "action", "", "approve only if the request is that of the action with this `id`")
	} else {
		flags.BoolVar(&all, "all", false, "every fabric that the log has now")
	}
	return limited(cmd, func(cmd *cobra.Command, args []string) error {
		if all && len(args) > 0 {
			return usagef("give names or --all, not both")
		}
		if login, err := user.Current(); err == nil && command.By == "" {
			command.By = login.Username
		}
		client, err := ingest.Connect(cmd.Context(), *settings)
		if err != nil {
			return err
		}
		defer client.Close()
		names, err := targets(cmd.Context(), client, named(args), all)
		if err != nil {
			return err
		}
		for _, name := range names {
			if err := client.Command(cmd.Context(), name, kind, command); err != nil {
				return fmt.Errorf("%s: %w", plaintext.Printable(name), err)
			}
			fmt.Fprintln(cmd.OutOrStdout(), done, plaintext.Printable(name))
		}
		return nil
	})
}

// targets checks every name before any is acted on.
func targets(ctx context.Context, client *ingest.Client, names []string, all bool) ([]string, error) {
	if all {
		names = nil
	} else if len(names) == 0 {
		name, err := onlyFabric(ctx, client)
		return []string{name}, err
	}
	fabrics, err := selectFabrics(ctx, client, names)
	return fabricNames(fabrics), err
}
