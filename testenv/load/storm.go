package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/swarm-rank/swarm/testenv/internal/manual"
)

// storm compares how fast a backlog of reports becomes each fabric's last action with how fast a
// bare kafka-go loop copies the same records.
func storm(ctx context.Context, b *bench) (string, error) {
	const backlog = 100_000
	w := newWeather(fabrics)
	if err := b.start(ctx, w.names); err != nil {
		return "", err
	}
	if err := errors.Join(b.send(ctx, w.reports(5000)...), b.finish(ctx, w.names, "warm", 0.01)); err != nil {
		return "", err
	}
	reports := w.reports(backlog)
	took, err := timed(func() error {
		return errors.Join(b.send(ctx, reports...), b.finish(ctx, w.names, "last", 0.05))
	})
	if err != nil {
		return "", err
	}
	b.Kill()
	rate := backlog / took.Seconds()
	table := manual.NewTable("Consumer | Records a second | The pipeline's share of that")
	table.Row("the pipeline, up to each fabric's last action | %.0f | ", rate)
	for _, bare := range []struct{ batch, records int }{{1, 3000}, {100, backlog / 2}, {1000, backlog}} {
		bareRate, err := bareLoop(ctx, b, bare.batch, bare.records)
		if err != nil {
			return "", err
		}
		table.Row("bare consume, produce and commit, %d at a time | %.0f | %.2f", bare.batch, bareRate, rate/bareRate)
	}
	return table.String(), nil
}

// bareLoop copies the incidents to another topic and returns its rate, not counting the group's start.
func bareLoop(ctx context.Context, b *bench, batchSize, records int) (float64, error) {
	brokers := b.Settings.Kafka.Brokers
	reader := kafka.NewReader(kafka.ReaderConfig{
		Brokers: brokers, GroupID: b.Name(fmt.Sprint("bare", batchSize)), Topic: b.Name("incidents"), MaxWait: 250 * time.Millisecond, QueueCapacity: 2000,
	})
	defer reader.Close()
	// A batch goes to one partition and is sent as soon as it is full, so the writer never waits on its timer.
	var partition int
	writer := &kafka.Writer{
		Addr: kafka.TCP(brokers...), Topic: b.Name("rejected"), RequiredAcks: kafka.RequireAll, BatchSize: batchSize,
		Balancer: kafka.BalancerFunc(func(_ kafka.Message, ids ...int) int { return ids[partition%len(ids)] }),
	}
	defer writer.Close()
	read, copies := make([]kafka.Message, batchSize), make([]kafka.Message, batchSize)
	var began time.Time
	for ; partition <= records/batchSize; partition++ {
		for i := range read {
			var err error
			if read[i], err = reader.FetchMessage(ctx); err != nil {
				return 0, err
			}
			copies[i] = kafka.Message{Key: read[i].Key, Value: read[i].Value}
		}
		if err := errors.Join(writer.WriteMessages(ctx, copies...), reader.CommitMessages(ctx, read...)); err != nil {
			return 0, err
		}
		if partition == 0 {
			began = time.Now()
		}
	}
	return float64(records) / time.Since(began).Seconds(), nil
}
