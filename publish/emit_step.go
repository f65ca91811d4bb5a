package publish

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/internal/telemetry"
	"github.com/swarm-rank/swarm/schemas"
)

var (
	emitted    = telemetry.Counter("swarm.actions", "Actions published, by mode and cause.")
	objections = telemetry.Counter("swarm.guard.objections", "Objections in published actions, by guard.")
)

// emitStep publishes the decisions that the fold accepted, unchanged and in order.
func emitStep(env *stage.Env, avro bool) stream.Step {
	return stream.Step{
		Name: "emit", Topics: []stream.Topic{stream.Decisions},
		Handle: stream.Each(func(ctx context.Context, record stream.Record) ([]stream.Record, error) {
			var action schemas.Action
			if err := env.Decode(ctx, record, &action); err != nil {
				return env.Unreadable(ctx, record, err)
			}
			if action.Revision < 1 || action.ID != schemas.ActionID(action.Fabric, action.Revision) {
				return env.Reject(ctx, record, errors.New("the record is no decision: its id is not that of its fabric and revision"))
			}
			observe(ctx, &action)
			return actionRecords(ctx, env, record, &action, avro)
		}),
	}
}

// actionRecords returns the action of a decision's record, in the actuator's format.
func actionRecords(ctx context.Context, env *stage.Env, record stream.Record, action *schemas.Action, avro bool) ([]stream.Record, error) {
	out := stream.Record{Topic: stream.Actions, Key: []byte(action.Fabric)}
	out.Headers.Set("message_uuid", action.MessageUUID)
	var err error
	if avro { // Encoding it anew gives a registry the subject of the actions topic.
		out.Value, err = env.Marshal(ctx, stream.Actions, action)
	} else {
		out.Value, err = json.Marshal(action)
	}
	if err != nil {
		return env.Reject(ctx, record, err)
	}
	return env.Fit(ctx, out)
}

func observe(ctx context.Context, action *schemas.Action) {
	stage.Annotate(ctx, action.Fabric, action.Revision)
	emitted.Add(ctx, 1, metric.WithAttributes(attribute.String("mode", string(action.Mode)), attribute.String("cause", string(action.Cause))))
	for _, verdict := range action.Guards {
		if !verdict.Passed {
			objections.Add(ctx, 1, telemetry.Label("guard", verdict.Guard))
		}
	}
	slog.InfoContext(ctx, "publishing an action", "id", action.ID, "mode", action.Mode, "cause", action.Cause,
		"chosen", action.Chosen, "steps", len(action.Steps), "trace_id", action.Audit.TraceID)
}
