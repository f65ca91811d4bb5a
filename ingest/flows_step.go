package ingest

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/swarm-rank/swarm/internal/flows"
	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/internal/telemetry"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/schemas"
)

var flowRecords = telemetry.Counter("swarm.flows.records", "Flow records read from a feed, by fabric and by whether they were usable.")

// flowsSteps fit each feed's topic into profiles on swarm.traffic. A profile needs every partition of a feed,
// so one process reads them all. It keeps no offsets: a new one finds the last window by the records'
// timestamps, and older traffic no longer matters.
//
// The group only elects that process, as the owner of partition 0 of swarm.traffic. A group on the feed's
// own topic can miss that topic's creation, and then never gets a partition.
func flowsSteps(env *stage.Env, feeds []pipeline.Feed) (steps []stream.Step) {
	// Passing over the records keeps the group from showing a lag.
	skim := stream.Each(func(context.Context, stream.Record) ([]stream.Record, error) { return nil, nil })
	for _, feed := range feeds {
		steps = append(steps, stream.Step{
			Name: "flows." + feed.Fabric, Topics: []stream.Topic{stream.Traffic},
			Handle: func(ctx context.Context, p *stream.Partition) error {
				group, ctx := errgroup.WithContext(ctx)
				group.Go(func() error { return skim(ctx, p) })
				if p.ID() == 0 {
					w := windower{env: env, feed: flows.Filled(feed), topic: stream.Foreign(feed.Topic), next: map[int]int64{}}
					group.Go(func() error { return w.run(ctx, p) })
				}
				return group.Wait()
			},
		})
	}
	return steps
}

type windower struct {
	env   *stage.Env
	feed  pipeline.Feed
	topic stream.Topic
	// next is each partition's first unread offset.
	next map[int]int64
	// fitter holds the records that no profile rests on yet. It is nil between windows.
	fitter *flows.Fitter
}

func (w *windower) run(ctx context.Context, p *stream.Partition) error {
	if _, err := w.env.Kafka.Partitions(ctx, w.topic); err != nil { // This waits for the topic.
		return err
	}
	window := w.feed.Window.Std()
	for end := time.Now().Truncate(window); ; end = end.Add(window) {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(time.Until(end)):
		}
		if newest := time.Now().Truncate(window); newest.After(end) {
			slog.WarnContext(ctx, "fitting flows is slower than they arrive; skipping to the newest window", "fabric", w.feed.Fabric)
			end, w.fitter = newest, nil
			clear(w.next)
		}
		outputs, err := w.window(ctx, end)
		if err == nil {
			err = p.Write(ctx, outputs...)
		}
		if err != nil {
			return err
		}
	}
}

// window reads up to end, and returns a profile's record if there are enough flows for one.
func (w *windower) window(ctx context.Context, end time.Time) ([]stream.Record, error) {
	topo, base, err := (&Client{w.env}).loaded(ctx, w.feed.Fabric)
	if err != nil {
		return nil, err
	}
	if w.fitter == nil {
		if w.fitter, err = flows.NewFeedFitter(w.feed, topo); err != nil {
			clear(w.next)
			return w.refuse(ctx, err)
		}
	}
	outputs, err := w.read(ctx, end)
	if err != nil || w.fitter.Tuples() < w.feed.MinFlows {
		return outputs, err
	}
	fit, err := w.fitter.Fit(base, 0)
	var result []stream.Record
	if w.fitter = nil; err != nil {
		result, err = w.refuse(ctx, err)
	} else {
		slog.InfoContext(ctx, "fitted a traffic profile", "fabric", w.feed.Fabric, "notes", strings.Join(fit.Notes, "; "))
		result, err = w.env.Encode(ctx, stream.Traffic, w.feed.Fabric, &schemas.Traffic{Fabric: w.feed.Fabric, Time: end, Profile: fit.Profile})
	}
	return append(outputs, result...), err
}

func (w *windower) refuse(ctx context.Context, reason error) ([]stream.Record, error) {
	return w.env.Rejections(ctx, schemas.Rejected{
		Fabric: w.feed.Fabric, Time: time.Now(), Origin: schemas.Origin{Topic: w.feed.Topic, Partition: -1, Offset: -1},
		Reason: fmt.Sprint("no profile from this window of flows: ", reason),
	})
}

// read fits every partition's records up to end. A bad feed is all bad, so it rejects just one record and counts the others.
func (w *windower) read(ctx context.Context, end time.Time) ([]stream.Record, error) {
	partitions, err := w.env.Kafka.Partitions(ctx, w.topic)
	var first stream.Record
	var reason error
	var all, bad int64
	for partition := 0; partition < partitions && err == nil; partition++ {
		err = w.readPartition(ctx, partition, end, func(record stream.Record) {
			all++
			if err := w.fitter.AddJSON(record.Value); err != nil {
				if bad++; reason == nil {
					first, reason = record, err
				}
			}
		})
	}
	flowRecords.Add(ctx, all-bad, telemetry.Label("fabric", w.feed.Fabric), telemetry.Label("usable", "true"))
	flowRecords.Add(ctx, bad, telemetry.Label("fabric", w.feed.Fabric), telemetry.Label("usable", "false"))
	if err != nil || reason == nil {
		return nil, err
	}
	return w.env.Reject(ctx, first, fmt.Errorf("the first of %d unusable flow records among %d: %w", bad, all, reason))
}

func (w *windower) readPartition(ctx context.Context, partition int, end time.Time, visit func(stream.Record)) (err error) {
	from, known := w.next[partition]
	if !known {
		if from, err = w.env.Kafka.OffsetAt(ctx, w.topic, partition, end.Add(-w.feed.Window.Std())); err != nil {
			return err
		}
	}
	to, err := w.env.Kafka.OffsetAt(ctx, w.topic, partition, end)
	if err != nil {
		return err
	}
	for batch, err := range w.env.Kafka.Read(ctx, w.topic, partition, from, to) {
		if err != nil {
			return err
		}
		for _, record := range batch.Records {
			visit(record)
		}
	}
	w.next[partition] = max(from, to)
	return nil
}
