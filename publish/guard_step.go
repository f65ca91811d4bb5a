package publish

import (
	"context"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/schemas"
)

// guardsAtOnce is high because guarding mostly waits for Kafka.
const guardsAtOnce = 32

// guardStep proposes an action for each fabric's newest ranking. The fold decides whether it counts.
func guardStep(env *stage.Env, policy Policy) stream.Step {
	jobOf := func(ranked *schemas.Ranking) *schemas.Job { return &ranked.Job }
	return stream.Step{
		Name: "guard", Topics: []stream.Topic{stream.Rankings},
		Handle: stage.PerRevision(env, stream.Pace{AtOnce: guardsAtOnce}, jobOf, func(ctx context.Context, ranked *schemas.Ranking) ([]stream.Record, error) {
			var traceID string
			if span := trace.SpanContextFromContext(ctx); span.IsValid() {
				traceID = span.TraceID().String()
			}
			proposal, err := Propose(ctx, env.Store, *ranked, policy, time.Now(), traceID)
			if err != nil {
				return nil, err
			}
			return env.Encode(ctx, stream.Events, proposal.Fabric, &proposal)
		}),
	}
}
