package store

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

const (
	// blobVersion is a blob's first byte. Gzipped JSON follows.
	blobVersion  = 1
	maxBlobBytes = 1 << 30
	blobTTL      = 7 * 24 * time.Hour
	// loadTimeout frees a shared load whose callers may all have gone.
	loadTimeout = 10 * time.Minute
)

// ErrNoBlob means that Kafka has no readable topology or profile of a hash. Trying again cannot help.
var ErrNoBlob = errors.New("not in the blobs topic")

// PutTopology returns once the topology is durable under its hash.
func (s *Store) PutTopology(ctx context.Context, topo *fabric.Topology) error {
	return s.putBlob(ctx, "topology-"+topo.Hash(), topo.Spec())
}

// PutTraffic returns once the profile is durable under its hash.
func (s *Store) PutTraffic(ctx context.Context, profile *traffic.Profile) error {
	return s.putBlob(ctx, "traffic-"+profile.Hash(), profile)
}

// Topology returns the topology of a hash. While Kafka is needed and down, it waits.
func (s *Store) Topology(ctx context.Context, hash string) (*fabric.Topology, error) {
	return load(ctx, s, "topology-"+hash, fabric.New)
}

// Traffic returns the profile of a hash, which is shared and must not be changed.
func (s *Store) Traffic(ctx context.Context, hash string) (*traffic.Profile, error) {
	return load(ctx, s, "traffic-"+hash, func(profile traffic.Profile) (*traffic.Profile, error) { return &profile, profile.Check() })
}

func (s *Store) putBlob(ctx context.Context, name string, value any) error {
	blob := bytes.NewBuffer([]byte{blobVersion})
	zipped := gzip.NewWriter(blob)
	if err := errors.Join(json.NewEncoder(zipped).Encode(value), zipped.Close()); err != nil {
		return err
	}
	if err := s.log.write(ctx, name, blob.Bytes()); err != nil {
		return err
	}
	s.set(ctx, s.key("blob", name), blob.Bytes(), blobTTL)
	return nil
}

// load looks in memory, then in Redis, then in Kafka. Callers of one name share the work, which
// goes on if the first of them is cancelled.
func load[Stored, T any](ctx context.Context, s *Store, name string, build func(Stored) (*T, error)) (*T, error) {
	parse := func(blob []byte) (any, error) {
		var stored Stored
		if err := decodeBlob(blob, &stored); err != nil {
			return nil, err
		}
		return build(stored)
	}
	for {
		if value, ok := s.parsed.Get(name); ok {
			return value.(*T), nil
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case result := <-s.loading.DoChan(name, func() (any, error) { return s.fetchBlob(ctx, name, parse) }):
			if result.Err == nil {
				return result.Val.(*T), nil
			} else if !errors.Is(result.Err, context.DeadlineExceeded) {
				return nil, result.Err
			}
		}
	}
}

func (s *Store) fetchBlob(ctx context.Context, name string, parse func([]byte) (any, error)) (any, error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), loadTimeout)
	defer cancel()
	cached, _ := s.get(ctx, s.key("blob", name))
	value, err := parse(cached)
	if err != nil {
		blob, err := s.log.read(ctx, name)
		if err != nil {
			return nil, err
		}
		if value, err = parse(blob); err != nil {
			return nil, fmt.Errorf("%s is %w in a usable form: %w", name, ErrNoBlob, err)
		}
		CountRefill(ctx, "blob")
		s.set(ctx, s.key("blob", name), blob, blobTTL)
	}
	s.parsed.Add(name, value)
	return value, nil
}

func decodeBlob(blob []byte, into any) error {
	if len(blob) == 0 || blob[0] != blobVersion {
		return errors.New("unknown format version")
	}
	unzipped, err := gzip.NewReader(bytes.NewReader(blob[1:]))
	if err != nil {
		return err
	}
	text, err := io.ReadAll(io.LimitReader(unzipped, maxBlobBytes))
	if err != nil {
		return err
	}
	return json.Unmarshal(text, into)
}
