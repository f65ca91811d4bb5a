package loop

import (
	"context"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/publish"
	"github.com/swarm-rank/swarm/rank"
	"github.com/swarm-rank/swarm/schemas"
)

// Decider stands for the rank and publish stages: it returns the event that proposes a job's action.
type Decider func(ctx context.Context, job schemas.Job, now time.Time, traceID string) (schemas.Event, error)

// Ranker stands for the rank stage.
type Ranker func(context.Context, schemas.Job) (schemas.Ranking, error)

// Cached is the rank stage's core, remembering the latest 4,096 fabric states. It is safe for concurrent use.
func Cached(catalog schemas.Catalog, options ranking.Options) Ranker {
	results, _ := lru.New[string, *ranking.Result](4096) // fails only for a size below 1
	return func(ctx context.Context, job schemas.Job) (schemas.Ranking, error) {
		key := rank.Key(job, options)
		if result, ok := results.Get(key); ok {
			return schemas.Ranking{Job: job, Result: result}, nil
		}
		ranked, err := rank.Rank(ctx, catalog, job, options)
		if ranked.Result != nil && !ranked.Result.DeadlineHit {
			results.Add(key, ranked.Result)
		}
		return ranked, err
	}
}

// Guarded decides as production does: by a ranking and the guards.
func Guarded(catalog schemas.Catalog, ranker Ranker, policy publish.Policy) Decider {
	return func(ctx context.Context, job schemas.Job, now time.Time, traceID string) (schemas.Event, error) {
		ranked, err := ranker(ctx, job)
		if err != nil {
			return schemas.Event{}, err
		}
		return publish.Propose(ctx, catalog, ranked, policy, now, traceID)
	}
}

// Imposed executes whatever another policy chooses, with no guards. rank.Incident(job) is the question that it answers.
func Imposed(catalog schemas.Catalog, choose func(context.Context, schemas.Job) (ranking.Candidate, error)) Decider {
	return func(ctx context.Context, job schemas.Job, now time.Time, _ string) (schemas.Event, error) {
		choice, err := choose(ctx, job)
		if err != nil {
			return schemas.Event{}, err
		}
		return publish.Impose(ctx, catalog, job, choice, now)
	}
}
