package rank_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/internal/services"
	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/store"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/rank"
	"github.com/swarm-rank/swarm/schemas"
)

func TestAPlugInIsNotGivenACachedRanking(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	settings := services.ForTest(t)
	env, err := stage.Open(t.Context(), settings)
	check(err)
	defer env.Close()
	var catalog store.Memory
	job := lossyJob(t, &catalog)
	job.Fabric, job.Revision = "paper", 1
	topo, _ := catalog.Topology(t.Context(), job.Topology)
	profile, _ := catalog.Traffic(t.Context(), job.Traffic)
	check(env.Kafka.EnsureTopics(t.Context(), stream.Blobs, stream.Jobs, stream.Rankings))
	records, err := env.Encode(t.Context(), stream.Jobs, job.Fabric, &job)
	check(errors.Join(err, env.Store.PutTopology(t.Context(), topo), env.Store.PutTraffic(t.Context(), profile), env.Kafka.Write(t.Context(), records...)))

	config := rank.DefaultConfig()
	config.Ranking.TrafficSamples = 1
	cached, err := schemas.Encode(&schemas.Ranking{Result: &ranking.Result{Reason: "cached"}})
	check(err)
	env.Store.PutRanking(t.Context(), rank.Key(job, config.Ranking), cached)
	config.Ranking.CustomPlaybook = ranking.DefaultPlays()

	ctx, stop := context.WithTimeout(t.Context(), 5*time.Minute)
	defer stop()
	served := make(chan error)
	go func() { served <- rank.Serve(ctx, settings, config) }()
	var result *ranking.Result
	_ = stage.Scan(ctx, env, stream.Rankings, stream.Range{Follow: true}, func(ranked *schemas.Ranking) error {
		result = ranked.Result
		stop()
		return nil
	})
	if check(<-served); result == nil || result.Reason == "cached" {
		t.Errorf("got %+v", result)
	}
}
