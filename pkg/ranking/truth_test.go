package ranking_test

import (
	"encoding/json"
	"maps"
	"os"
	"runtime"
	"slices"
	"testing"

	"github.com/swarm-rank/swarm/pkg/ranking"
)

// How well they are ranked is the accuracy study's concern, so one short sample is enough here.
func TestEveryMeasuredCaseRanksAndRefusesWhatTheTestbedDid(t *testing.T) {
	var truth struct {
		Cases map[string]struct {
			Candidates map[string]any
			Refused    []string
		}
	}
	if err := json.Unmarshal(must(os.ReadFile(truthFolder+"truth.json")), &truth); err != nil || len(truth.Cases) != 57 {
		t.Fatalf("read %d cases (error %v), want 57", len(truth.Cases), err)
	}
	b := onPaper(t)
	b.TrafficSamples, b.Simulator.Window = 1, 1
	for name, want := range truth.Cases {
		result := b.rank(string(must(os.ReadFile(truthFolder + "cases/" + name + ".yaml"))))
		if got, want := slices.Sorted(slices.Values(ranked(result))), slices.Sorted(maps.Keys(want.Candidates)); !slices.Equal(got, want) {
			t.Errorf("%s ranked %v, want %v", name, got, want)
		}
		if got, want := slices.Sorted(maps.Keys(refused(result))), slices.Sorted(slices.Values(want.Refused)); !slices.Equal(got, want) {
			t.Errorf("%s refused %v, want %v", name, got, want)
		}
	}
}

// BenchmarkTypicalCase ranks two lossy links, with six candidates: the median of the measured cases.
// peak-MB is all that the process has had from the system.
func BenchmarkTypicalCase(b *testing.B) {
	paper := onPaper(b)
	paper.Options = ranking.DefaultOptions()
	incident := string(must(os.ReadFile(truthFolder + "cases/s1-30.yaml")))
	for b.Loop() {
		paper.rank(incident)
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.Sys)/1e6, "peak-MB")
}
