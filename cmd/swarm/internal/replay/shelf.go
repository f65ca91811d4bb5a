package replay

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/schemas"
)

// shelf is a schemas.Catalog on disk, since a long log may have a traffic profile for every minute.
// Lookups are safe for concurrent use.
type shelf struct {
	folder string
	parsed *lru.Cache[string, any]
	// elsewhere, if set, has what was not put here.
	elsewhere schemas.Catalog
}

func newShelf(folder string) *shelf { return &shelf{folder: folder, parsed: newLRU[any](64)} }

func newLRU[V any](size int) *lru.Cache[string, V] {
	cache, _ := lru.New[string, V](size) // fails only for a size below 1
	return cache
}

// put stores a topology and a checked profile, either of which may be nil, and returns their hashes.
func (s *shelf) put(topo *fabric.Topology, profile *traffic.Profile) (load schemas.Load, err error) {
	if topo != nil {
		load.Topology = topo.Hash()
		err = s.write(load.Topology, topo.Spec(), topo)
	}
	if profile != nil && err == nil {
		load.Traffic = profile.Hash()
		err = s.write(load.Traffic, profile, profile)
	}
	return load, err
}

func (s *shelf) write(hash string, stored, parsed any) error {
	if known, _ := s.parsed.ContainsOrAdd(hash, parsed); known {
		return nil
	}
	data, err := json.Marshal(stored)
	if err != nil {
		return err
	}
	return os.WriteFile(s.path(hash), data, 0o600)
}

// path keeps a hash from a log inside the folder, whatever it holds.
func (s *shelf) path(hash string) string {
	return filepath.Join(s.folder, hex.EncodeToString([]byte(hash[:min(len(hash), 100)]))+".json")
}

func (s *shelf) Topology(ctx context.Context, hash string) (*fabric.Topology, error) {
	topo, err := fetch(s, hash, fabric.New)
	if errors.Is(err, fs.ErrNotExist) && s.elsewhere != nil {
		return s.elsewhere.Topology(ctx, hash)
	}
	return topo, lacking(err, "topology", hash)
}

func (s *shelf) Traffic(ctx context.Context, hash string) (*traffic.Profile, error) {
	profile, err := fetch(s, hash, func(p traffic.Profile) (*traffic.Profile, error) { return &p, nil })
	if errors.Is(err, fs.ErrNotExist) && s.elsewhere != nil {
		return s.elsewhere.Traffic(ctx, hash)
	}
	return profile, lacking(err, "traffic", hash)
}

func lacking(err error, flag, hash string) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("the log loads the %[1]s of hash %[2]q, and --%[1]s is not that: give it, or replay the topic itself", flag, hash)
	}
	return err
}

func fetch[Stored, T any](s *shelf, hash string, build func(Stored) (*T, error)) (*T, error) {
	cached, _ := s.parsed.Get(hash)
	if value, ok := cached.(*T); ok {
		return value, nil
	}
	data, err := os.ReadFile(s.path(hash))
	if err != nil {
		return nil, err
	}
	var stored Stored
	if err := json.Unmarshal(data, &stored); err != nil {
		return nil, err
	}
	value, err := build(stored)
	if err == nil {
		s.parsed.Add(hash, value)
	}
	return value, err
}

func lookUp(ctx context.Context, catalog schemas.Catalog, topologyHash, trafficHash string) (*fabric.Topology, *traffic.Profile, error) {
	topo, err := catalog.Topology(ctx, topologyHash)
	if err != nil {
		return nil, nil, err
	}
	profile, err := catalog.Traffic(ctx, trafficHash)
	return topo, profile, err
}
