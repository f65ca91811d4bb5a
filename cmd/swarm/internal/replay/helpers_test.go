package replay

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/publish"
	"github.com/swarm-rank/swarm/schemas"
)

const examples = "../../../../testenv/examples/paper/"

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func paper(t testing.TB) Scene {
	topo, err := fabric.Load(examples + "topology.yaml")
	check(t, err)
	profile, err := traffic.Load(examples + "traffic.yaml")
	check(t, err)
	return Scene{Topology: topo, Traffic: profile}
}

// read checks a log that lies among the examples.
func read(t testing.TB, scene Scene, content string) *Log {
	t.Helper()
	log, err := NewLog(scene)
	check(t, err)
	t.Cleanup(func() { check(t, log.Close()) })
	check(t, log.Read(t.Context(), examples+"log", strings.NewReader(content)))
	check(t, log.Check(t.Context()))
	return log
}

// samples is shared to save time. It never changes a result.
var samples = ranking.NewCache()

func quick() Options {
	options := Options{
		Ranking: ranking.DefaultOptions(), Guards: publish.DefaultPolicy().Guards, Lifecycle: schemas.DefaultSettings(), Policies: Policies(), Symmetry: true,
		OnDecision: func(*schemas.Action) error { return nil }, OnSpan: func(*Span) error { return nil }, Progress: func(float64) {},
	}
	options.Ranking.TrafficSamples, options.Ranking.Cache = 4, samples
	return options
}

// played is all that a replay gave.
type played struct {
	*Summary
	decisions []*schemas.Action
	spans     []*Span
}

func play(t testing.TB, log *Log, options Options) (p played) {
	t.Helper()
	options.OnDecision = func(a *schemas.Action) error { p.decisions = append(p.decisions, a); return nil }
	options.OnSpan = func(s *Span) error { p.spans = append(p.spans, s); return nil }
	var err error
	p.Summary, err = Run(t.Context(), log, options)
	check(t, err)
	return p
}

func (p played) policy(name string) Standing {
	for _, standing := range p.Policies {
		if standing.Name == name {
			return standing
		}
	}
	return Standing{}
}

func (p played) print(t testing.TB, format string) string {
	var text bytes.Buffer
	output := NewOutput(format, &text)
	for _, action := range p.decisions {
		check(t, output.Decision(action))
	}
	for _, span := range p.spans {
		check(t, output.Span(span))
	}
	check(t, output.Summary(p.Summary))
	return text.String()
}

var start = time.Date(2026, 10, 13, 0, 0, 0, 0, time.UTC)

func hour(h float64) time.Time { return start.Add(time.Duration(h * float64(time.Hour))) }

// line is a JSON row at an hour.
func line(h float64, fields string, args ...any) string {
	return fmt.Sprintf(`{"time": %q, %s}`+"\n", hour(h).Format(time.RFC3339), fmt.Sprintf(fields, args...))
}

func lossy(h float64, id, lower, upper string) string {
	return line(h, `"id": %q, "status": "open", "kind": "loss", "link": [%q, %q], "drop_rate": 0.05`, id, lower, upper)
}

func closed(h float64, id, status string) string {
	return line(h, `"id": %q, "status": %q`, id, status)
}
