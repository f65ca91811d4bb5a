// Package ingest is the first stage. It normalises reports, feedback and traffic onto the event log,
// and folds that log into jobs to rank and decisions to publish. Serve runs it on Kafka, and Client is
// an operator's access to the log. Normaliser and package fold are its pure core.
package ingest

import (
	"cmp"
	"context"

	"github.com/swarm-rank/swarm/internal/flows"
	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/schemas"
)

// ServeConfig configures the stage. Start from DefaultServeConfig.
type ServeConfig struct {
	// Lifecycle enters the log of each fabric that this process owns.
	Lifecycle schemas.Settings
	// Normaliser reads the inputs. Serve sets its Codec.
	Normaliser Normaliser
	// Flows are the goflow2 topics to fit traffic profiles to.
	Flows flows.Feeds
	// Started, if set, is called once the services have answered and the topics exist.
	Started func()
}

// DefaultServeConfig returns the defaults.
func DefaultServeConfig() ServeConfig { return ServeConfig{Lifecycle: schemas.DefaultSettings()} }

// Serve runs the stage, beside any other processes that do, until ctx ends. It outlasts faults of
// Kafka and Redis once it has started, so an error needs an operator.
func Serve(ctx context.Context, settings pipeline.Settings, config ServeConfig) error {
	if err := cmp.Or(config.Lifecycle.Check(), config.Flows.Check()); err != nil {
		return err
	}
	topics := []stream.Topic{
		stream.Incidents, stream.Feedback, stream.Traffic, stream.Events, stream.Blobs, stream.Jobs, stream.Decisions, stream.Rejected,
	}
	return stage.Serve(ctx, settings, topics, config.Started, func(env *stage.Env) []stream.Step {
		return append(flowsSteps(env, config.Flows), normaliseStep(env, config.Normaliser), foldStep(env, config.Lifecycle))
	})
}
