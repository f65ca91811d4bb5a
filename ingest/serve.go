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

// Config configures the stage. Start from DefaultConfig.
type Config struct {
	// Lifecycle enters the log of each fabric that this process owns.
	Lifecycle schemas.Settings
	// Alerts says how monitoring's records become incidents. Its Fabric is that of any message which names none.
	Alerts pipeline.Alerts
	// Locale settles dates and numbers that could mean two things, which are rejected otherwise.
	Locale pipeline.Locale
	// Flows are the goflow2 topics to fit traffic profiles to.
	Flows []pipeline.Feed
	// Started, if set, is called once the services have answered and the topics exist.
	Started func()
}

// DefaultConfig returns the defaults.
func DefaultConfig() Config {
	return Config{Lifecycle: schemas.DefaultSettings(), Alerts: pipeline.DefaultAlerts()}
}

// Serve runs the stage, beside any other processes that do, until ctx ends. It outlasts faults of
// Kafka and Redis once it has started, so an error needs an operator.
func Serve(ctx context.Context, settings pipeline.Settings, config Config) error {
	if err := cmp.Or(config.Lifecycle.Check(), config.Alerts.Check(), flows.Feeds(config.Flows).Check()); err != nil {
		return err
	}
	topics := []stream.Topic{
		stream.Incidents, stream.Feedback, stream.Traffic, stream.Events, stream.Blobs, stream.Jobs, stream.Decisions, stream.Rejected,
	}
	return stage.Serve(ctx, settings, topics, config.Started, func(env *stage.Env) []stream.Step {
		return append(flowsSteps(env, config.Flows), normaliseStep(env, config), foldStep(env, config.Lifecycle))
	})
}
