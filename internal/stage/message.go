package stage

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/schemas"
)

// ownHeader marks the records that Encode made.
const ownHeader = "swarm-message"

// Own tells whether a swarm process wrote the record.
func Own(record stream.Record) bool { return record.Headers.Get(ownHeader) != "" }

// Origin says where a record was read.
func (e *Env) Origin(record stream.Record) schemas.Origin {
	return schemas.Origin{Topic: e.Kafka.Name(record.Topic), Partition: record.Partition, Offset: record.Offset}
}

// AwaitRegistry repeats attempt while the schema registry is unavailable, and returns its last error as it is.
func AwaitRegistry(ctx context.Context, attempt func() error) error {
	unavailable := func(err error) bool { return errors.Is(err, schemas.ErrUnavailable) }
	err := attempt()
	if !unavailable(err) {
		return err
	}
	if stopped := stream.Retry(ctx, "ask the schema registry", unavailable, func() error { err = attempt(); return err }); unavailable(err) {
		return stopped
	}
	return err
}

// Decode reads a record's message. Pass its error to Unreadable.
func (e *Env) Decode(ctx context.Context, record stream.Record, into schemas.Message) error {
	return AwaitRegistry(ctx, func() error { return e.Codec.Decode(ctx, record.Value, into) })
}

// Unreadable rejects a record that Decode failed on. If swarm wrote it, the fault is this process's,
// and it must stop rather than drop what another could use.
func (e *Env) Unreadable(ctx context.Context, record stream.Record, cause error) ([]stream.Record, error) {
	if Own(record) {
		return nil, fmt.Errorf("%s partition %d offset %d comes from a swarm with other schemas; set its --schema-registry or --schema-folder here too: %w",
			e.Kafka.Name(record.Topic), record.Partition, record.Offset, cause)
	}
	return e.Reject(ctx, record, cause)
}

// Marshal returns a message as Avro for a topic.
func (e *Env) Marshal(ctx context.Context, topic stream.Topic, message schemas.Message) (value []byte, err error) {
	err = AwaitRegistry(ctx, func() (err error) {
		value, err = e.Codec.Encode(ctx, e.Kafka.Name(topic), message)
		return err
	})
	return value, err
}

// Encode returns the record of a message, keyed by its fabric.
// A message too large for Kafka becomes a rejection instead.
func (e *Env) Encode(ctx context.Context, topic stream.Topic, fabric string, message schemas.Message) ([]stream.Record, error) {
	value, err := e.Marshal(ctx, topic, message)
	if err != nil {
		return nil, err
	}
	record := stream.Record{Topic: topic, Key: []byte(fabric), Value: value}
	record.Headers.Set(ownHeader, string(topic))
	return e.Fit(ctx, record)
}

// Fit returns the record, or its rejection if it is too large for Kafka.
func (e *Env) Fit(ctx context.Context, record stream.Record) ([]stream.Record, error) {
	if record.Size() <= stream.MaxRecordBytes {
		return []stream.Record{record}, nil
	}
	record.Partition, record.Offset = -1, -1
	return e.Reject(ctx, record, fmt.Errorf("a record of %d bytes is over the limit of %d", record.Size(), stream.MaxRecordBytes))
}

// Message is a pointer to the message type T.
type Message[T any] interface {
	*T
	schemas.Message
}

// Scan visits the messages of a topic outside any consumer group, as stream.Client.Scan does.
// A record that is no such message is logged and skipped.
func Scan[T any, M Message[T]](ctx context.Context, env *Env, topic stream.Topic, within stream.Range, visit func(M) error) error {
	if err := env.Kafka.Require(ctx, topic); err != nil {
		return err
	}
	return env.Kafka.Scan(ctx, topic, within, func(record stream.Record) error {
		message := M(new(T))
		if err := env.Decode(ctx, record, message); err != nil {
			slog.WarnContext(ctx, "skipping a record", "topic", env.Kafka.Name(topic), "partition", record.Partition, "offset", record.Offset, "error", err)
			return ctx.Err()
		}
		return visit(message)
	})
}
