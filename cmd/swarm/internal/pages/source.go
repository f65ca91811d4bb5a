package pages

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/schemas"
)

// Pipeline is the Source of a running pipeline. It reads topics outside any consumer group.
type Pipeline struct {
	*ingest.Client
	Env *stage.Env
}

// Connect returns a Pipeline that the caller must close. It first creates the topics that it reads, since a
// client that saw them missing would go on thinking so for some seconds.
func Connect(ctx context.Context, settings pipeline.Settings, env *stage.Env) (Pipeline, error) {
	if err := env.Kafka.EnsureTopics(ctx, stream.Events, stream.Decisions, stream.Rejected); err != nil {
		return Pipeline{}, err
	}
	client, err := ingest.Connect(ctx, settings)
	return Pipeline{client, env}, err
}

// Topology implements Source.
func (p Pipeline) Topology(ctx context.Context, hash string) (*fabric.Topology, error) {
	return p.Env.Store.Topology(ctx, hash)
}

// Rejected implements Source.
func (p Pipeline) Rejected(ctx context.Context, n int) (all []*schemas.Rejected, _ error) {
	err := stage.Scan(ctx, p.Env, stream.Rejected, stream.Range{Last: int64(n)}, func(r *schemas.Rejected) error {
		all = append(all, r)
		return nil
	})
	slices.Reverse(all)
	slices.SortStableFunc(all, func(a, b *schemas.Rejected) int { return b.Time.Compare(a.Time) })
	return all[:min(len(all), n)], err
}

// Decisions implements Source. Delivery is at least once, so a run of old decisions may stand again after newer ones.
// Reading back, it therefore stops early only when it has n in an unbroken row from the revision asked for.
func (p Pipeline) Decisions(ctx context.Context, name string, revision int64, n int) (found []*schemas.Action, _ error) {
	const maxRepeated = 500
	older := 0
	for record, err := range p.backwards(ctx, stream.Decisions, name) {
		if err != nil {
			return nil, err
		}
		action := &schemas.Action{}
		if p.Env.Decode(ctx, record, action) != nil || action.Fabric != name || action.Revision > revision {
			continue
		}
		at, known := slices.BinarySearchFunc(found, action, func(a, b *schemas.Action) int { return cmp.Compare(b.Revision, a.Revision) })
		if at == n {
			older++
		} else if !known {
			found = slices.Insert(found, at, action)[:min(len(found)+1, n)]
		}
		if len(found) == n && found[n-1].Revision == revision-int64(n-1) || older > maxRepeated {
			break
		}
	}
	return found, nil
}

// backwards yields the records of a key, the newest first.
func (p Pipeline) backwards(ctx context.Context, topic stream.Topic, key string) iter.Seq2[stream.Record, error] {
	const step = 128
	return func(yield func(stream.Record, error) bool) {
		partition, first, end, err := p.bounds(ctx, topic, key)
		for ; err == nil && end > first; end -= step {
			var records []stream.Record
			records, err = p.read(ctx, topic, partition, max(first, end-step), end)
			for _, record := range slices.Backward(records) {
				if string(record.Key) == key && !yield(record, nil) {
					return
				}
			}
		}
		if err != nil {
			yield(stream.Record{}, err)
		}
	}
}

func (p Pipeline) bounds(ctx context.Context, topic stream.Topic, key string) (partition int, first, end int64, err error) {
	count, err := p.Env.Kafka.Partitions(ctx, topic)
	if err != nil {
		return 0, 0, 0, err
	}
	partition = stream.PartitionOf([]byte(key), count)
	first, end, err = p.Env.Kafka.Bounds(ctx, topic, partition)
	return partition, first, end, err
}

func (p Pipeline) read(ctx context.Context, topic stream.Topic, partition int, from, to int64) (records []stream.Record, _ error) {
	for batch, err := range p.Env.Kafka.Read(ctx, topic, partition, from, to) {
		if err != nil {
			return nil, err
		}
		records = append(records, batch.Records...)
	}
	return records, nil
}
