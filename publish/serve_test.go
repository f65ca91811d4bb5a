package publish_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/sr/srfake"

	"github.com/swarm-rank/swarm/internal/services"
	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/publish"
	"github.com/swarm-rank/swarm/schemas"
)

func TestAvroActionsHaveTheirOwnSubjectInTheRegistry(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	registry, settings := srfake.New(), services.ForTest(t)
	defer registry.Close()
	settings.SchemaRegistry = registry.URL()
	env, err := stage.Open(t.Context(), settings)
	check(err)
	defer env.Close()
	check(env.Kafka.EnsureTopics(t.Context(), stream.Decisions, stream.Actions))
	decision, err := env.Encode(t.Context(), stream.Decisions, "lab", &schemas.Action{ID: "lab-7", Fabric: "lab", Revision: 7})
	check(errors.Join(err, env.Kafka.Write(t.Context(), decision...)))

	ctx, stop := context.WithTimeout(t.Context(), 5*time.Minute)
	defer stop()
	config, served := publish.DefaultConfig(), make(chan error)
	config.Avro = true
	go func() { served <- publish.Serve(ctx, settings, config) }()
	var id string
	_ = stage.Scan(ctx, env, stream.Actions, stream.Range{Follow: true}, func(action *schemas.Action) error {
		id = action.ID
		stop()
		return nil
	})
	check(<-served)
	if !registry.SubjectExists(settings.Name("actions")+"-value") || id != "lab-7" {
		t.Errorf("got the action %q, or no subject for it", id)
	}
}
