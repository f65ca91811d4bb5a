package main

import (
	"encoding/json"
	"math"
	"testing"

	"github.com/swarm-rank/swarm/internal/services"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
)

func rankHere(t *testing.T, s size, inc ranking.Incident, options ranking.Options) *ranking.Result {
	t.Helper()
	demand, err := s.demand()
	if err != nil {
		t.Fatal(err)
	}
	result, err := ranking.Rank(t.Context(), demand.Topology(), demand.Profile(), inc, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestACorruptUplinkIsDisabledAndASlightlyLossyOneKept(t *testing.T) {
	for inc, disable := range map[*ranking.Incident]bool{&corruptUplink: true, &slightLossFewUplinks: false} {
		result := rankHere(t, 1024, *inc, unhurried())
		if link, aSwitch := takesOut(result.Ranking[0].Mitigations); link != disable || aSwitch {
			t.Errorf("for %v: %s", inc.Failures, result.Reason)
		}
	}
}

func TestOneBadSpineLinkDoesNotDrainItsSpine(t *testing.T) {
	result := rankHere(t, 1024, incident(loss(spineLink(3, 7, 7), 0.01)), unhurried())
	if _, aSwitch := takesOut(result.Ranking[0].Mitigations); aSwitch || result.Ranking[0].Standing {
		t.Error(result.Reason)
	}
}

func TestTwentyFailuresGiveFewCandidatesAndASmallResult(t *testing.T) {
	options := unhurried()
	options.TrafficSamples, options.Simulator.Window = 1, 0.01
	inc := size(128).randomIncident(1, 20)
	result := rankHere(t, 128, inc, options)
	data, err := json.Marshal(result)
	if err != nil || len(data) > 200e3 || result.Considered > 200 {
		t.Errorf("%d candidates were simulated, and the result takes %d bytes (error %v)", result.Considered, len(data), err)
	}
	demand, _ := size(128).demand()
	state, _ := demand.Topology().Apply(inc.Failures, result.Ranking[0].Mitigations)
	for h := range fabric.Hop(2 * demand.Topology().NumLinks()) {
		if servers := demand.Topology().IsServer(demand.Topology().Link(h.Link()).Ends[0]); !servers && state.Live(h.Link()) && state.Drop(h) >= 0.05 && demand.Loads(state)[h] > 4e9 {
			t.Errorf("%s still drops %v of a heavy load: %s", demand.Topology().LinkPlace(h.Link()), state.Drop(h), result.Reason)
		}
	}
}

// The study at 1,024 servers takes many minutes, so this is its smallest form.
func TestTheDefaultAgreesWithTheReference(t *testing.T) {
	options := unhurried()
	options.TrafficSamples = 8
	v, err := (&bench{ctx: t.Context()}).judge(128, corruptUplink, options)
	if err != nil || !v.same || math.Abs(v.error) > 0.1 {
		t.Errorf("%v (error %v)", v, err)
	}
}

func TestThroughputIsWithinTwoPercentOfSimGrid(t *testing.T) {
	services.Require(t, "g++", "smpirun") // libsimgrid-dev has the second
	b := &bench{ctx: t.Context(), scratch: t.TempDir()}
	d, err := newDuel(128)
	if err != nil {
		t.Fatal(err)
	}
	theirs, err := b.playSimGrid(d)
	if err != nil {
		t.Fatal(err)
	}
	ours, err := b.playOurs(d, false)
	if err != nil || !(math.Abs(ours.mean/theirs.mean-1) <= 0.02 && math.Abs(ours.p1/theirs.p1-1) <= 0.02) {
		t.Errorf("ours is %+v and SimGrid's %+v (error %v)", ours, theirs, err)
	}
}
