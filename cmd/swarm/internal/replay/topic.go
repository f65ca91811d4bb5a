package replay

import (
	"context"
	"fmt"
	"time"

	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/schemas"
)

// ReadTopic adds the records that a topic holds now. It joins no consumer group, and turns env's Redis off, since a
// lookup would write there. The topologies and profiles that swarm.events names come from env, which must stay open.
func (l *Log) ReadTopic(ctx context.Context, env *stage.Env, name string) error {
	env.Store.WithoutRedis()
	l.scene.Normaliser.Codec = env.Codec
	if err := env.Kafka.Require(ctx, stream.Foreign(name)); err != nil {
		return err
	}
	if name == env.Kafka.Name(stream.Events) || env.Kafka.Require(ctx, stream.Blobs) == nil {
		l.shelf.elsewhere = env.Store
	}
	avroName := map[string]string{
		env.Kafka.Name(stream.Events): "Event", env.Kafka.Name(stream.Feedback): "Feedback", env.Kafka.Name(stream.Traffic): "Traffic",
		env.Kafka.Name(stream.Actions): "Action", env.Kafka.Name(stream.Decisions): "Action",
	}[name]
	return env.Kafka.Scan(ctx, stream.Foreign(name), stream.Range{}, func(read stream.Record) error {
		origin := schemas.Origin{Topic: fmt.Sprintf("%s/%d", name, read.Partition), Offset: read.Offset}
		record := ingest.Record{Origin: origin, Value: read.Value, Time: read.Time}
		if read.Time.Unix() <= 0 { // the producer set none
			record.Time = time.Time{}
		}
		if schemas.IsAvro(read.Value) {
			return l.decodeAndAdd(ctx, record, blank(avroName))
		}
		return l.addJSON(ctx, record, "")
	})
}
