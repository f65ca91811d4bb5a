package loop_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/internal/store"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/publish"
	"github.com/swarm-rank/swarm/schemas"
	"github.com/swarm-rank/swarm/testenv/loop"
)

// TestTheEstimatorDrivesTheLoop runs the real ranker under the default guards, and then reproduces the run from its log.
func TestTheEstimatorDrivesTheLoop(t *testing.T) {
	var catalog store.Memory
	var log recording
	var actions []string
	policy, options := publish.DefaultPolicy(), ranking.DefaultOptions()
	policy.Mode, options.Cache = schemas.Execute, ranking.NewCache()
	decide := loop.Guarded(&catalog, loop.Cached(&catalog, options), policy)
	live := loop.Loop{
		Catalog: &catalog, Settings: schemas.DefaultSettings(), Decide: decide, Actuator: loop.Applies, OnEvent: log.event,
		OnDecision: func(_ schemas.Job, a schemas.Action) error {
			t.Log(summary(a), "\n", a.Reason)
			actions = append(actions, summary(a))
			return nil
		},
	}
	load := func(flowsPerSecond float64) schemas.Event {
		profile := must(traffic.Load("../truth/paper/traffic.yaml"))
		profile.FlowsPerSecond = flowsPerSecond
		return schemas.Event{Kind: schemas.EventLoad, Load: &schemas.Load{
			Topology: catalog.AddTopology(must(fabric.Load("../truth/paper/topology.yaml"))), Traffic: catalog.AddTraffic(profile),
		}}
	}
	report := func(id string, status schemas.Status, failure fabric.Failure) schemas.Event {
		return schemas.Event{Kind: schemas.EventIncident, Incident: &schemas.Incident{ID: id, Fabric: "paper", Status: status, Failure: failure}}
	}
	for i, event := range []schemas.Event{
		load(30),
		report("A", schemas.Open, fabric.Failure{Kind: fabric.Loss, Place: fabric.Place{Link: []string{"C0", "B1"}}, DropRate: 0.05}),
		load(30.6),
		report("B", schemas.Open, fabric.Failure{Kind: fabric.Down, Place: fabric.Place{Link: []string{"C0", "B0"}}}),
		report("A", schemas.Repaired, fabric.Failure{}),
		report("B", schemas.Repaired, fabric.Failure{}),
	} {
		event.Fabric, event.Time = "paper", start.Add(time.Duration(i)*time.Minute)
		if err := live.Append(t.Context(), event); err != nil {
			t.Fatal(err)
		}
	}
	if err := live.Advance(t.Context(), start.AddDate(0, 0, 1)); err != nil {
		t.Fatal(err)
	}
	want := []string{"execute incident; covers A; wants disable-C0-B1; steps disable_link C0-B1", "steps enable_link C0-B1", "covers B", "execute incident"}
	if !slices.EqualFunc(actions, want, strings.Contains) || len(live.State("paper").Status().InForce) > 0 {
		t.Errorf("the actions are\n%s", strings.Join(actions, "\n"))
	}

	replay, reproduced := loop.Loop{Catalog: &catalog, Decide: decide}, 0
	for _, event := range log.events {
		recorded, again, err := replay.Reproduce(t.Context(), throughAvro(&event))
		if err != nil || asJSON(recorded) != asJSON(again) {
			t.Fatalf("%v\nrecorded %s\nreplayed %s", err, asJSON(recorded), asJSON(again))
		}
		if recorded != nil {
			reproduced++
		}
	}
	if reproduced != len(actions) {
		t.Errorf("%d of %d actions were reproduced", reproduced, len(actions))
	}
}
