package replay

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/metrics"
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/fabric/clos"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// clos1024 is the scale benchmark's fabric of 1,024 servers, and its traffic.
func clos1024(t testing.TB) Scene {
	build := clos.Build{ServersPerToR: 32, Links: fabric.Wire{Capacity: 40e9, Delay: 10e-6, Buffer: 1.5e6}, ServerLinks: fabric.Wire{Capacity: 20e9}}
	spec, err := build.ThreeTier(4, 8, 8, 8)
	check(t, err)
	topo, err := fabric.New(spec)
	check(t, err)
	return Scene{Topology: topo, Traffic: &traffic.Profile{FlowsPerSecond: 1024 * 438, Sizes: traffic.Sizes{Preset: "websearch"}}}
}

// randomLog has incidents on links drawn evenly, one a day on average, each repaired after a mean of so many hours.
// Seven in ten are a loss, at one of four rates; two have lost half their capacity, and one is down.
func randomLog(topo *fabric.Topology, incidents int, repairHours float64) string {
	faults := []string{
		`"loss", "drop_rate": 0.00005`, `"loss", "drop_rate": 0.00005`, `"loss", "drop_rate": 0.001`, `"loss", "drop_rate": 0.001`, `"loss", "drop_rate": 0.01`,
		`"loss", "drop_rate": 0.01`, `"loss", "drop_rate": 0.05`, `"capacity", "remaining": 0.5`, `"capacity", "remaining": 0.5`, `"down"`,
	}
	var log strings.Builder
	random, links, at := rand.New(rand.NewPCG(1, 1)), topo.Spec().Links, 0.0
	for i := range incidents {
		at += 24 * random.ExpFloat64()
		id, ends := fmt.Sprint("SYN-", i), links[random.IntN(len(links))].Ends
		log.WriteString(line(at, `"id": %q, "status": "open", "link": [%q, %q], "kind": %s`, id, ends[0], ends[1], faults[random.IntN(len(faults))]))
		log.WriteString(closed(at+repairHours*random.ExpFloat64(), id, "repaired"))
	}
	return log.String()
}

// measure replays a log from cold caches, and returns the time taken and the most live heap, in MB.
// Zero samples are the default budget.
func measure(b *testing.B, scene Scene, content string, trafficSamples int) (seconds, heap float64) {
	runtime.GC()
	began, live := time.Now(), []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	options := quick()
	options.Ranking.TrafficSamples, options.Ranking.Cache = trafficSamples, nil
	tenths := 0
	options.Progress = func(done float64) {
		if testing.Verbose() && int(10*done) > tenths {
			tenths++
			b.Logf("%d%% after %.0f s, with %.0f MB", 10*tenths, time.Since(began).Seconds(), heap)
		}
		metrics.Read(live)
		heap = max(heap, float64(live[0].Value.Uint64())/1e6)
	}
	summary, err := Run(b.Context(), read(b, scene, content), options)
	check(b, err)
	if summary.BadRowCount > 0 || summary.Unscored > 0 {
		b.Fatalf("bad rows %v; %s", summary.BadRows, summary.Problem)
	}
	b.Logf("%s swarm: %+v", summary.Headline(), summary.Policies[0].Penalty)
	return time.Since(began).Seconds(), heap
}

// BenchmarkClos1024 runs every policy with the default settings. Repairs in a minute keep nearly all incidents apart,
// and with repairs in an hour about one in 25 overlaps another.
func BenchmarkClos1024(b *testing.B) {
	for _, repair := range []time.Duration{time.Minute, time.Hour} {
		b.Run(repair.String(), func(b *testing.B) {
			scene := clos1024(b)
			for b.Loop() {
				_, heap := measure(b, scene, randomLog(scene.Topology, 1000, repair.Hours()), 0)
				b.ReportMetric(heap, "heap-MB")
			}
		})
	}
}

// BenchmarkTenfold compares a log with one ten times as long. Their incidents seldom overlap and their fabric is small, so
// both logs hold much the same states, and what grows is all but the ranking.
func BenchmarkTenfold(b *testing.B) {
	scene := paper(b)
	for b.Loop() {
		short, shortHeap := measure(b, scene, randomLog(scene.Topology, 300, 0.01), 2)
		long, longHeap := measure(b, scene, randomLog(scene.Topology, 3000, 0.01), 2)
		b.ReportMetric(long/short, "times-as-long")
		b.ReportMetric(shortHeap, "short-heap-MB")
		b.ReportMetric(longHeap, "long-heap-MB")
	}
}
