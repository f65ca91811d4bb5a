// Package store keeps topologies, traffic profiles, rankings and checkpoints of the fold in Redis.
//
// Redis is only a cache. Whatever it lacks is read again from Kafka or computed again, and while it
// is down the pipeline goes on without it.
package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/redis/go-redis/extra/redisotel/v9"
	"github.com/redis/go-redis/v9"
	"golang.org/x/sync/singleflight"

	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/internal/telemetry"
	"github.com/swarm-rank/swarm/pkg/pipeline"
)

const (
	callTimeout = 2 * time.Second
	// restAfterFailure is how long Redis is left alone, so that an outage costs one timeout and not one per record.
	restAfterFailure = 3 * time.Second
	rankingTTL       = 24 * time.Hour
	// parsedBlobs is how many topologies and profiles a process keeps ready for use.
	parsedBlobs = 512
)

var (
	failures = telemetry.Counter("swarm.redis.failures", "Redis calls that failed, after which the pipeline did without.")
	lookups  = telemetry.Counter("swarm.ranking.cache", "Look-ups of a ranking in Redis, by result.")
	refills  = telemetry.Counter("swarm.refills", "Values that Redis lacked and that were rebuilt from Kafka, by kind.")

	errResting = errors.New("leaving Redis alone after a failure")
)

// Store is safe for concurrent use.
type Store struct {
	settings  pipeline.Settings
	redis     redis.UniversalClient
	restUntil atomic.Int64

	log     *blobLog
	parsed  *lru.Cache[string, any]
	loading singleflight.Group
}

// New returns a store that connects on first use.
func New(settings pipeline.Settings, kafka *stream.Client) (*Store, error) {
	if len(settings.Redis.Addrs) == 0 {
		return nil, errors.New("no Redis address is set")
	}
	parsed, err := lru.New[string, any](parsedBlobs)
	if err != nil {
		return nil, err
	}
	client, err := connect(settings.Redis)
	if err != nil {
		return nil, err
	}
	err = redisotel.InstrumentTracing(client, redisotel.WithDBStatement(false), redisotel.WithDialFilter(true), redisotel.WithCallerEnabled(false))
	if err != nil {
		return nil, errors.Join(err, client.Close())
	}
	return &Store{settings: settings, redis: client, log: &blobLog{kafka: kafka}, parsed: parsed}, nil
}

// Close releases the connections.
func (s *Store) Close() { _ = s.redis.Close() }

// key names a value. Its version changes with the value's layout, and an older one is then a miss.
func (s *Store) key(kind, id string) string { return s.settings.Name(kind) + ":v1:{" + id + "}" }

// call runs Redis commands unless a recent one failed. A missing key is redis.Nil, and no failure.
func (s *Store) call(ctx context.Context, commands func(context.Context) error) error {
	if time.Now().UnixNano() < s.restUntil.Load() {
		return errResting
	}
	limited, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	err := commands(limited)
	if err != nil && !errors.Is(err, redis.Nil) && ctx.Err() == nil {
		failures.Add(ctx, 1)
		if now := time.Now(); s.restUntil.Swap(now.Add(restAfterFailure).UnixNano()) < now.UnixNano() {
			slog.WarnContext(ctx, "Redis failed; going on without the cache", "error", err)
		}
	}
	return err
}

func (s *Store) get(ctx context.Context, key string) (value []byte, ok bool) {
	err := s.call(ctx, func(ctx context.Context) (err error) {
		value, err = s.redis.Get(ctx, key).Bytes()
		return err
	})
	return value, err == nil
}

func (s *Store) set(ctx context.Context, key string, value []byte, ttl time.Duration) {
	_ = s.call(ctx, func(ctx context.Context) error { return s.redis.Set(ctx, key, value, ttl).Err() }) // a later miss makes up for it
}

// Ranking returns what PutRanking stored under the key, if Redis still has it.
func (s *Store) Ranking(ctx context.Context, key string) ([]byte, bool) {
	value, ok := s.get(ctx, s.key("ranking", key))
	result := "miss"
	if ok {
		result = "hit"
	}
	lookups.Add(ctx, 1, telemetry.Label("result", result))
	return value, ok
}

// PutRanking caches a ranking for a day.
func (s *Store) PutRanking(ctx context.Context, key string, value []byte) {
	s.set(ctx, s.key("ranking", key), value, rankingTTL)
}

// CountRefill counts a value that had to be rebuilt from Kafka.
func CountRefill(ctx context.Context, kind string) {
	refills.Add(ctx, 1, telemetry.Label("kind", kind))
}

// go-redis prints each failed dial itself. Store.call reports those once, through slog.
func init() { redis.SetLogger(debugLogger{}) }

type debugLogger struct{}

func (debugLogger) Printf(ctx context.Context, format string, args ...any) {
	slog.DebugContext(ctx, "go-redis", "message", fmt.Sprintf(format, args...))
}
