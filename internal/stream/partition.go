package stream

import (
	"context"
	"iter"
	"log/slog"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/metric"
)

// writeGrace lets a write that is under way finish when its partition is taken away,
// so that a clean stop or rebalance repeats nothing.
const writeGrace = 2 * time.Second

// Partition is a partition that this process owns for one generation of a group.
type Partition struct {
	place
	client *Client
	step   string
	// span and label are the same for every record.
	span  string
	label metric.MeasurementOption
	// committed belongs to the committing goroutine.
	committed     int64
	finished, end atomic.Int64
}

func newPartition(client *Client, step string, at place, committed int64) *Partition {
	p := &Partition{place: at, client: client, step: step, span: "process " + client.Name(at.topic), label: stepLabel(step), committed: committed}
	p.finished.Store(committed)
	return p
}

// locate turns the committed offset into one that exists.
func (p *Partition) locate(ctx context.Context) error {
	first, end, err := p.client.Bounds(ctx, p.topic, p.partition)
	if err != nil {
		return err
	}
	switch offset := p.Finished(); {
	case offset > end:
		slog.WarnContext(ctx, "the committed offset is past the end; starting over", "from", p.client.describe(p.place), "offset", offset)
		p.Finish(first)
	case offset < first:
		if offset >= 0 {
			p.client.reportRemoved(ctx, p.place, first-offset)
		}
		p.Finish(first)
	}
	p.end.Store(end)
	return nil
}

// ID is the partition's number.
func (p *Partition) ID() int { return p.partition }

// End is the offset after the partition's last record, as last seen.
func (p *Partition) End() int64 { return p.end.Load() }

// Finished is the offset below which all output is durable.
func (p *Partition) Finished() int64 { return p.finished.Load() }

// Finish declares that the output of every record below next is durable, so next may be committed.
func (p *Partition) Finish(next int64) { p.finished.Store(next) }

// Batches yields the records from Finished on. An idle partition yields an empty batch every few seconds.
func (p *Partition) Batches(ctx context.Context) iter.Seq2[Batch, error] {
	return func(yield func(Batch, error) bool) {
		for batch, err := range p.client.Read(ctx, p.topic, p.partition, p.Finished(), Forever) {
			if err == nil {
				err = ctx.Err()
				p.end.Store(batch.End)
				consumed.Add(ctx, int64(len(batch.Records)), p.client.topicLabel(p.topic))
			}
			if !yield(batch, err) || err != nil {
				return
			}
		}
	}
}

// Write is Client.Write, with a short grace after ctx ends.
func (p *Partition) Write(ctx context.Context, records ...Record) error {
	if err := ctx.Err(); err != nil || len(records) == 0 {
		return err
	}
	lingering, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() {
		sleep(lingering, writeGrace)
		cancel()
	})()
	return p.client.Write(lingering, records...)
}
