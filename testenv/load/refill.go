package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/schemas"
	"github.com/swarm-rank/swarm/testenv/internal/manual"
	"github.com/swarm-rank/swarm/testenv/internal/rig"
	"github.com/swarm-rank/swarm/testenv/loop"
)

const (
	refillConfig = rig.QuickRanking + "mode: execute\n"
	// A fabric's day: a new traffic profile, and an incident that is reported every hour for so long, and then repaired.
	reportsPerIncident = 12
	days               = 365
)

// refill writes a year's log, and times how long ingest takes from its start to an action on every
// fabric: first with Redis empty, then with the checkpoints that it has rebuilt.
func refill(ctx context.Context, b *bench) (string, error) {
	names := rig.FabricNames(fabrics)
	if err := errors.Join(b.AddAll(ctx, 1), b.Workers["ingest"][0].Stop()); err != nil {
		return "", err
	}
	b.client.AddConsumeTopics(b.Name("actions"))
	events, size, err := b.writeYear(ctx, names)
	if err != nil {
		return "", err
	}
	ends, err := b.Ends(ctx, "events")
	cache := redis.NewClient(&redis.Options{Addr: b.Rig.Redis.Addr})
	defer cache.Close()
	if err = errors.Join(err, b.Commit(ctx, "fold", "events", ends), cache.FlushAll(ctx).Err()); err != nil {
		return "", err
	}
	table := manual.NewTable("Redis | Event log | From start to an action on every fabric | Memory")
	for i, condition := range []string{"flushed", "intact"} {
		worker := b.Workers["ingest"][0]
		took, err := timed(func() error { return errors.Join(worker.Up(ctx), b.finish(ctx, names, condition, 0.01*float64(i+1))) })
		memory, memoryErr := worker.Metric(ctx, "process_resident_memory_bytes")
		if err = errors.Join(err, memoryErr, worker.Stop()); err != nil {
			return "", err
		}
		table.Row("%s | %d events, %.0f MB | %.1f s | %.0f MB", condition, events, float64(size)/1e6, took.Seconds(), memory/1e6)
	}
	return table.String(), nil
}

// writeYear runs the cores in memory, with an actuator that always applies, and writes their log to Kafka.
func (b *bench) writeYear(ctx context.Context, names []string) (events, size int, _ error) {
	config, configErr := rig.ParseConfig(refillConfig)
	topo, err := rig.SmallFabric()
	if err = errors.Join(configErr, err); err != nil {
		return 0, 0, err
	}
	env, err := stage.Open(ctx, b.Settings)
	if err != nil {
		return 0, 0, err
	}
	defer env.Close()
	var pending []stream.Record
	cores := loop.Loop{
		Catalog: env.Store, Settings: config.Lifecycle, Actuator: loop.Applies,
		Decide: loop.Guarded(env.Store, loop.Cached(env.Store, config.Ranking), config.Policy),
		OnEvent: func(event schemas.Event) {
			records, failed := env.Encode(ctx, stream.Events, event.Fabric, &event)
			pending, err = append(pending, records...), errors.Join(err, failed)
		},
	}
	err = env.Store.PutTopology(ctx, topo)
	for day := 0; day < days && err == nil; day++ {
		played := playDay(ctx, env, &cores, topo, names, day)
		err = errors.Join(err, played, env.Kafka.Write(ctx, pending...))
		for _, record := range pending {
			events, size = events+1, size+len(record.Value)
		}
		pending = nil
	}
	return events, size, err
}

func playDay(ctx context.Context, env *stage.Env, cores *loop.Loop, topo *fabric.Topology, names []string, day int) error {
	profile, err := rig.Traffic(100 + float64(day)/10)
	if err == nil {
		err = env.Store.PutTraffic(ctx, profile)
	}
	dawn := time.Now().Truncate(time.Hour).AddDate(0, 0, day-days-1)
	for hour := 0; hour <= reportsPerIncident+1; hour++ {
		for _, name := range names {
			event := schemas.Event{Fabric: name, Time: dawn.Add(time.Duration(hour) * time.Hour), Kind: schemas.EventIncident}
			report := &schemas.Incident{ID: fmt.Sprint("day", day), Fabric: name, Time: event.Time, Status: schemas.Repaired}
			if hour <= reportsPerIncident {
				link := fabric.Place{Link: []string{fmt.Sprint("leaf", day%3), "spine0"}}
				report.Status, report.Failure = schemas.Open, fabric.Failure{Kind: fabric.Loss, Place: link, DropRate: 0.05}
			}
			if event.Incident = report; hour == 0 && err == nil {
				event.Kind, event.Incident, event.Load = schemas.EventLoad, nil, &schemas.Load{Topology: topo.Hash(), Traffic: profile.Hash()}
			}
			if err == nil {
				err = cores.Append(ctx, event)
			}
		}
	}
	if err != nil {
		return err
	}
	return cores.Advance(ctx, cores.Now())
}
