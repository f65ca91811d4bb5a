package stream

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"
	"golang.org/x/sync/errgroup"
)

const (
	// sessionTimeout is the least that a broker allows by default. A dead worker's partitions move
	// after it and one more heartbeat.
	sessionTimeout = 6 * time.Second
	heartbeat      = 500 * time.Millisecond
	commitEvery    = 200 * time.Millisecond
	// leaveTimeout bounds a shutdown that cannot reach the coordinator.
	leaveTimeout = 5 * time.Second
)

// Step is one consumer group's work.
type Step struct {
	// Name is the group's name without the pipeline's prefix.
	Name   string
	Topics []Topic
	// Handle works on one partition until ctx ends, which happens at every rebalance.
	Handle Handler
}

// Handler works on one partition and returns promptly once ctx ends. An error before then stops the step.
type Handler func(ctx context.Context, p *Partition) error

// Run takes part in each step's group until ctx ends, which is not an error, or one step fails.
func (c *Client) Run(ctx context.Context, steps ...Step) error {
	group, ctx := errgroup.WithContext(ctx)
	for _, step := range steps {
		group.Go(func() error {
			if err := c.runStep(ctx, step); err != nil {
				return fmt.Errorf("%s: %w", step.Name, err)
			}
			return nil
		})
	}
	return group.Wait()
}

func (c *Client) runStep(ctx context.Context, step Step) error {
	member := membership{config: c.groupConfig(step)}
	defer member.leave()
	for ctx.Err() == nil {
		var generation *kafka.Generation
		err := retry(ctx, "join group "+c.settings.Name(step.Name), func() (err error) {
			generation, err = member.next(ctx)
			return err
		})
		if err == nil {
			err = c.runGeneration(ctx, step, generation)
		} else if ctx.Err() != nil {
			return nil
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *Client) groupConfig(step Step) kafka.ConsumerGroupConfig {
	names := make([]string, len(step.Topics))
	for i, topic := range step.Topics {
		names[i] = c.Name(topic)
	}
	return kafka.ConsumerGroupConfig{
		ID: c.settings.Name(step.Name), Brokers: c.settings.Kafka.Brokers, Dialer: c.dialer, Topics: names,
		StartOffset: kafka.FirstOffset, SessionTimeout: sessionTimeout, RebalanceTimeout: sessionTimeout,
		HeartbeatInterval: heartbeat, WatchPartitionChanges: true,
	}
}

// membership is a place in a group.
type membership struct {
	config kafka.ConsumerGroupConfig
	group  *kafka.ConsumerGroup
}

// next waits for a generation. After a failure it starts again from another broker, since kafka-go
// would ask the first that accepts a connection for ever, even if that one never answers.
func (m *membership) next(ctx context.Context) (_ *kafka.Generation, err error) {
	if m.group == nil {
		if m.group, err = kafka.NewConsumerGroup(m.config); err != nil {
			return nil, err
		}
	}
	generation, err := m.group.Next(ctx)
	if err != nil && !errors.Is(err, kafka.RebalanceInProgress) {
		m.leave()
		m.config.Brokers = slices.Concat(m.config.Brokers[1:], m.config.Brokers[:1])
	}
	return generation, err
}

func (m *membership) leave() {
	group, left := m.group, make(chan struct{})
	if m.group = nil; group == nil {
		return
	}
	go func() {
		defer close(left)
		_ = group.Close() // always nil
	}()
	select {
	case <-left:
	case <-time.After(leaveTimeout):
	}
}

// runGeneration works on the assigned partitions until the group rebalances. Commits go through the
// generation, so the broker refuses those of a worker that wakes after losing its partitions.
func (c *Client) runGeneration(ctx context.Context, step Step, generation *kafka.Generation) error {
	var partitions []*Partition
	for _, topic := range step.Topics {
		for _, assigned := range generation.Assignments[c.Name(topic)] {
			partitions = append(partitions, newPartition(c, step.Name, place{topic, assigned.ID}, assigned.Offset))
		}
	}
	slog.DebugContext(ctx, "joined group", "step", step.Name, "generation", generation.ID, "partitions", len(partitions))
	defer c.observeAssignment(ctx, step.Name, partitions)()
	result := make(chan error, 1)
	generation.Start(func(term context.Context) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(term, cancel)()
		result <- work(ctx, step, generation, partitions)
	})
	return <-result
}

func work(ctx context.Context, step Step, generation *kafka.Generation, partitions []*Partition) error {
	group, ctx := errgroup.WithContext(ctx)
	for _, p := range partitions {
		group.Go(func() error {
			err := p.locate(ctx)
			if err == nil {
				err = step.Handle(ctx, p)
			}
			if ctx.Err() != nil {
				return nil
			}
			return err
		})
	}
	group.Go(func() error {
		for sleep(ctx, commitEvery) {
			if err := commit(generation, partitions); err != nil {
				return err
			}
		}
		return nil
	})
	err := group.Wait()
	if err == nil {
		err = commit(generation, partitions)
	}
	if failed := (commitError{}); errors.As(err, &failed) && !refused(err) {
		slog.DebugContext(ctx, "commit failed; rejoining", "step", step.Name, "error", err)
		return nil
	}
	return err
}

// commitError costs only repeated work: the next generation starts from the last commit.
type commitError struct{ error }

func (e commitError) Unwrap() error { return e.error }

func commit(generation *kafka.Generation, partitions []*Partition) error {
	offsets := map[string]map[int]int64{}
	for _, p := range partitions {
		if finished := p.finished.Load(); finished != p.committed {
			name := p.client.Name(p.topic)
			if offsets[name] == nil {
				offsets[name] = map[int]int64{}
			}
			offsets[name][p.partition], p.committed = finished, finished
		}
	}
	if err := generation.CommitOffsets(offsets); err != nil {
		return commitError{fmt.Errorf("commit offsets: %w", err)}
	}
	return nil
}
