package stream

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/segmentio/kafka-go"
	"golang.org/x/sync/errgroup"
)

// batchBytes keeps a request of several records under a broker's default limit of 1 MiB.
const batchBytes = 512 << 10

type place struct {
	topic     Topic
	partition int
}

// Write returns nil once every record is on all in-sync replicas. Records with one key first appear
// in the order given, but a retry may repeat them. After an error any of them may have been written.
func (c *Client) Write(ctx context.Context, records ...Record) error {
	batches := map[place][]Record{}
	anyPartition := rand.Int()
	for _, record := range records {
		count, err := c.Partitions(ctx, record.Topic)
		if err != nil {
			return err
		}
		to := place{record.Topic, anyPartition % count}
		if len(record.Key) > 0 {
			to.partition = PartitionOf(record.Key, count)
		}
		batches[to] = append(batches[to], record)
	}
	group, ctx := errgroup.WithContext(ctx)
	for to, batch := range batches {
		group.Go(func() error { return c.writeInOrder(ctx, to, batch) })
	}
	return group.Wait()
}

// PartitionOf places a key where Java's producer would.
func PartitionOf(key []byte, count int) int {
	ids := make([]int, count)
	for i := range ids {
		ids[i] = i
	}
	return kafka.Murmur2Balancer{Consistent: true}.Balance(kafka.Message{Key: key}, ids...)
}

func (c *Client) writeInOrder(ctx context.Context, to place, records []Record) error {
	for len(records) > 0 {
		n, size := 1, records[0].Size()
		for ; n < len(records) && size+records[n].Size() <= batchBytes; n++ {
			size += records[n].Size()
		}
		sent := c.observeSend(ctx, to, records[:n])
		err := retry(ctx, "write to "+c.describe(to), func() error { return c.produce(ctx, to, records[:n]) })
		sent(err)
		if err != nil {
			return err
		}
		records = records[n:]
	}
	return nil
}

func (c *Client) produce(ctx context.Context, to place, records []Record) error {
	now := time.Now()
	batch := make([]kafka.Record, len(records))
	for i, r := range records {
		batch[i] = kafka.Record{Time: now, Key: kafka.NewBytes(r.Key), Value: kafka.NewBytes(r.Value), Headers: r.Headers}
	}
	response, err := c.api.Produce(ctx, &kafka.ProduceRequest{
		Topic: c.Name(to.topic), Partition: to.partition, RequiredAcks: kafka.RequireAll, Records: kafka.NewRecordReader(batch...),
	})
	if err != nil {
		return err
	}
	return response.Error
}

func (c *Client) describe(at place) string {
	return fmt.Sprintf("%s partition %d", c.Name(at.topic), at.partition)
}
