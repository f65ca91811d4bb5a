package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/internal/access"
	"github.com/swarm-rank/swarm/pkg/pipeline"
)

// pipelineFlags adds the flags that locate a pipeline and log in to it. The settings are complete once the command runs.
func pipelineFlags(cmd *cobra.Command) *pipeline.Settings {
	s, flags := &pipeline.Settings{}, cmd.Flags()
	flags.StringSliceVar(&s.Kafka.Brokers, "kafka", []string{"127.0.0.1:9092"}, "Kafka `addresses`")
	flags.StringSliceVar(&s.Redis.Addrs, "redis", []string{"127.0.0.1:6379"}, "Redis `addresses`: one server, the sentinels, or nodes of a cluster")
	flags.StringVar(&s.Prefix, "prefix", "swarm", "first part of the `name` of every topic, consumer group and Redis key")
	flags.StringVar(&s.SchemaRegistry, "schema-registry", "", "`URL` of a Confluent schema registry")
	flags.StringVar(&s.SchemaFolder, "schema-folder", "", "`folder` of the .avsc files of other producers or newer releases")
	load := access.Flags(flags, s)
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if err := load(); errors.As(err, new(access.UsageError)) {
			return usageError{err}
		} else if err != nil {
			return runError{err}
		}
		return nil
	}
	return s
}

// topicFlags adds the flags of a command that creates missing topics.
func topicFlags(cmd *cobra.Command, s *pipeline.Settings) {
	cmd.Flags().IntVar(&s.Kafka.Partitions, "partitions", pipeline.DefaultPartitions, "partitions of each topic that has to be created")
	cmd.Flags().IntVar(&s.Kafka.Replicas, "replicas", 0, "replicas of each topic that has to be created (default 3, or all brokers if fewer)")
}

// limited adds --timeout to a command that would otherwise wait for Kafka for ever.
func limited(cmd *cobra.Command, runE func(*cobra.Command, []string) error) *cobra.Command {
	timeout := 2 * time.Minute
	durationVar(cmd.Flags(), &timeout, "timeout", "how long to wait for Kafka")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx, cancel := context.WithTimeout(cmd.Context(), timeout)
		defer cancel()
		cmd.SetContext(ctx)
		err := runE(cmd, args)
		if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
			return fmt.Errorf("gave up after --timeout %s: %w", timeout, err)
		}
		return err
	}
	return cmd
}
