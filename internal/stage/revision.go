package stage

import (
	"context"
	"errors"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"

	"github.com/swarm-rank/swarm/internal/store"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/schemas"
)

// PerRevision handles messages that each concern one revision of a fabric, as jobOf tells.
// Fabrics are worked on side by side, and a newer revision cancels an older one.
func PerRevision[T any, M Message[T]](env *Env, pace stream.Pace, jobOf func(M) *schemas.Job, work func(context.Context, M) ([]stream.Record, error)) stream.Handler {
	return stream.Latest(pace, func(ctx context.Context, record stream.Record) stream.Task {
		message := M(new(T))
		if err := env.Decode(ctx, record, message); err != nil {
			return stream.Task{Run: func(ctx context.Context) ([]stream.Record, error) { return env.Unreadable(ctx, record, err) }}
		}
		job := jobOf(message)
		return stream.Task{Key: job.Fabric, Version: job.Revision, Run: func(ctx context.Context) ([]stream.Record, error) {
			Annotate(ctx, job.Fabric, job.Revision)
			outputs, err := work(ctx, message)
			if errors.Is(err, store.ErrNoBlob) {
				return env.Reject(ctx, record, err)
			}
			return outputs, err
		}}
	})
}

// Annotate lets the span of ctx be found by fabric and revision.
func Annotate(ctx context.Context, fabric string, revision int64) {
	trace.SpanFromContext(ctx).SetAttributes(attribute.String("swarm.fabric", fabric), attribute.Int64("swarm.revision", revision))
}
