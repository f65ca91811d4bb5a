package stream

import (
	"context"
	"errors"
	"iter"
	"log/slog"
	"math"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"golang.org/x/sync/errgroup"
)

// Forever as the end of a range makes Read wait for new records.
const Forever = math.MaxInt64

// Bounds returns a partition's first offset and the offset after its last record.
func (c *Client) Bounds(ctx context.Context, topic Topic, partition int) (first, end int64, err error) {
	at := place{topic, partition}
	oldest, err := c.listOffset(ctx, at, kafka.FirstOffsetOf(partition))
	if err != nil {
		return 0, 0, err
	}
	newest, err := c.listOffset(ctx, at, kafka.LastOffsetOf(partition))
	return oldest.FirstOffset, newest.LastOffset, err
}

// OffsetAt returns the offset of a partition's first record at or after a time, or its end.
func (c *Client) OffsetAt(ctx context.Context, topic Topic, partition int, when time.Time) (int64, error) {
	_, end, err := c.Bounds(ctx, topic, partition)
	if err != nil {
		return 0, err
	}
	found, err := c.listOffset(ctx, place{topic, partition}, kafka.TimeOffsetOf(partition, when))
	for offset := range found.Offsets {
		if offset >= 0 {
			end = min(end, offset)
		}
	}
	return end, err
}

func (c *Client) listOffset(ctx context.Context, at place, request kafka.OffsetRequest) (found kafka.PartitionOffsets, err error) {
	name := c.Name(at.topic)
	err = retry(ctx, "find offsets of "+c.describe(at), func() error {
		response, err := c.api.ListOffsets(ctx, &kafka.ListOffsetsRequest{
			Topics: map[string][]kafka.OffsetRequest{name: {request}}, IsolationLevel: kafka.ReadCommitted,
		})
		if err != nil {
			return err
		}
		if len(response.Topics[name]) == 0 {
			return protocol.ErrNoPartition
		}
		found = response.Topics[name][0]
		return found.Error
	})
	return found, err
}

// Read yields a partition's records in [from, to) in batches, outside any consumer group, fetching
// one batch ahead. An error ends the sequence. If retention overtakes the reader, it says so in the
// log and goes on from the oldest record.
func (c *Client) Read(ctx context.Context, topic Topic, partition int, from, to int64) iter.Seq2[Batch, error] {
	return func(yield func(Batch, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		batches := make(chan Batch)
		var err error
		go func() {
			defer close(batches)
			err = c.readInto(ctx, place{topic, partition}, from, to, batches)
		}()
		for batch := range batches {
			if !yield(batch, nil) {
				return
			}
		}
		if err != nil {
			yield(Batch{}, err)
		}
	}
}

func (c *Client) readInto(ctx context.Context, at place, from, to int64, batches chan<- Batch) error {
	for from < to {
		batch, err := c.fetch(ctx, at, from, to-from)
		if errors.Is(err, kafka.OffsetOutOfRange) {
			batch, err = c.skipRemoved(ctx, at, from, err)
		}
		if err != nil {
			return err
		}
		for n := len(batch.Records); n > 0 && batch.Records[n-1].Offset >= to; n-- {
			batch.Records = batch.Records[:n-1]
		}
		batch.Next = min(batch.Next, to)
		select {
		case batches <- batch:
			from = batch.Next
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// skipRemoved steps over records that retention removed. An offset past the end stays an error:
// the topic was replaced or truncated under the reader.
func (c *Client) skipRemoved(ctx context.Context, at place, offset int64, outOfRange error) (Batch, error) {
	first, end, err := c.Bounds(ctx, at.topic, at.partition)
	if err != nil {
		return Batch{}, err
	}
	if offset > end {
		return Batch{}, outOfRange
	}
	if offset < first {
		c.reportRemoved(ctx, at, first-offset)
	}
	return Batch{Next: max(first, offset), End: end}, nil
}

func (c *Client) reportRemoved(ctx context.Context, at place, count int64) {
	expired.Add(ctx, count, c.topicLabel(at.topic))
	slog.ErrorContext(ctx, "retention removed records before they were read", "from", c.describe(at), "records", count)
}

// Range selects records for Scan. The zero Range is all that the topic holds now.
type Range struct {
	// Since skips to the first record at or after this time.
	Since time.Time
	// Last, if positive, keeps only so many of each partition's newest offsets.
	Last int64
	// Follow waits for new records until the context ends.
	Follow bool
}

// Scan visits a topic's records outside any consumer group: one at a time, and in order within each
// partition. Unless it follows, it also takes the partitions in order.
func (c *Client) Scan(ctx context.Context, topic Topic, within Range, visit func(Record) error) error {
	count, err := c.Partitions(ctx, topic)
	if err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	if !within.Follow {
		group.SetLimit(1)
	}
	var turn sync.Mutex
	for partition := range count {
		group.Go(func() error {
			return c.scanPartition(ctx, place{topic, partition}, within, func(record Record) error {
				turn.Lock()
				defer turn.Unlock()
				return visit(record)
			})
		})
	}
	return group.Wait()
}

func (c *Client) scanPartition(ctx context.Context, at place, within Range, visit func(Record) error) error {
	from, to, err := c.Bounds(ctx, at.topic, at.partition)
	if err == nil && !within.Since.IsZero() {
		from, err = c.OffsetAt(ctx, at.topic, at.partition, within.Since)
	}
	if err != nil {
		return err
	}
	if within.Last > 0 {
		from = max(from, to-within.Last)
	}
	if within.Follow {
		to = Forever
	}
	for batch, err := range c.Read(ctx, at.topic, at.partition, from, to) {
		for i := 0; err == nil && i < len(batch.Records); i++ {
			if err = ctx.Err(); err == nil {
				err = visit(batch.Records[i])
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}
