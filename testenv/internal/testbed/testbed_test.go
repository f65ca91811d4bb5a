package testbed

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/testenv/internal/emulator"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var paper = sync.OnceValue(func() *Folder { return must(Open("../../truth/paper")) })

// ideal delivers a short flow in one RTT, and half of a long one at a hundredth of its first link's rate.
func ideal(plans *[]emulator.Plan) emulator.Runner {
	return func(_ context.Context, p emulator.Plan) (*emulator.Result, error) {
		*plans = append(*plans, p)
		r := &emulator.Result{Stack: "ideal"}
		for _, f := range p.Flows {
			out := emulator.FlowResult{Began: f.Start, Elapsed: p.RTT(f), Finished: true, Progress: emulator.Progress{Received: f.Bytes}}
			if f.Bytes > 150e3 {
				out.Received, out.Finished = f.Bytes/2, false
				out.Elapsed = seconds(800 * float64(out.Received) / p.Links[f.Data[0]].Rate)
			}
			r.Flows = append(r.Flows, out)
		}
		return r, nil
	}
}

func measure(t *testing.T, s Settings, cases ...string) (truth Truth, plans []emulator.Plan) {
	t.Helper()
	folder, incidents := paper(), map[string]ranking.Incident{}
	for _, name := range cases {
		incidents[name] = must(folder.Incident(name))
	}
	s.Run, s.Log = ideal(&plans), t.Logf
	return must(must(New(folder.Demand, s)).MeasureAll(t.Context(), len(cases) == 0, incidents, func(Truth) error { return nil })), plans
}

func TestSlowdownChangesThePlanAndNotTheMetrics(t *testing.T) {
	for slowdown, want := range map[float64]time.Duration{0: 1, 3: 3} {
		var csv strings.Builder
		truth, plans := measure(t, Settings{Slowdown: slowdown, Traces: 2, Observe: FlowsAsCSV(&csv)})
		if p := plans[0]; p.Duration != want*80*time.Second || p.MinRTO != want*200*time.Millisecond || p.Links[0].Delay != want*6*time.Millisecond {
			t.Errorf("slowdown %g: a run of %v, minimum RTO %v, delay %v", slowdown, p.Duration, p.MinRTO, p.Links[0].Delay)
		}
		m := truth.Healthy
		if math.Abs(m.FCTP99-0.072) > 1e-9 || math.Abs(m.ThroughputP1/3.33333e6-1) > 1e-6 || math.Abs(m.ThroughputAvg/3.33333e6-1) > 1e-6 {
			t.Errorf("slowdown %g: %+v", slowdown, m)
		}
		if m.Traces != 2 || m.Flows < 10600 || m.Flows > 11400 || strings.Count(csv.String(), "\n") != m.Flows+1 { // Poisson, within 4 deviations
			t.Errorf("slowdown %g: %d flows in %d traces, and %d lines of CSV", slowdown, m.Flows, m.Traces, strings.Count(csv.String(), "\n"))
		}
	}
}

func TestCandidatesShareTheirFlowsAndEqualStatesRunOnce(t *testing.T) {
	// Two drop rates on one link: disabling it is the same state in both cases.
	truth, plans := measure(t, Settings{Window: 5 * time.Second}, "s1-01", "s1-02")
	if len(plans) != 3 || len(truth.Cases["s1-02"].Candidates) != 2 {
		t.Fatalf("%d runs for %+v", len(plans), truth)
	}
	for i, want := range []int{2, 0, 2} {
		lossy := slices.DeleteFunc(slices.Clone(plans[i].Links), func(l emulator.Link) bool { return l.Drop == 0 })
		same := slices.EqualFunc(plans[0].Flows, plans[i].Flows, func(a, b emulator.Flow) bool { return a.Start == b.Start && a.Bytes == b.Bytes })
		if len(lossy) != want || !same {
			t.Errorf("run %d has %d lossy links, want %d; the same flows: %t", i, len(lossy), want, same)
		}
	}
}

func TestRefusalsMatchTheGroundTruth(t *testing.T) {
	for name, want := range paper().Truth.Cases {
		got, _ := measure(t, Settings{Window: 100 * time.Millisecond}, name)
		if got := got.Cases[name].Refused; !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want.Refused))) {
			t.Errorf("%s refused %v, want %v", name, got, want.Refused)
		}
	}
}

func TestAFolderGrowsAndNeverMixesInputs(t *testing.T) {
	source, path := paper(), t.TempDir()
	want := Truth{Healthy: source.Truth.Healthy, Cases: map[string]Case{}}
	for _, name := range []string{"s1-01", "s3-05"} {
		f := must(Create(path, source.Demand))
		want.Cases[name] = source.Truth.Cases[name]
		more := Truth{Cases: map[string]Case{name: want.Cases[name]}, Healthy: map[string]*Metrics{"s1-01": want.Healthy}[name]}
		if err := errors.Join(f.AddIncident(name, must(source.Incident(name))), f.Add(more)); err != nil {
			t.Fatal(err)
		}
	}
	f := must(Open(path))
	if diff := cmp.Diff(want, f.Truth); diff != "" {
		t.Error(diff)
	}
	if err := f.AddIncident("s1-01", must(source.Incident("s1-02"))); err == nil {
		t.Error("a case's incident was replaced by another")
	}
	busier := *source.Demand.Profile()
	busier.FlowsPerSecond++
	if _, err := Create(path, must(traffic.Bind(&busier, source.Demand.Topology()))); err == nil {
		t.Error("the folder took other traffic")
	}
}

func TestSpellListsCandidates(t *testing.T) {
	f := paper()
	incident := must(f.Incident("s1-01"))
	if got := must(Spell(t.Context(), f.Demand, incident, []string{"none"})).Candidates; len(got) != 1 || got[0].Name != "none" {
		t.Errorf("kept %v", got)
	}
	if _, err := Spell(t.Context(), f.Demand, incident, []string{"nope"}); err == nil || !strings.Contains(err.Error(), "only none, disable-C0-B1") {
		t.Errorf("an unknown name gave %v", err)
	}
	incident.Candidates = nil
	if got := must(Spell(t.Context(), f.Demand, incident, nil)).Candidates; len(got) < 2 {
		t.Errorf("the playbook gave %v", got)
	}
}
