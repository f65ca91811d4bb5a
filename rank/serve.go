// Package rank is the second stage. It ranks the mitigations of each fabric's newest revision.
// Serve runs it on Kafka, and Rank is its pure core.
package rank

import (
	"context"
	"errors"

	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/pkg/ranking"
)

// Config configures the stage. Start from DefaultConfig.
type Config struct {
	// Ranking holds the comparator, the playbook and the sample counts.
	Ranking ranking.Options
	// MaxRankings is how many fabrics are ranked at once. They share the cores, so it bounds memory,
	// and it takes that many slow fabrics to delay another.
	MaxRankings int
	// Started, if set, is called once the services have answered and the topics exist.
	Started func()
}

// DefaultConfig returns the defaults.
func DefaultConfig() Config {
	return Config{Ranking: ranking.DefaultOptions(), MaxRankings: 8}
}

// Serve runs the stage, beside any other processes that do, until ctx ends. It outlasts faults of
// Kafka and Redis once it has started, so an error needs an operator.
func Serve(ctx context.Context, settings pipeline.Settings, config Config) error {
	if config.MaxRankings < 1 {
		return errors.New("the most rankings at once must be at least 1")
	}
	if err := config.Ranking.Check(); err != nil {
		return err
	}
	if config.Ranking.Cache == nil {
		config.Ranking.Cache = ranking.NewCache()
	}
	topics := []stream.Topic{stream.Jobs, stream.Blobs, stream.Rankings, stream.Rejected}
	return stage.Serve(ctx, settings, topics, config.Started, func(env *stage.Env) []stream.Step {
		return []stream.Step{rankStep(env, config)}
	})
}
