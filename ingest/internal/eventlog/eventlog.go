// Package eventlog folds one partition of the event log, from its checkpoint in Redis or from the start.
package eventlog

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"log/slog"

	"github.com/swarm-rank/swarm/ingest/fold"
	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/store"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/schemas"
)

// Fold is the state of a partition's fabrics after the events below Next. It is not safe for concurrent use.
type Fold struct {
	States map[string]*fold.State
	Next   int64

	// last is the last record folded, or else the one that the checkpoint was sealed with.
	last                  stream.Record
	env                   *stage.Env
	partition, partitions int
}

// Restore starts from a checkpoint if that is readable and belongs to this log. Otherwise Next is 0.
func Restore(ctx context.Context, env *stage.Env, partition int, checkpoint store.Checkpoint) (*Fold, error) {
	count, err := env.Kafka.Partitions(ctx, stream.Events)
	if err != nil {
		return nil, err
	}
	first, end, err := env.Kafka.Bounds(ctx, stream.Events, partition)
	if err != nil {
		return nil, err
	}
	f := &Fold{States: map[string]*fold.State{}, env: env, partition: partition, partitions: count}
	if first < checkpoint.Next && checkpoint.Next <= end {
		if err := f.adopt(ctx, checkpoint); err != nil {
			return nil, err
		}
	}
	if f.Next < first {
		return nil, fmt.Errorf("%s has lost its first %d events, so open failures and mitigations in force are unknown", f, first)
	}
	return f, nil
}

func (f *Fold) String() string {
	return fmt.Sprintf("%s partition %d", f.env.Kafka.Name(stream.Events), f.partition)
}

func (f *Fold) adopt(ctx context.Context, checkpoint store.Checkpoint) error {
	var last stream.Record
	for batch, err := range f.env.Kafka.Read(ctx, stream.Events, f.partition, checkpoint.Next-1, checkpoint.Next) {
		if err != nil || len(batch.Records) != 1 || seal(batch.Records[0]) != checkpoint.Seal {
			return err
		}
		last = batch.Records[0]
	}
	states := make(map[string]*fold.State, len(checkpoint.States))
	for name, encoded := range checkpoint.States {
		state, err := fold.Unmarshal(encoded)
		if err = errors.Join(err, f.checkHome(name)); err != nil {
			slog.WarnContext(ctx, "ignoring a checkpoint", "log", f.String(), "error", err)
			return nil
		}
		states[name] = state
	}
	f.States, f.Next, f.last = states, checkpoint.Next, last
	return nil
}

// Seal identifies the record before Next, to tell this log from another of the same name.
func (f *Fold) Seal() string { return seal(f.last) }

func seal(record stream.Record) string {
	return fmt.Sprintf("%d-%08x", record.Time.UnixMilli(), crc32.ChecksumIEEE(record.Value))
}

func (f *Fold) checkHome(fabric string) error {
	if home := stream.PartitionOf([]byte(fabric), f.partitions); home != f.partition {
		return fmt.Errorf("%s holds an event of fabric %q, whose partition of %d is %d", f, fabric, f.partitions, home)
	}
	return nil
}

// CatchUp folds the events below an offset and discards what they give rise to.
func (f *Fold) CatchUp(ctx context.Context, to int64) error {
	for batch, err := range f.env.Kafka.Read(ctx, stream.Events, f.partition, f.Next, to) {
		for i := 0; err == nil && i < len(batch.Records); i++ {
			_, _, err = f.Apply(ctx, batch.Records[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Apply folds the next record and returns its event, which is zero if the record is none.
// What cannot be used is rejected in the outcome. After an error the Fold is unchanged.
func (f *Fold) Apply(ctx context.Context, record stream.Record) (schemas.Event, fold.Outcome, error) {
	var event schemas.Event
	var outcome fold.Outcome
	unusable := f.env.Decode(ctx, record, &event)
	if unusable == nil {
		unusable = event.Check()
	} else if stage.Own(record) || ctx.Err() != nil {
		_, err := f.env.Unreadable(ctx, record, unusable)
		return event, outcome, err
	}
	if unusable == nil {
		if unusable = f.checkHome(event.Fabric); unusable != nil && stage.Own(record) {
			return event, outcome, fmt.Errorf("the event log's number of partitions must never change: %w", unusable)
		}
	}
	if unusable == nil {
		if outcome, unusable = f.fold(ctx, event); unusable != nil && !errors.Is(unusable, store.ErrNoBlob) {
			return event, outcome, unusable
		}
	}
	if unusable != nil {
		event = schemas.Event{}
		outcome.Rejected = []schemas.Rejected{{Time: record.Time, Origin: f.env.Origin(record), Reason: unusable.Error(), Value: record.Value}}
	}
	f.Next, f.last = record.Offset+1, record
	return event, outcome, nil
}

func (f *Fold) fold(ctx context.Context, event schemas.Event) (fold.Outcome, error) {
	state := f.States[event.Fabric]
	if state == nil {
		state = fold.New(event.Fabric)
	}
	outcome, err := state.Apply(ctx, f.env.Store, event)
	if err == nil {
		f.States[event.Fabric] = state
	}
	return outcome, err
}
