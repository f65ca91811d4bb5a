package main

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/ingest/fold"
	"github.com/swarm-rank/swarm/internal/services"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/publish"
	"github.com/swarm-rank/swarm/rank"
	"github.com/swarm-rank/swarm/schemas"
)

// TestLossStopsReachingTraffic closes the whole loop: kernel routers, a report on Kafka, the three stages with their
// default guards, the actuator and its hook, and feedback.
func TestLossStopsReachingTraffic(t *testing.T) {
	r := startRouters(t)
	await(t, "the lab to carry everything", func() bool { return r.loss() == 0 })
	report, status := startPipeline(t)

	r.run("S0", "nft add table ip fault")
	r.run("S0", "nft add chain ip fault wire { type filter hook prerouting priority 0 ; }")
	r.run("S0", "nft add rule ip fault wire iifname down0 numgen random mod 100 < 20 drop")
	// Half of the flows lose 20%: 10%, with a standard deviation of 0.8%.
	before := r.loss()
	if before < 0.05 || before > 0.15 {
		t.Fatalf("the fault loses %.1f%% of the traffic, not about 10%%", 100*before)
	}

	report(`"status": "open", "kind": "loss", "switch": "S0", "port": "down0", "drop_rate": 0.2`)
	await(t, "the link to be confirmed disabled", func() bool {
		placed := status().Placements
		return len(placed) == 1 && placed[0].Standing == schemas.In && placed[0].Mitigation.String() == "disable-L0-S0:up0"
	})
	await(t, "the loss to end", func() bool { return r.loss() == 0 })
	t.Logf("loss was %.1f%% before the action, and 0 after", 100*before)

	// The fault is still there, so loss after the undo shows that the link really carries traffic again.
	report(`"status": "repaired"`)
	await(t, "the link to be confirmed restored", func() bool { return status().Placements[0].Standing == schemas.Out })
	await(t, "the link to carry traffic again", func() bool { loss := r.loss(); return loss > 0.05 && loss < 0.15 })
}

func TestTheHookSetsWeightsInTheKernel(t *testing.T) {
	r, hook := startRouters(t), programHook("./linux-netns.sh", time.Minute)
	for _, c := range []struct {
		action fabric.Action
		want   [2]string
	}{
		{fabric.WCMP, [2]string{"dev up0 weight 25 ", "dev up1 weight 100 "}},
		{schemas.ECMP, [2]string{"dev up0 weight 1 ", "dev up1 weight 1 "}},
	} {
		r.check(hook(t.Context(), c.action, "L0", "up0=25", "up1=100"))
		if route := r.run("L0", "ip route show default"); !strings.Contains(route, c.want[0]) || !strings.Contains(route, c.want[1]) {
			t.Errorf("after %s the route is\n%s", c.action, route)
		}
	}
	if err := hook(t.Context(), fabric.DisableLink, "L0", "up9"); err == nil || !strings.Contains(err.Error(), `device "up9"`) {
		t.Errorf("disabling a port that is not there gave %v", err)
	}
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !done(); time.Sleep(50 * time.Millisecond) {
		if t.Failed() || time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// startPipeline runs the stages in execute mode and the actuator, and loads the lab.
func startPipeline(t *testing.T) (report func(fields string), status func() fold.Status) {
	settings := services.ForTest(t)
	kafka, client := must(stream.Open(t.Context(), settings)), must(ingest.Connect(t.Context(), settings))
	t.Cleanup(kafka.Close)
	t.Cleanup(client.Close)
	if err := kafka.EnsureTopics(t.Context(), stream.Incidents, stream.Events); err != nil {
		t.Fatal(err)
	}
	executing := publish.DefaultConfig()
	executing.Policy.Mode = schemas.Execute
	background(t, settings, ingest.Serve, ingest.DefaultConfig())
	background(t, settings, rank.Serve, rank.DefaultConfig())
	background(t, settings, publish.Serve, executing)
	background(t, settings, serve, must(newActuator("lab", filepath.Join(t.TempDir(), "state.json"), programHook("./linux-netns.sh", time.Minute))))

	profile := must(traffic.Parse("traffic", []byte("{flows_per_second: 20, sizes: {preset: websearch}}")))
	if err := client.Load(t.Context(), "lab", must(fabric.Parse("topology", []byte(labTopology))), profile); err != nil {
		t.Fatal(err)
	}
	report = func(fields string) {
		value := fmt.Appendf(nil, `{"id": "INC-1", "fabric": "lab", %s}`, fields)
		if err := kafka.Write(t.Context(), stream.Record{Topic: stream.Incidents, Key: []byte("lab"), Value: value}); err != nil {
			t.Fatal(err)
		}
	}
	return report, func() fold.Status { return must(client.Fabric(t.Context(), "lab")) }
}

func background[C any](t *testing.T, settings pipeline.Settings, serve func(context.Context, pipeline.Settings, C) error, config C) {
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		if err := serve(t.Context(), settings, config); err != nil {
			t.Error(err)
		}
	})
}
