package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/swarm-rank/swarm/testenv/internal/manual"
	"github.com/swarm-rank/swarm/testenv/internal/rig"
)

// latency times reports, one at a time, from the producer's call to the action's arrival. One link
// fails and is repaired over and over, so the rankings are cached and all the time is the pipeline's.
func latency(ctx context.Context, b *bench) (string, error) {
	const warmUp, samples = 200, 1000
	names := rig.FabricNames(fabrics)
	if err := b.start(ctx, names); err != nil {
		return "", err
	}
	var times []time.Duration
	for i := range warmUp + samples {
		name, id, opens := names[i/2%fabrics], fmt.Sprint(i/2), i%2 == 0
		report := rig.Closing(name, id, "repaired")
		if opens {
			report = rig.Loss(name, id, 0, 0, 0.05)
		}
		took, err := timed(func() error { return errors.Join(b.send(ctx, report), b.awaitActions(ctx, 1, id, opens)) })
		if err != nil {
			return "", err
		}
		times = append(times, took)
	}
	times = slices.Sorted(slices.Values(times[warmUp:]))
	milliseconds := func(percent int) float64 { return times[len(times)*percent/100-1].Seconds() * 1000 }
	table := manual.NewTable("Reports | Median | 99th percentile | Slowest")
	table.Row("%d | %.1f ms | %.1f ms | %.1f ms", samples, milliseconds(50), milliseconds(99), milliseconds(100))
	return table.String(), nil
}
