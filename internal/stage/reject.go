package stage

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/internal/telemetry"
	"github.com/swarm-rank/swarm/schemas"
)

const (
	// A rejection must itself fit in a record.
	maxRejectedBytes = 2 << 20
	maxReasonBytes   = 8 << 10
)

var rejections = telemetry.Counter("swarm.rejections", "Records that could not be used, by the topic they came from.")

// Reject returns the record that reports an unusable one.
func (e *Env) Reject(ctx context.Context, record stream.Record, reason error) ([]stream.Record, error) {
	return e.Rejections(ctx, schemas.Rejected{Time: time.Now(), Origin: e.Origin(record), Reason: reason.Error(), Value: record.Value})
}

// Rejections returns the records that report what a core has rejected.
func (e *Env) Rejections(ctx context.Context, all ...schemas.Rejected) ([]stream.Record, error) {
	// A failure that the end of ctx caused is no verdict on a record.
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	var records []stream.Record
	for _, rejected := range all {
		rejected.Fabric, rejected.Reason = clip(rejected.Fabric), clip(rejected.Reason)
		if len(rejected.Value) > maxRejectedBytes {
			rejected.Reason += fmt.Sprintf(" (only the first %d of its %d bytes are kept)", maxRejectedBytes, len(rejected.Value))
			rejected.Value = rejected.Value[:maxRejectedBytes]
		}
		record, err := e.Encode(ctx, stream.Rejected, rejected.Fabric, &rejected)
		if err != nil {
			return nil, err
		}
		records = append(records, record...)
		rejections.Add(ctx, 1, telemetry.Label("topic", rejected.Origin.Topic))
		slog.WarnContext(ctx, "rejected a record", "topic", rejected.Origin.Topic, "partition", rejected.Origin.Partition,
			"offset", rejected.Origin.Offset, "reason", rejected.Reason)
	}
	return records, nil
}

func clip(text string) string {
	if len(text) <= maxReasonBytes {
		return text
	}
	return fmt.Sprintf("%.*s...", maxReasonBytes, text)
}
