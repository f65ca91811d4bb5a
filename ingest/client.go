package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/swarm-rank/swarm/ingest/fold"
	"github.com/swarm-rank/swarm/ingest/internal/eventlog"
	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/schemas"
)

// Client is an operator's access to the event log. It works whether or not a stage is running and,
// more slowly, while Redis is down. Its calls wait out a Kafka fault for as long as their context allows.
type Client struct{ env *stage.Env }

// Connect returns a client, which is safe for concurrent use.
func Connect(ctx context.Context, settings pipeline.Settings) (*Client, error) {
	env, err := stage.Open(ctx, settings)
	if err != nil {
		return nil, err
	}
	return &Client{env}, nil
}

// Close releases the connections.
func (c *Client) Close() { c.env.Close() }

// Load gives a fabric a new topology, a new traffic profile or both, and returns once that is durable.
// Either may be nil. It refuses a profile that does not fit the topology, new or already loaded.
func (c *Client) Load(ctx context.Context, name string, topo *fabric.Topology, profile *traffic.Profile) error {
	event := schemas.Event{Fabric: name, Time: time.Now(), Kind: schemas.EventLoad, Load: &schemas.Load{}}
	if topo != nil {
		event.Load.Topology = topo.Hash()
	}
	if profile != nil {
		event.Load.Traffic = profile.Hash()
	}
	if err := event.Check(); err != nil {
		return err
	}
	if err := c.env.Kafka.EnsureTopics(ctx, stream.Events, stream.Blobs); err != nil {
		return err
	}
	if err := c.checkFit(ctx, name, topo, profile); err != nil {
		return err
	}
	if topo != nil {
		if err := c.env.Store.PutTopology(ctx, topo); err != nil {
			return err
		}
	}
	if profile != nil {
		if err := c.env.Store.PutTraffic(ctx, profile); err != nil {
			return err
		}
	}
	return appendEvents(ctx, c.env, event)
}

// checkFit completes the pair from what the fabric has. Half a pair has nothing to clash with.
func (c *Client) checkFit(ctx context.Context, name string, topo *fabric.Topology, profile *traffic.Profile) error {
	if topo == nil || profile == nil {
		oldTopo, oldProfile, err := c.loaded(ctx, name)
		if topo, profile = cmp.Or(topo, oldTopo), cmp.Or(profile, oldProfile); err != nil || topo == nil || profile == nil {
			return err
		}
	}
	if _, err := traffic.Bind(profile, topo); err != nil {
		return fmt.Errorf("the traffic profile does not fit the topology of %s: %w", name, err)
	}
	return nil
}

// loaded returns the fabric's topology and profile, either of which may be nil.
func (c *Client) loaded(ctx context.Context, name string) (topo *fabric.Topology, profile *traffic.Profile, err error) {
	status, err := c.Fabric(ctx, name)
	if errors.Is(err, ErrUnknownFabric) {
		return nil, nil, nil
	}
	if err == nil && status.Topology != "" {
		topo, err = c.env.Store.Topology(ctx, status.Topology)
	}
	if err == nil && status.Traffic != "" {
		profile, err = c.env.Store.Traffic(ctx, status.Traffic)
	}
	return topo, profile, err
}

// Command appends schemas.EventPause, EventResume or EventApprove to a fabric's log. It returns once
// that is durable, or with the reason for which the fold would reject it as the log stands.
func (c *Client) Command(ctx context.Context, name string, kind schemas.EventKind, command schemas.Command) error {
	state, err := c.state(ctx, name)
	if err != nil {
		return err
	}
	event := schemas.Event{Fabric: name, Time: time.Now(), Kind: kind, Command: &command}
	outcome, err := state.Apply(ctx, c.env.Store, event)
	if err != nil {
		return err
	}
	if len(outcome.Rejected) > 0 {
		return errors.New(outcome.Rejected[0].Reason)
	}
	return appendEvents(ctx, c.env, event)
}

// ErrUnknownFabric means that the log has no event of a fabric.
var ErrUnknownFabric = errors.New("unknown fabric")

// Fabric returns a fabric's state after every event now in the log.
func (c *Client) Fabric(ctx context.Context, name string) (fold.Status, error) {
	state, err := c.state(ctx, name)
	if err != nil {
		return fold.Status{}, err
	}
	return state.Status(), nil
}

// Fabrics returns every fabric's state, in order of name.
func (c *Client) Fabrics(ctx context.Context) ([]fold.Status, error) {
	count, err := c.partitions(ctx)
	if err != nil {
		return nil, err
	}
	all := []fold.Status{}
	for partition := range count {
		log, err := c.foldToEnd(ctx, partition)
		if err != nil {
			return nil, err
		}
		for _, state := range log.States {
			all = append(all, state.Status())
		}
	}
	slices.SortFunc(all, func(a, b fold.Status) int { return strings.Compare(a.Fabric, b.Fabric) })
	return all, nil
}

func (c *Client) state(ctx context.Context, name string) (*fold.State, error) {
	count, err := c.partitions(ctx)
	if err != nil {
		return nil, err
	}
	log, err := c.foldToEnd(ctx, stream.PartitionOf([]byte(name), count))
	if err != nil {
		return nil, err
	}
	if log.States[name] == nil {
		return nil, fmt.Errorf("%w %q", ErrUnknownFabric, name)
	}
	return log.States[name], nil
}

func (c *Client) partitions(ctx context.Context) (int, error) {
	if err := c.env.Kafka.Require(ctx, stream.Events); err != nil {
		return 0, fmt.Errorf("%w; swarm serve or swarm load creates it", err)
	}
	return c.env.Kafka.Partitions(ctx, stream.Events)
}

// foldToEnd folds what the checkpoint lacks, so the answer does not depend on how far ingest has got.
func (c *Client) foldToEnd(ctx context.Context, partition int) (*eventlog.Fold, error) {
	log, err := eventlog.Restore(ctx, c.env, partition, c.env.Store.Checkpoint(ctx, partition))
	if err != nil {
		return nil, err
	}
	_, end, err := c.env.Kafka.Bounds(ctx, stream.Events, partition)
	if err != nil {
		return nil, err
	}
	return log, log.CatchUp(ctx, end)
}
