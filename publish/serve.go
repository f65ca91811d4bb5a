// Package publish is the last stage. It guards each ranking, proposes an action to the event log, and
// publishes the proposals that were accepted. Serve runs it on Kafka, and Propose is its pure core.
package publish

import (
	"context"

	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/pkg/pipeline"
)

// Config configures the stage. Start from DefaultConfig.
type Config struct {
	// Policy is the mode and the guards.
	Policy Policy
	// Avro makes the actions Avro instead of JSON.
	Avro bool
	// Started, if set, is called once the services have answered and the topics exist.
	Started func()
}

// DefaultConfig returns the defaults.
func DefaultConfig() Config { return Config{Policy: DefaultPolicy()} }

// Serve runs the stage, beside any other processes that do, until ctx ends. It outlasts faults of
// Kafka and Redis once it has started, so an error needs an operator.
func Serve(ctx context.Context, settings pipeline.Settings, config Config) error {
	if err := config.Policy.Check(); err != nil {
		return err
	}
	topics := []stream.Topic{stream.Rankings, stream.Blobs, stream.Events, stream.Decisions, stream.Actions, stream.Rejected}
	return stage.Serve(ctx, settings, topics, config.Started, func(env *stage.Env) []stream.Step {
		return []stream.Step{guardStep(env, config.Policy), emitStep(env, config.Avro)}
	})
}
