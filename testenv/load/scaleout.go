package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/testenv/internal/manual"
	"github.com/swarm-rank/swarm/testenv/internal/rig"
)

// scaleOutConfig makes every ranking the same amount of work, and much more than carrying it.
const scaleOutConfig = `
ranking:
  traffic_samples: 16
  routing_samples: 1
  racing: false
  playbook: {link_loss: [disable_link]}
  simulator: {window: 2s}
`

// scaleOut gives one rank process, and then two, a new failure on every fabric. Each is held to one core. The two take
// turns for several rounds, so that a change in the machine's speed falls on both.
func scaleOut(ctx context.Context, b *bench) (string, error) {
	const rounds = 3
	names := evenlySpread(4)
	if err := errors.Join(b.AddAll(ctx, 1, "GOMAXPROCS=1"), b.Add(ctx, "rank", "GOMAXPROCS=1")); err != nil {
		return "", err
	}
	b.client.AddConsumeTopics(b.Name("actions"))
	if err := b.load(ctx, 1000, names); err != nil {
		return "", err
	}
	var seconds, cpu [2]float64
	for turn := range 2 * rounds {
		took, used, err := b.rankEach(ctx, names, turn, turn%2+1)
		if err != nil {
			return "", err
		}
		seconds[turn%2], cpu[turn%2] = seconds[turn%2]+took.Seconds(), cpu[turn%2]+used
	}
	table, rankings := manual.NewTable("Rank processes | Rankings a second | Against one | CPU-seconds a ranking | Cores kept busy"), float64(rounds*len(names))
	for i := range seconds {
		table.Row("%d | %.2f | %.2f | %.2f | %.2f", i+1, rankings/seconds[i], seconds[0]/seconds[i], cpu[i]/rankings, cpu[i]/seconds[i])
	}
	return table.String(), nil
}

// rankEach returns the time and the CPU-seconds that one or two rank processes take over a failure on every fabric.
func (b *bench) rankEach(ctx context.Context, names []string, turn, processes int) (took time.Duration, cpu float64, err error) {
	workers := b.Workers["rank"]
	if processes == 1 {
		err = workers[1].Stop()
	} else {
		err = workers[1].Up(ctx)
	}
	if err = errors.Join(err, b.AwaitMembers(ctx, "rank", processes), b.warm(ctx, turn)); err != nil {
		return 0, 0, err
	}
	before, beforeErr := cpuSeconds(ctx, workers[:processes])
	took, err = timed(func() error { return b.failEach(ctx, names, turn) })
	after, afterErr := cpuSeconds(ctx, workers[:processes])
	return took, after - before, errors.Join(beforeErr, err, afterErr, b.repairEach(ctx, names, turn))
}

// warm has every partition's owner rank once, so that it holds the samples that the fabrics share, as it would in service.
func (b *bench) warm(ctx context.Context, turn int) error {
	names := evenlySpread(1)
	for i := range names {
		round := -1 - turn*len(names) - i
		if err := errors.Join(b.failEach(ctx, names[i:i+1], round), b.repairEach(ctx, names[i:i+1], round)); err != nil {
			return err
		}
	}
	return nil
}

func cpuSeconds(ctx context.Context, workers []*rig.Worker) (sum float64, _ error) {
	for _, w := range workers {
		used, err := w.Metric(ctx, "process_cpu_seconds_total")
		if err != nil {
			return 0, err
		}
		sum += used
	}
	return sum, nil
}

// failEach gives each fabric a drop rate of its own, so that no cache helps.
func (b *bench) failEach(ctx context.Context, names []string, round int) error {
	var reports []rig.Report
	for i, name := range names {
		reports = append(reports, rig.Loss(name, fmt.Sprint(round), 0, 0, 0.01+float64(round*len(names)+i)*1e-6))
	}
	if err := b.send(ctx, reports...); err != nil {
		return err
	}
	return b.awaitActions(ctx, len(names), fmt.Sprint(round), true)
}

// repairEach returns once the fabrics are healthy.
func (b *bench) repairEach(ctx context.Context, names []string, round int) error {
	for _, name := range names {
		if err := b.send(ctx, rig.Closing(name, fmt.Sprint(round), "repaired")); err != nil {
			return err
		}
	}
	_, err := b.Drain(ctx)
	return err
}

// evenlySpread names so many fabrics per partition, as a large estate would nearly have.
func evenlySpread(each int) (names []string) {
	var counts [pipeline.DefaultPartitions]int
	for _, name := range rig.FabricNames(100 * each) {
		if count := &counts[stream.PartitionOf([]byte(name), len(counts))]; *count < each {
			names, *count = append(names, name), *count+1
		}
	}
	return names
}
