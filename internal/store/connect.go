package store

import (
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/swarm-rank/swarm/pkg/pipeline"
)

// connect builds the client. Every script touches one key, so all of them also run on a cluster.
func connect(settings pipeline.Redis) (redis.UniversalClient, error) { //nolint:unparam // credentials can fail to load
	return redis.NewUniversalClient(&redis.UniversalOptions{
		Addrs:      settings.Addrs,
		ClientName: "swarm",
		// A miss is cheaper than a wait, so give up early. One retry replaces a connection that has gone stale.
		DialTimeout:           time.Second,
		DialerRetries:         1,
		MaxRetries:            1,
		ContextTimeoutEnabled: true,
	}), nil
}
