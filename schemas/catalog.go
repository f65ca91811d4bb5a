package schemas

import (
	"context"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// Catalog finds the immutable values that messages name by their hash. Its errors are worth retrying.
type Catalog interface {
	Topology(ctx context.Context, hash string) (*fabric.Topology, error)
	Traffic(ctx context.Context, hash string) (*traffic.Profile, error)
}
