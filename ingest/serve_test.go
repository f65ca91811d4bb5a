package ingest_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/internal/services"
	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/schemas"
	"github.com/swarm-rank/swarm/testenv/embedded"
)

// bench is the ingest stage alone, with the example fabric loaded as "paper".
type bench struct {
	testing.TB
	settings pipeline.Settings
	env      *stage.Env
	client   *ingest.Client
}

func newBench(t testing.TB, settings pipeline.Settings) *bench {
	b := &bench{TB: t, settings: settings}
	topo, topoErr := fabric.Load("../testenv/examples/paper/topology.yaml")
	profile, err := traffic.Load("../testenv/examples/paper/traffic.yaml")
	b.check(errors.Join(topoErr, err))
	b.env, err = stage.Open(t.Context(), settings)
	b.check(err)
	t.Cleanup(b.env.Close)
	b.client, err = ingest.Connect(t.Context(), settings)
	b.check(err)
	t.Cleanup(b.client.Close)
	b.check(b.env.Kafka.EnsureTopics(t.Context(), stream.Incidents, stream.Jobs))
	b.check(b.client.Load(t.Context(), "paper", topo, profile))
	return b
}

func (b *bench) check(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// serveUntil runs the stage until a job covers the incident, and returns that job and the number of jobs so far.
func (b *bench) serveUntil(id string) (job *schemas.Job, jobs int) {
	b.Helper()
	ctx, stop := context.WithTimeout(b.Context(), 5*time.Minute)
	defer stop()
	config, served := ingest.DefaultConfig(), make(chan error)
	go func() { served <- ingest.Serve(ctx, b.settings, config) }()
	_ = stage.Scan(ctx, b.env, stream.Jobs, stream.Range{Follow: true}, func(seen *schemas.Job) error {
		if jobs++; strings.Contains(fmt.Sprint(seen.Incidents), id) {
			job = seen
			stop()
		}
		return nil
	})
	if b.check(<-served); job == nil {
		b.Fatal("no job covers", id)
	}
	return job, jobs
}

// storm sends so many changes to one incident, and then opens another.
func (b *bench) storm(reports int, last string) {
	records := make([]stream.Record, reports+1)
	for i := range records {
		id, link := "storm", `"C0", "B1"`
		if i == reports {
			id, link = last, `"C2", "B3"`
		}
		records[i] = stream.Record{Topic: stream.Incidents, Value: fmt.Appendf(nil,
			`{"id": %q, "fabric": "paper", "time": %q, "status": "open", "kind": "loss", "link": [%s], "drop_rate": %g}`,
			id, time.Now().Format(time.RFC3339Nano), link, []float64{0.001, 0.05}[i%2])}
	}
	b.check(b.env.Kafka.Write(b.Context(), records...))
}

func TestAStormBecomesFewJobs(t *testing.T) {
	b := newBench(t, services.ForTest(t))
	b.storm(1000, "last")
	if job, jobs := b.serveUntil("last"); job.Revision < 1000 || jobs > 5 {
		t.Errorf("%d revisions became %d jobs", job.Revision, jobs)
	}
}

// Redis outlives a Kafka that was rebuilt, as an embedded one is at each start.
func TestACheckpointOfAnotherLogIsIgnored(t *testing.T) {
	old := newBench(t, services.ForTest(t))
	old.storm(0, "old")
	old.serveUntil("old")

	rebuilt, err := embedded.Start(embedded.Options{})
	old.check(err)
	t.Cleanup(rebuilt.Close)
	settings := old.settings
	settings.Kafka.Brokers = rebuilt.Settings().Kafka.Brokers
	b := newBench(t, settings)
	b.storm(5, "new")
	b.serveUntil("new")
	b.storm(0, "newer")
	if job, _ := b.serveUntil("newer"); fmt.Sprint(job.Incidents) != "[new newer storm]" {
		t.Errorf("the job covers %v", job.Incidents)
	}
}

func TestAnEventInTheWrongPartitionStopsTheStage(t *testing.T) {
	b := newBench(t, services.ForTest(t))
	// Another key places the event as a producer would that counts other partitions.
	key := "x"
	for stream.PartitionOf([]byte(key), 2) == stream.PartitionOf([]byte("paper"), 2) {
		key += "x"
	}
	records, err := b.env.Encode(t.Context(), stream.Events, key, &schemas.Event{Fabric: "paper", Time: time.Now(), Kind: schemas.EventTimer})
	b.check(errors.Join(err, b.env.Kafka.Write(t.Context(), records...)))
	if err := ingest.Serve(t.Context(), b.settings, ingest.DefaultConfig()); err == nil || !strings.Contains(err.Error(), "must never change") {
		t.Errorf("got %v", err)
	}
}

func BenchmarkStormThroughIngest(b *testing.B) {
	stage := newBench(b, services.ForTest(b))
	stage.storm(b.N, "last")
	b.ReportAllocs()
	b.ResetTimer()
	stage.serveUntil("last")
}
