package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/swarm-rank/swarm/testenv/internal/manual"
	"github.com/swarm-rank/swarm/testenv/internal/rig"
)

// soak starts a storm on new fabrics.
func soak(ctx context.Context, b *bench) (string, error) {
	w := newWeather(fabrics)
	if err := b.start(ctx, w.names); err != nil {
		return "", err
	}
	return b.endure(ctx, w)
}

// soakFull starts one on fabrics that already remember as many closed incidents as they ever will.
func soakFull(ctx context.Context, b *bench) (string, error) {
	const few, reportsEach = 5, 70_000 // a third close an incident, and the limit is 20,000
	w := newWeather(few)
	if err := b.start(ctx, w.names); err != nil {
		return "", err
	}
	if err := errors.Join(b.send(ctx, w.reports(few*reportsEach)...), b.finish(ctx, w.names, "full", 0.05)); err != nil {
		return "", err
	}
	return b.endure(ctx, w)
}

// endure keeps up 1,000 reports a second, and looks at the processes after the usual length and up to ten times that.
func (b *bench) endure(ctx context.Context, w *weather) (string, error) {
	const usual, tick, perTick = 10 * time.Second, 20 * time.Millisecond, 20
	before := w.count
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
		table.Row("%d s | %.2f s%s", (w.count-before)/1000, behind.Seconds(), usage)
	}
	return table.String(), nil
}

// usage returns a table cell per stage.
func (b *bench) usage(ctx context.Context) (cells string, _ error) {
	for _, stage := range rig.Stages {
		memory, memoryErr := b.Workers[stage][0].Metric(ctx, "process_resident_memory_bytes")
		live, liveErr := b.Workers[stage][0].Metric(ctx, "go_gc_heap_live_bytes")
		goroutines, err := b.Workers[stage][0].Metric(ctx, "go_goroutines")
		if err = errors.Join(memoryErr, liveErr, err); err != nil {
			return "", err
		}
		cells += fmt.Sprintf(" | %.1f / %.0f / %.0f", live/1e6, memory/1e6, goroutines)
	}
	return cells, nil
}
