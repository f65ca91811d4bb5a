// Package stages runs several stages of the pipeline in one process.
package stages

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/publish"
	"github.com/swarm-rank/swarm/rank"
)

// The stages' names.
const (
	Ingest  = "ingest"
	Rank    = "rank"
	Publish = "publish"
)

// All lists the stages in the order of the pipeline.
var All = []string{Ingest, Rank, Publish}

// Config configures every stage, including those that other processes run.
type Config struct {
	Ingest  ingest.Config
	Rank    rank.Config
	Publish publish.Config
}

// DefaultConfig returns each stage's defaults.
func DefaultConfig() Config {
	return Config{ingest.DefaultConfig(), rank.DefaultConfig(), publish.DefaultConfig()}
}

// Run runs the named stages until ctx ends or one fails. It calls ready once all have started.
func Run(ctx context.Context, settings pipeline.Settings, config Config, names []string, ready func()) error {
	policy, err := json.Marshal([]any{config.Rank.Ranking, config.Publish.Policy})
	if err != nil {
		return err
	}
	config.Ingest.Lifecycle.Policy = fmt.Sprintf("%.8x", sha256.Sum256(policy))
	started := make(chan struct{}, len(names))
	signal := func() { started <- struct{}{} }
	config.Ingest.Started, config.Rank.Started, config.Publish.Started = signal, signal, signal

	group, ctx := errgroup.WithContext(ctx)
	serve := map[string]func() error{
		Ingest:  func() error { return ingest.Serve(ctx, settings, config.Ingest) },
		Rank:    func() error { return rank.Serve(ctx, settings, config.Rank) },
		Publish: func() error { return publish.Serve(ctx, settings, config.Publish) },
	}
	// One at a time, so that they do not race to create the topics that they share.
	for _, name := range names {
		group.Go(serve[name])
		select {
		case <-started:
		case <-ctx.Done():
			return group.Wait()
		}
	}
	ready()
	return group.Wait()
}
