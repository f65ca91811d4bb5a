package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/demo"
	"github.com/swarm-rank/swarm/internal/telemetry/export"
)

func newDemoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Play a story of two failures through the whole pipeline",
		Long: `A link corrupts packets, a fiber cut follows, the load grows, and both are repaired. The real stages rank and
decide each turn, on an embedded Kafka and Redis, while the demo plays monitoring and the actuator.`,
		Example:     "  swarm demo\n  swarm demo --comparator priority-p1",
		Args:        cobra.NoArgs,
		Annotations: map[string]string{quietAnnotation: "the story tells what the log would"},
	}
	options := rankingFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		options, err := options()
		if err != nil {
			return err
		}
		return withTelemetry(cmd.Context(), func(ctx context.Context, _ *export.Providers) error {
			return demo.Run(ctx, cmd.OutOrStdout(), options)
		})
	}
	return cmd
}
