package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/swarm-rank/swarm/testenv/internal/manual"
	"github.com/swarm-rank/swarm/testenv/internal/rig"
)

// weather makes a storm's reports. Each opens, changes or repairs an incident, so nearly each makes a revision.
type weather struct {
	random *rand.Rand
	names  []string
	open   [fabrics][3]string
	count  int
}

func newWeather() *weather {
	return &weather{random: rand.New(rand.NewPCG(1, 1)), names: rig.FabricNames(fabrics)}
}

func (w *weather) reports(count int) (reports []rig.Report) {
	for range count {
		i, leaf := w.random.IntN(fabrics), w.random.IntN(3)
		id := &w.open[i][leaf]
		if w.count++; *id != "" && w.random.IntN(2) == 0 {
			reports, *id = append(reports, rig.Closing(w.names[i], *id, "repaired")), ""
			continue
		} else if *id == "" {
			*id = fmt.Sprint(w.count)
		}
		reports = append(reports, rig.Loss(w.names[i], *id, leaf, 0, []float64{1e-4, 1e-3, 0.01, 0.05}[w.random.IntN(4)]))
	}
	return reports
}

// storm compares how fast a backlog of reports becomes each fabric's last action with how fast a
// bare kafka-go loop copies the same records.
func storm(ctx context.Context, b *bench) (string, error) {
	const backlog = 100_000
	w := newWeather()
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

// soak keeps up 1,000 reports a second, and looks at the processes after the usual length and after ten times that.
func soak(ctx context.Context, b *bench) (string, error) {
	const usual, tick, perTick = 10 * time.Second, 20 * time.Millisecond, 20
	w := newWeather()
	if err := b.start(ctx, w.names); err != nil {
		return "", err
	}
	table := manual.NewTable("Storm so far | Last action after the last report | ingest | rank | publish")
	for i, length := range []time.Duration{usual, 4 * usual, 5 * usual} {
		for began, ticks := time.Now(), time.Duration(0); ticks < length/tick; ticks++ {
			if err := errors.Join(rig.Sleep(ctx, ticks*tick-time.Since(began)), b.send(ctx, w.reports(perTick)...)); err != nil {
				return "", err
			}
			b.client.PollFetches(nil) //nolint:staticcheck // a nil context discards what is buffered without waiting
		}
		usage, err := b.usage(ctx)
		if err != nil {
			return "", err
		}
		behind, err := timed(func() error { return b.finish(ctx, w.names, fmt.Sprint("last", i), 0.01*float64(i+1)) })
		if err != nil {
			return "", err
		}
		table.Row("%d s, %d reports | %.2f s%s", w.count/1000, w.count, behind.Seconds(), usage)
	}
	return table.String(), nil
}

// usage returns a table cell per stage.
func (b *bench) usage(ctx context.Context) (cells string, _ error) {
	for _, stage := range rig.Stages {
		memory, memoryErr := b.Workers[stage][0].Metric(ctx, "process_resident_memory_bytes")
		goroutines, err := b.Workers[stage][0].Metric(ctx, "go_goroutines")
		if err = errors.Join(memoryErr, err); err != nil {
			return "", err
		}
		cells += fmt.Sprintf(" | %.0f MB, %.0f goroutines", memory/1e6, goroutines)
	}
	return cells, nil
}
