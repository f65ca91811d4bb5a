// Command load benchmarks the real swarm binary on one Apache Kafka broker and Redis, on loopback.
// Ratios are taken within one run. It wants an otherwise idle machine.
//
//	go run ./testenv/load [-only latency,storm,soak,soak-full,scale-out,refill] [-write docs/reliability.md]
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/swarm-rank/swarm/testenv/internal/manual"
	"github.com/swarm-rank/swarm/testenv/internal/rig"
)

// fabrics is how many share the load, unless a benchmark says otherwise.
const fabrics = 50

func main() {
	only := flag.String("only", "", "comma-separated `names` of the benchmarks to run")
	page := flag.String("write", "", "Markdown `file` whose tables to replace")
	binary := flag.String("binary", "", "the swarm `binary` to measure (default: build one)")
	limit := flag.Duration("limit", 30*time.Minute, "longest time to run")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	ctx, cancel := context.WithTimeout(ctx, *limit)
	err := run(ctx, *binary, *only, *page)
	cancel()
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, binary, only, page string) error {
	dir, err := os.MkdirTemp("", "swarm-load")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if binary == "" {
		if binary, err = rig.Build(ctx, dir, ""); err != nil {
			return err
		}
	}
	services, err := rig.Start(ctx, dir, 1, false)
	if err != nil {
		return err
	}
	defer services.Close()
	part := func(name, config string, measure func(context.Context, *bench) (string, error)) manual.Part {
		return manual.Part{Name: name, Make: func() (string, error) {
			pipeline, err := services.NewPipeline(binary, name, config)
			if err != nil {
				return "", err
			}
			defer pipeline.Kill()
			client, err := pipeline.Client()
			if err != nil {
				return "", err
			}
			defer client.Close()
			return measure(ctx, &bench{pipeline, client})
		}}
	}
	return manual.Run([]manual.Part{
		part("storm", rig.QuickRanking, storm),
		part("latency", rig.QuickRanking, latency),
		part("soak", rig.QuickRanking, soak),
		part("soak-full", rig.QuickRanking, soakFull),
		part("scale-out", scaleOutConfig, scaleOut),
		part("refill", refillConfig, refill),
	}, only, page)
}

// bench is one benchmark's pipeline, and a client outside it.
type bench struct {
	*rig.Pipeline
	client *kgo.Client
}

// start runs one process of each stage, loads the fabrics, and starts to read the actions.
func (b *bench) start(ctx context.Context, names []string) error {
	if err := b.AddAll(ctx, 1); err != nil {
		return err
	}
	b.client.AddConsumeTopics(b.Name("actions"))
	return b.load(ctx, 100, names)
}

func (b *bench) load(ctx context.Context, flowsPerSecond float64, names []string) error {
	topo, topoErr := rig.SmallFabric()
	profile, err := rig.Traffic(flowsPerSecond)
	if err = errors.Join(topoErr, err); err != nil {
		return err
	}
	if err := b.Load(ctx, topo, profile, names...); err != nil {
		return err
	}
	_, err = b.Drain(ctx)
	return err
}

// send returns once Kafka has the reports.
func (b *bench) send(ctx context.Context, reports ...rig.Report) error {
	records := make([]*kgo.Record, len(reports))
	for i, report := range reports {
		records[i] = &kgo.Record{Topic: b.Name("incidents"), Key: []byte(report.Fabric), Value: report.JSON()}
	}
	return b.client.ProduceSync(ctx, records...).FirstErr()
}

// awaitActions reads actions until so many fabrics have had one that covers an incident, or that no longer does.
func (b *bench) awaitActions(ctx context.Context, count int, id string, covered bool) error {
	for done := map[string]bool{}; len(done) < count; {
		fetches := b.client.PollFetches(ctx)
		if err := ctx.Err(); err != nil {
			return fmt.Errorf("%d of %d fabrics have their action: %w", len(done), count, err)
		}
		for _, record := range fetches.Records() {
			var action struct{ Incidents []string }
			if err := json.Unmarshal(record.Value, &action); err != nil {
				return err
			}
			if slices.Contains(action.Incidents, id) == covered {
				done[string(record.Key)] = true
			}
		}
	}
	return nil
}

// finish opens one more incident on each fabric and waits for the actions, which come after all sent before.
func (b *bench) finish(ctx context.Context, names []string, id string, rate float64) error {
	var reports []rig.Report
	for _, name := range names {
		reports = append(reports, rig.Loss(name, id, 3, 2, rate))
	}
	if err := b.send(ctx, reports...); err != nil {
		return err
	}
	return b.awaitActions(ctx, len(names), id, true)
}

func timed(work func() error) (time.Duration, error) {
	began := time.Now()
	err := work()
	return time.Since(began), err
}
