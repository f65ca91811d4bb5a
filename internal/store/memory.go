package store

import (
	"context"
	"fmt"
	"sync"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// Memory is a schemas.Catalog in memory. Its zero value is empty, and it is safe for concurrent use.
type Memory struct{ byHash sync.Map }

// AddTopology stores a topology and returns its hash.
func (c *Memory) AddTopology(topo *fabric.Topology) string {
	c.byHash.Store(topo.Hash(), topo)
	return topo.Hash()
}

// AddTraffic stores a checked profile and returns its hash.
func (c *Memory) AddTraffic(profile *traffic.Profile) string {
	hash := profile.Hash()
	c.byHash.Store(hash, profile)
	return hash
}

// Topology finds a topology by its hash.
func (c *Memory) Topology(_ context.Context, hash string) (*fabric.Topology, error) {
	return lookUp[*fabric.Topology](c, "topology", hash)
}

// Traffic finds a profile by its hash.
func (c *Memory) Traffic(_ context.Context, hash string) (*traffic.Profile, error) {
	return lookUp[*traffic.Profile](c, "traffic profile", hash)
}

func lookUp[T any](c *Memory, kind, hash string) (T, error) {
	stored, _ := c.byHash.Load(hash)
	value, ok := stored.(T)
	if !ok {
		return value, fmt.Errorf("no %s has the hash %s", kind, hash)
	}
	return value, nil
}
