//go:build unix

package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/segmentio/kafka-go"

	"github.com/swarm-rank/swarm/internal/services"
	"github.com/swarm-rank/swarm/testenv/internal/rig"
)

// outage is how long a network fault lasts.
const outage = 2 * time.Second

// killLeader kills the broker that leads a partition of the event log, and brings it back once the
// pipeline has worked without it.
func killLeader(ctx context.Context, r *run) (string, error) {
	partitions, err := r.Partitions(ctx, "events")
	if err != nil {
		return "", err
	}
	id := partitions[r.rand.IntN(len(partitions))].Leader.ID
	r.Rig.Kafka.Nodes[id].Kill()
	if err := r.awaitPartitions(ctx, "new leaders", func(p kafka.Partition) bool { return p.Leader.Host != "" && p.Leader.ID != id }); err != nil {
		return "", err
	}
	if err := errors.Join(r.progress(ctx), r.Rig.Kafka.Nodes[id].Start()); err != nil {
		return "", err
	}
	err = r.awaitPartitions(ctx, "the broker to be in sync", func(p kafka.Partition) bool { return len(p.Isr) == len(r.Rig.Kafka.Nodes) })
	return fmt.Sprintf("broker %d lost its partitions and rejoined", id), err
}

func (r *run) awaitPartitions(ctx context.Context, what string, holds func(kafka.Partition) bool) error {
	return rig.Until(ctx, what, func() (bool, error) {
		partitions, err := r.Partitions(ctx, "events")
		return !slices.ContainsFunc(partitions, func(p kafka.Partition) bool { return !holds(p) }), err
	})
}

// cutKafka drops swarm's connections to one, two or all brokers, and refuses new ones for a while.
// Replies are delayed first, so that some requests have been carried out but are never answered.
func cutKafka(ctx context.Context, r *run) (string, error) {
	proxies, cut := r.Brokers[r.rand.IntN(len(r.Brokers)):], 0
	for _, proxy := range proxies {
		proxy.Delay(100 * time.Millisecond)
	}
	err := rig.Sleep(ctx, outage/4)
	for _, proxy := range proxies {
		defer proxy.Redirect(proxy.Target())
		cut += proxy.Redirect("")
		proxy.Delay(0)
	}
	return fired(cut, "connections cut", errors.Join(err, rig.Sleep(ctx, outage)))
}

func delayAll(ctx context.Context, r *run) (string, error) {
	proxies, delayed := append(slices.Clone(r.Brokers), r.Cache), 0
	for _, proxy := range proxies {
		proxy.Delay(100 * time.Millisecond)
	}
	err := rig.Sleep(ctx, outage)
	for _, proxy := range proxies {
		delayed += proxy.Delay(0)
	}
	return fired(delayed, "writes delayed", err)
}

// restartRedis kills Redis, and starts it empty once the pipeline has worked without it.
func restartRedis(ctx context.Context, r *run) (string, error) {
	keys, err := r.awaitCheckpoints(ctx)
	if err != nil {
		return "", err
	}
	r.Rig.Redis.Kill()
	err = r.progress(ctx)
	if err == nil {
		r.Rig.Redis, err = services.StartRedis(ctx, r.Dir, r.Rig.Redis.Addr, "--dbfilename", fmt.Sprint(r.rand.Uint64(), ".rdb"))
	}
	return fired(keys, "keys lost", err)
}

// flushRedis empties Redis while no ingest worker holds the state, so that only Kafka has it.
func flushRedis(ctx context.Context, r *run) (string, error) {
	_, err := r.awaitCheckpoints(ctx)
	if err != nil {
		return "", err
	}
	var keys int
	err = restart(ctx, slices.Concat(r.Workers["ingest"], r.Workers["rank"]), true, func() (err error) {
		keys, err = r.flush(ctx)
		return err
	})
	return fired(keys, "keys flushed", err)
}

// failOverRedis promotes a replica that has fallen behind, and has ingest restore from it.
func failOverRedis(ctx context.Context, r *run) (string, error) {
	host, port, _ := net.SplitHostPort(r.Rig.Redis.Addr)
	if _, err := r.awaitCheckpoints(ctx); err != nil {
		return "", err
	}
	if _, err := ask(ctx, r.Rig.Redis, "CONFIG", "SET", "repl-diskless-sync-delay", 0); err != nil {
		return "", err
	}
	replica, err := services.StartRedis(ctx, r.Dir, "", "--replicaof", host, port)
	if err != nil {
		return "", err
	}
	primary := r.Rig.Redis
	r.Rig.Redis = replica
	defer primary.Kill()
	keys, err := r.awaitCheckpoints(ctx)
	if err == nil {
		_, err = ask(ctx, replica, "REPLICAOF", "NO", "ONE")
	}
	if err = errors.Join(err, r.progress(ctx)); err != nil {
		return "", err
	}
	err = restart(ctx, r.Workers["ingest"], true, func() error {
		r.Cache.Redirect(replica.Addr)
		return nil
	})
	return fired(keys, "keys in the stale replica", err)
}

// awaitCheckpoints returns the number of keys once Redis holds state worth losing.
func (r *run) awaitCheckpoints(ctx context.Context) (keys int, _ error) {
	err := rig.Until(ctx, "Redis to hold checkpoints", func() (bool, error) {
		states, err := ask(ctx, r.Rig.Redis, "KEYS", r.Name("state*"))
		size, _ := ask(ctx, r.Rig.Redis, "DBSIZE")
		count, _ := size.(int64)
		keys = int(count)
		return err == nil && len(states.([]any)) > 0, err
	})
	return keys, err
}

func (r *run) flush(ctx context.Context) (keys int, _ error) {
	size, err := ask(ctx, r.Rig.Redis, "DBSIZE")
	if err != nil {
		return 0, err
	}
	_, err = ask(ctx, r.Rig.Redis, "FLUSHALL")
	return int(size.(int64)), err
}

func ask(ctx context.Context, server *services.Redis, command ...any) (any, error) {
	client := redis.NewClient(&redis.Options{Addr: server.Addr})
	defer client.Close()
	return client.Do(ctx, command...).Result()
}
