// Package stage gives every stage the same surroundings: its connections, and messages as records.
package stage

import (
	"context"

	"github.com/swarm-rank/swarm/internal/store"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/schemas"
)

// Env is what a step works with. It is safe for concurrent use.
type Env struct {
	Kafka *stream.Client
	Store *store.Store
	Codec *schemas.Codec
}

// Serve runs a stage until ctx ends. Topics are all that its steps read or write. Started may be nil.
func Serve(ctx context.Context, settings pipeline.Settings, topics []stream.Topic, started func(), steps func(*Env) []stream.Step) error {
	env, err := Open(ctx, settings)
	if err == nil {
		defer env.Close()
		err = env.Store.Ping(ctx)
	}
	if err == nil {
		err = env.Kafka.EnsureTopics(ctx, topics...)
	}
	if ctx.Err() != nil {
		return nil
	} else if err != nil {
		return err
	}
	if started != nil {
		started()
	}
	return env.Kafka.Run(ctx, steps(env)...)
}

// Open needs Kafka to answer, but not Redis: an operator's command must work while the cache is down.
func Open(ctx context.Context, settings pipeline.Settings) (*Env, error) {
	codec, err := schemas.NewCodec(schemas.Options{Folder: settings.SchemaFolder, Registry: settings.SchemaRegistry, Login: settings.SchemaRegistryLogin})
	if err != nil {
		return nil, err
	}
	kafka, err := stream.Open(ctx, settings)
	if err != nil {
		return nil, err
	}
	cache, err := store.New(settings, kafka)
	if err != nil {
		kafka.Close()
		return nil, err
	}
	return &Env{Kafka: kafka, Store: cache, Codec: codec}, nil
}

// Close releases the connections.
func (e *Env) Close() {
	e.Store.Close()
	e.Kafka.Close()
}
