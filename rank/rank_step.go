package rank

import (
	"context"
	"log/slog"
	"time"

	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/internal/telemetry"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/schemas"
)

var (
	rankingTime = telemetry.Seconds("swarm.ranking.duration", "Time to compute a ranking that was not cached.")
	running     = telemetry.Level("swarm.rankings.running", "Rankings being computed now.")
	unranked    = telemetry.Counter("swarm.ranking.failures", "Jobs that could not be ranked.")
)

// rankStep ranks each fabric's newest job.
func rankStep(env *stage.Env, config Config) stream.Step {
	pace := stream.Pace{AtOnce: config.MaxRankings, Settle: 100 * time.Millisecond}
	itself := func(job *schemas.Job) *schemas.Job { return job }
	return stream.Step{
		Name: "rank", Topics: []stream.Topic{stream.Jobs},
		Handle: stage.PerRevision(env, pace, itself, func(ctx context.Context, job *schemas.Job) ([]stream.Record, error) {
			ranked, err := rankCached(ctx, env, *job, config.Ranking)
			if err != nil {
				return nil, err
			}
			return env.Encode(ctx, stream.Rankings, job.Fabric, &ranked)
		}),
	}
}

// rankCached leaves plug-ins out of Redis, which other programs share: no key can tell one from another.
func rankCached(ctx context.Context, env *stage.Env, job schemas.Job, options ranking.Options) (schemas.Ranking, error) {
	if options.CustomComparator != nil || options.CustomPlaybook != nil {
		return rankObserved(ctx, env, job, options)
	}
	key := Key(job, options)
	var cached schemas.Ranking
	if stored, ok := env.Store.Ranking(ctx, key); ok && schemas.Decode(stored, &cached) == nil && cached.Result != nil {
		return schemas.Ranking{Job: job, Result: cached.Result}, nil
	}
	ranked, err := rankObserved(ctx, env, job, options)
	if ranked.Result != nil && !ranked.Result.DeadlineHit {
		if encoded, err := schemas.Encode(&schemas.Ranking{Result: ranked.Result}); err == nil {
			env.Store.PutRanking(ctx, key, encoded)
		}
	}
	return ranked, err
}

func rankObserved(ctx context.Context, env *stage.Env, job schemas.Job, options ranking.Options) (schemas.Ranking, error) {
	began := time.Now()
	running.Add(ctx, 1)
	defer running.Add(ctx, -1)
	ranked, err := Rank(ctx, env.Store, job, options)
	if err != nil {
		return ranked, err
	}
	rankingTime.Record(ctx, time.Since(began).Seconds())
	if ranked.Result == nil {
		unranked.Add(ctx, 1)
		slog.ErrorContext(ctx, "cannot rank", "fabric", job.Fabric, "revision", job.Revision, "error", ranked.Error)
	}
	return ranked, nil
}
