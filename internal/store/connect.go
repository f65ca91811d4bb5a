package store

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"syscall"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/swarm-rank/swarm/internal/access"
	"github.com/swarm-rank/swarm/internal/telemetry"
	"github.com/swarm-rank/swarm/pkg/pipeline"
)

// connect builds the client. Every script touches one key, so all of them also run on a cluster.
func connect(settings pipeline.Redis) (redis.UniversalClient, error) {
	if settings.Cluster && settings.SentinelMaster != "" {
		return nil, errors.New("a Redis deployment is a cluster or has sentinels, not both")
	}
	return redis.NewUniversalClient(&redis.UniversalOptions{
		Addrs:            settings.Addrs,
		ClientName:       "swarm",
		TLSConfig:        settings.TLS,
		Username:         settings.Login.User,
		Password:         string(settings.Login.Password),
		MasterName:       settings.SentinelMaster,
		SentinelUsername: settings.SentinelLogin.User,
		SentinelPassword: string(settings.SentinelLogin.Password),
		IsClusterMode:    settings.Cluster,
		// A miss is cheaper than a wait, so give up early. One retry replaces a connection that has gone stale.
		DialTimeout:           time.Second,
		DialerRetries:         1,
		MaxRetries:            1,
		ContextTimeoutEnabled: true,
	}), nil
}

// Ping fails unless Redis serves this pipeline's keys, so that a wrong address, password or
// permission shows at start.
func (s *Store) Ping(ctx context.Context) error {
	// These ids hash to each third of a cluster's slots, so a lone node of one redirects some of them.
	for _, id := range []string{"a", "b", "c"} {
		if err := s.redis.Exists(telemetry.Untraced(ctx), s.key("ping", id)).Err(); err != nil {
			return explain(err, s.settings.Redis)
		}
	}
	return nil
}

func explain(err error, settings pipeline.Redis) error {
	at := "Redis at " + strings.Join(settings.Addrs, ",")
	says := func(text string) bool { return strings.Contains(err.Error(), text) }
	if says("all sentinels") {
		at = "the sentinels of " + at
	}
	switch {
	case says("WRONGPASS"):
		return fmt.Errorf("login refused by %s: wrong user or password", at)
	case says("NOAUTH"):
		return fmt.Errorf("login refused by %s: a password is needed", at)
	case says("NOPERM"):
		return fmt.Errorf("the user lacks a permission on %s: %w", at, err)
	case says("MOVED"):
		return fmt.Errorf("%s is a node of a cluster: give several addresses, or turn cluster mode on", at)
	case says("unknown command 'exists'"):
		return fmt.Errorf("%s is a sentinel: name the master that it watches", at)
	case errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Errorf("cannot reach %s: %w; check --redis", at, err)
	case errors.Is(err, redis.Nil):
		return fmt.Errorf("%s know no master named %q", at, settings.SentinelMaster)
	}
	return fmt.Errorf("cannot reach %s: %w", at, access.Explain(err, settings.TLS))
}
