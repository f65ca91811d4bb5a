package ranking_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/ranking"
)

const keepOrDisable = `
candidates:
  - {name: keep, mitigations: []}
  - {name: disable, mitigations: [{action: disable_link, link: [B0, A0]}]}`

func TestAResultExplainsItself(t *testing.T) {
	b := onPaper(t)
	b.Comparator, b.Metrics = "priority-p1", []clp.Metric{"fct_p50_s"}
	r := b.rank("failures: [" + badSpineLink + "]" + keepOrDisable)
	disable, keep := r.Ranking[0], r.Ranking[1]
	lost := ranking.Decider{Scope: "fabric", Metric: "throughput_p1_bps"}
	if disable.Name != "disable" || r.Decided != lost || keep.Lost != lost || !keep.Standing || disable.Standing || disable.Changes != 1 {
		t.Fatalf("got %+v", r)
	}
	gain := 1 - keep.Metrics[lost.Metric].Mean/disable.Metrics[lost.Metric].Mean
	if math.Abs(disable.Gain-gain) > 0.01 || math.Abs(keep.Penalty-gain) > 0.01 || disable.Confidence < 0.99 || r.Confidence != disable.Confidence {
		t.Errorf("gain %v, penalty %v, confidence %v and %v: want %.3f twice and near certainty twice", disable.Gain, keep.Penalty, disable.Confidence, r.Confidence, gain)
	}
	if want := "disable beats keep on throughput p1 across the fabric: "; !strings.HasPrefix(r.Reason, want) {
		t.Errorf("the reason is %q, want it to start %q", r.Reason, want)
	}
	for _, impact := range []ranking.Impact{disable.Impact, keep.Impact, r.Healthy} {
		for _, scope := range []string{"fabric", "pod of B0", "switch B0"} {
			for _, metric := range []string{"fct_p99_s", "fct_p50_s", "throughput_p1_bps", "throughput_avg_bps"} {
				e := impact.In(scope)[metric]
				if !slices.IsSorted([]float64{1e-9, e.Low, e.Mean, e.High}) || !slices.IsSorted([]float64{1e-9, e.P5, e.P25, e.P50, e.P75, e.P95}) {
					t.Errorf("%s in %s is %+v", metric, scope, e)
				}
			}
		}
	}
}

func TestOneSeedGivesOneResult(t *testing.T) {
	const other = "{kind: capacity, link: [B2, A1], remaining: 0.5}"
	b := onPaper(t)
	b.Workers, b.Cache, b.TrafficSamples, b.Simulator.Window = 1, nil, 5, 4
	want := b.rank("failures: [" + badSpineLink + ", " + other + "]")

	b.Workers, b.Cache, b.TrafficSamples = 5, shared, 6
	b.rank("failures: [" + badSpineLink + ", " + other + "]" + keepOrDisable)
	b.TrafficSamples = 5
	if diff := cmp.Diff(want, b.rank("failures: ["+other+", "+badSpineLink+"]")); diff != "" {
		t.Errorf("other workers, a used cache and another order of failures changed the result:\n%s", diff)
	}
	b.Seed++
	if got := b.rank("failures: [" + badSpineLink + ", " + other + "]" + keepOrDisable); cmp.Equal(got.Healthy, want.Healthy) {
		t.Error("another seed changed nothing")
	}
}

func TestTheCacheTellsTrafficApart(t *testing.T) {
	b := onPaper(t)
	busy := b.rank("failures: []").Healthy.Metrics["throughput_avg_bps"]
	lighter := *b.profile
	lighter.FlowsPerSecond, b.profile = 10, &lighter
	if light := b.rank("failures: []").Healthy.Metrics["throughput_avg_bps"]; light.Mean <= busy.Mean {
		t.Errorf("a tenth of the load gives %v, and all of it %v", light, busy)
	}
}

func TestSampleCounts(t *testing.T) {
	for name, c := range map[string]struct {
		set  func(*bench)
		want int
	}{
		"racing drops the loser early": {func(b *bench) { b.TrafficSamples = 0 }, 4},
		"the reference takes all 47":   {func(b *bench) { b.TrafficSamples, b.Reference, b.Simulator.Window = 0, true, 5 }, 47},
		"K times N":                    {func(b *bench) { b.TrafficSamples, b.RoutingSamples, b.Racing = 3, 2, false }, 6},
		"one sample":                   {func(b *bench) { b.TrafficSamples = 1 }, 1},
	} {
		b := onPaper(t)
		b.Comparator = "priority-p1"
		c.set(b)
		r := b.rank("failures: [" + badSpineLink + "]" + keepOrDisable)
		if _, err := json.Marshal(r); err != nil || r.Ranking[1].Name != "keep" || r.Ranking[1].Samples != c.want {
			t.Errorf("%s: %s lost with %d samples (error %v), want keep with %d", name, r.Ranking[1].Name, r.Ranking[1].Samples, err, c.want)
		}
	}
}

func TestAPassedDeadlineStillGivesARankingAndSaysSo(t *testing.T) {
	for _, comparator := range []string{"priority-p1", "linear"} {
		b := onPaper(t)
		b.Deadline, b.Comparator, b.Simulator.Window = 1e-9, comparator, 5
		for _, failures := range []string{badSpineLink, badSpineLink + ", " + slightTorLink + ", {kind: loss, link: [B2, A1], drop_rate: 0.05}"} {
			r := b.rank("failures: [" + failures + "]")
			if !r.DeadlineHit || len(r.Warnings) == 0 || r.Ranking[0].Samples != 2 || !strings.Contains(strings.Join(ranked(r), " "), "disable-B0-A0") {
				t.Errorf("%s: %v with %d samples, warnings %q", comparator, ranked(r), r.Ranking[0].Samples, r.Warnings)
			}
		}
	}
}

func TestCancellingStopsARanking(t *testing.T) {
	b := onPaper(t)
	ctx, cancel := context.WithCancel(t.Context())
	b.Progress, b.Deadline = func(float64) { cancel() }, 3600
	if _, err := ranking.Rank(ctx, b.topo, b.profile, b.incident("failures: ["+badSpineLink+"]"), b.Options); !errors.Is(err, context.Canceled) {
		t.Errorf("got error %v, want it cancelled", err)
	}
}

func TestAnOverloadedOrPartitionedFabricGetsAnAnswer(t *testing.T) {
	b := onPaper(t)
	b.TrafficSamples, b.Comparator = 1, "priority-p1"
	r := b.rank("failures: [{kind: down, switch: C3}, " + badSpineLink + "]")
	if _, err := json.Marshal(r); err != nil || len(r.Refused) > 0 || !strings.Contains(r.Ranking[0].Name, "A0") || !strings.Contains(strings.Join(r.Warnings, ""), "cuts") {
		t.Errorf("partitioned: ranked %v, refused %v, warned %q (error %v)", ranked(r), r.Refused, r.Warnings, err)
	}
	b.profile.FlowsPerSecond *= 30
	r = b.rank("failures: [" + badSpineLink + "]" + keepOrDisable)
	if avg := r.Ranking[0].Metrics["throughput_avg_bps"].Mean; !(avg > 0 && avg < 5e6) {
		t.Errorf("overloaded: the average throughput is %v, want far under the usual 28 Mb/s", avg)
	}
}

func TestProgressAndSpans(t *testing.T) {
	b := onPaper(t)
	var told []float64
	b.Progress, b.TrafficSamples = func(done float64) { told = append(told, done) }, 1
	spans := tracetest.NewSpanRecorder()
	ctx, root := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(spans)).Tracer("test").Start(t.Context(), "rank")
	r := must(ranking.Rank(ctx, b.topo, b.profile, b.incident("failures: ["+badSpineLink+", "+slightTorLink+", {kind: loss, switch: C3, drop_rate: 0.01}]"), b.Options))
	if len(told) < 3 || !slices.IsSorted(told) || told[len(told)-1] != 1 {
		t.Errorf("progress went %v", told)
	}
	var names []string
	for _, span := range spans.Ended() {
		if span.Parent().Equal(root.SpanContext()) {
			names = append(names, span.Attributes()[0].Value.AsString())
		}
	}
	if !slices.Equal(names, ranked(r)) {
		t.Errorf("spans for %v, want %v", names, ranked(r))
	}
}

func TestTheTableKeepsNamesAsText(t *testing.T) {
	b := onPaper(t)
	b.Comparator = "priority-p1"
	var out strings.Builder
	if err := b.rank("failures: [" + badSpineLink + "]" + keepOrDisable + `
  - {name: "\e[2J\tcut", mitigations: [{action: drain_switch, switch: B0}, {action: drain_switch, switch: B1}]}
  - {name: "\e[1mdrain", mitigations: [{action: drain_switch, switch: B0}]}`).WriteTable(&out); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"1  disable", "keep (as is)", "(healthy)", " Mb/s ±", `\x1b[1mdrain`, `Refused \x1b[2J\tcut: it cuts C0 off`, "By priority-p1: disable beats"} {
		if !strings.Contains(out.String(), want) || strings.Contains(out.String(), "\x1b") {
			t.Fatalf("want %q and no escape character in:\n%s", want, &out)
		}
	}
}
