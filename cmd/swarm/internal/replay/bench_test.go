package replay

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/words"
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

// measure replays a log from cold caches and prints a row of the manual's table. Zero samples are the default budget.
// The heap is read after a collection at each tenth of the log, since what is live in mid-collection is mostly garbage.
func measure(b *testing.B, scene Scene, incidents, trafficSamples int) {
	const repairHours = 1.0 / 60
	options, tenths, heap := quick(), 0, uint64(0)
	options.Ranking.TrafficSamples, options.Ranking.Cache = trafficSamples, nil
	options.Progress = func(done float64) {
		if int(10*done) > tenths {
			var memory runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&memory)
			tenths, heap = tenths+1, max(heap, memory.HeapAlloc)
		}
	}
	began := time.Now()
	summary, err := Run(b.Context(), read(b, scene, randomLog(scene.Topology, incidents, repairHours)), options)
	check(b, err)
	if summary.BadRowCount > 0 || summary.Unscored > 0 {
		b.Fatalf("bad rows %v; %s", summary.BadRows, summary.Problem)
	}
	samples := "default"
	if trafficSamples > 0 {
		samples = fmt.Sprint(trafficSamples)
	}
	fmt.Printf("| %s | %s | %s | %.0f s | %.0f MB | %s | %s |\n", words.Count(scene.Topology.NumServers(), "server"), words.Count(incidents, "incident"),
		samples, time.Since(began).Seconds(), float64(heap)/1e6, words.Percent(summary.Policies[0].Penalty.Mean), cmp.Or(summary.objections(), "none"))
}

// BenchmarkReplay prints the table that make replay-speed puts in docs/replay.md. The two logs of the small
// fabric hold much the same states, so what grows from one to the other is all but the ranking.
func BenchmarkReplay(b *testing.B) {
	for b.Loop() {
		fmt.Print("\n| Fabric | Log | Samples | Time | Most heap | swarm's mean penalty | Guards' objections |\n|---|---|---|---|---|---|---|\n")
		measure(b, paper(b), 600, 2)
		measure(b, paper(b), 6000, 2)
		measure(b, clos1024(b), 1000, 0)
	}
}
