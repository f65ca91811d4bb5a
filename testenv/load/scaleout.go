package main

import (
	"context"
	"fmt"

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

// scaleOut gives one rank process, and then two, a new failure on every fabric. Each is held to one core.
func scaleOut(ctx context.Context, b *bench) (string, error) {
	names := evenlySpread(10)
	if err := b.AddAll(ctx, 1, "GOMAXPROCS=1"); err != nil {
		return "", err
	}
	b.client.AddConsumeTopics(b.Name("actions"))
	if err := b.load(ctx, 1000, names); err != nil {
		return "", err
	}
	table := manual.NewTable("Rank processes | Rankings a second | Against one")
	var alone float64
	for processes := 1; processes <= 2; processes++ {
		took, err := timed(func() error { return b.failEach(ctx, names, processes) })
		if err != nil {
			return "", err
		}
		rate := float64(len(names)) / took.Seconds()
		if processes == 1 {
			alone = rate
			if err := b.Add(ctx, "rank", "GOMAXPROCS=1"); err != nil {
				return "", err
			}
		}
		table.Row("%d | %.2f | %.2f", processes, rate, rate/alone)
		if err := b.repairEach(ctx, names, processes); err != nil {
			return "", err
		}
	}
	return table.String(), nil
}

// failEach gives each fabric a drop rate of its own, so that no cache helps.
func (b *bench) failEach(ctx context.Context, names []string, round int) error {
	var reports []rig.Report
	for i, name := range names {
		reports = append(reports, rig.Loss(name, fmt.Sprint(round), 0, 0, 0.01+float64(2*i+round)*1e-6))
	}
	if err := b.send(ctx, reports...); err != nil {
		return err
	}
	return b.awaitActions(ctx, len(names), fmt.Sprint(round), true)
}

// repairEach returns once the fabrics are healthy and two processes share the jobs.
func (b *bench) repairEach(ctx context.Context, names []string, round int) error {
	for _, name := range names {
		if err := b.send(ctx, rig.Closing(name, fmt.Sprint(round), "repaired")); err != nil {
			return err
		}
	}
	if _, err := b.Drain(ctx); err != nil {
		return err
	}
	return b.AwaitMembers(ctx, "rank", 2)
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
