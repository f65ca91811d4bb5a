package ingest

import (
	"context"
	"time"

	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/internal/telemetry"
	"github.com/swarm-rank/swarm/schemas"
)

var ignored = telemetry.Counter("swarm.alerts.ignored", "Alerts that were not about the network.")

// inputs maps each input topic to the name by which the Normaliser knows it, whatever the prefix.
var inputs = map[stream.Topic]string{
	stream.Incidents: schemas.TopicIncidents,
	stream.Feedback:  schemas.TopicFeedback,
	stream.Traffic:   schemas.TopicTraffic,
}

// normaliseStep moves every input onto the event log, keyed by fabric.
func normaliseStep(env *stage.Env, config Config) stream.Step {
	normaliser := NewNormaliser(config.Alerts, config.Locale)
	normaliser.Codec = env.Codec
	return stream.Step{
		Name: "normalise", Topics: []stream.Topic{stream.Incidents, stream.Feedback, stream.Traffic},
		Handle: stream.Each(func(ctx context.Context, record stream.Record) ([]stream.Record, error) {
			input := Record{Origin: env.Origin(record), Value: record.Value, Time: record.Time, As: inputs[record.Topic]}
			if record.Time.Unix() <= 0 { // the producer set none
				input.Time = time.Time{}
			}
			var out Normalised
			err := stage.AwaitRegistry(ctx, func() (err error) {
				out, err = normaliser.Normalise(ctx, input, time.Now())
				return err
			})
			if err != nil {
				return nil, err
			}
			return recordsOf(ctx, env, out)
		}),
	}
}

// recordsOf stores the profiles, and returns the records of the events and rejections.
func recordsOf(ctx context.Context, env *stage.Env, out Normalised) ([]stream.Record, error) {
	if out.Ignored > 0 {
		ignored.Add(ctx, int64(out.Ignored))
	}
	for _, profile := range out.Profiles {
		if err := env.Store.PutTraffic(ctx, profile); err != nil {
			return nil, err
		}
	}
	rejections, err := env.Rejections(ctx, out.Rejected...)
	if err != nil {
		return nil, err
	}
	events, err := encodeEvents(ctx, env, out.Events)
	return append(events, rejections...), err
}

// encodeEvents stamps events with the time, and returns their records.
func encodeEvents(ctx context.Context, env *stage.Env, events []schemas.Event) ([]stream.Record, error) {
	var records []stream.Record
	for _, event := range events {
		event.Time = time.Now()
		encoded, err := env.Encode(ctx, stream.Events, event.Fabric, &event)
		if err != nil {
			return nil, err
		}
		records = append(records, encoded...)
	}
	return records, nil
}

// appendEvents returns once the events are durable.
func appendEvents(ctx context.Context, env *stage.Env, events ...schemas.Event) error {
	records, err := encodeEvents(ctx, env, events)
	if err != nil {
		return err
	}
	return env.Kafka.Write(ctx, records...)
}
