package publish_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/internal/store"
	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/publish"
	"github.com/swarm-rank/swarm/schemas"
)

// When each guard objects is tested through the whole loop, by the timelines of testenv/loop.

var noon = time.Date(2026, 1, 5, 12, 0, 0, 0, time.UTC)

// proposed guards a ranking of the lab, given as YAML, in execute mode.
func proposed(t *testing.T, guards, rankedText string) *schemas.Action {
	t.Helper()
	var catalog store.Memory
	topo, err := fabric.Load("../testenv/loop/testdata/topologies/lab.yaml")
	if err != nil {
		t.Fatal(err)
	}
	profile := &traffic.Profile{FlowsPerSecond: 100, Sizes: traffic.Sizes{Preset: "websearch"}}
	ranked := schemas.Ranking{Job: schemas.Job{Fabric: "lab", Revision: 7, Time: noon, Topology: catalog.AddTopology(topo), Traffic: catalog.AddTraffic(profile)}}
	policy := publish.DefaultPolicy()
	policy.Mode = schemas.Execute
	for text, into := range map[string]any{guards: &policy.Guards, rankedText: &ranked} {
		if _, err := document.Decode("test", []byte(text), into); err != nil {
			t.Fatal(err)
		}
	}
	for i := range ranked.Job.Faults {
		ranked.Job.Faults[i].Seen = noon
	}
	event, err := publish.Propose(t.Context(), &catalog, ranked, policy, noon, "4bf92f")
	if err != nil {
		t.Fatal(err)
	}
	return event.Proposal
}

func asJSON(v any) string {
	text, _ := json.Marshal(v)
	return string(text)
}

const lossyUplink = `
job: {faults: [{failure: {kind: loss, link: [L0, S1], drop_rate: 5%}}]}
result:
  comparator: priority-fct
  seed: 3
  model_version: m
  reason: It is best.
  ranking:
    - {name: disable, mitigations: [{action: disable_link, link: [L0, S1]}], gain: 0.5, confidence: 1}
    - {name: none, standing: true}`

func TestAnActionNamesBothEndsItsUndoAndItsInputs(t *testing.T) {
	action := proposed(t, "{}", lossyUplink)
	const steps = `[{"action":"disable_link","link":["L0","S1"],` +
		`"ends":[{"device":"L0","port":"Ethernet50"},{"device":"S1","port":"Ethernet1"}],"undo":"enable_link"}]`
	if got := asJSON(action.Steps); got != steps || action.ID != "lab-7" || !action.Expires.Equal(noon.Add(5*time.Minute)) {
		t.Errorf("%s expires at %s with the steps %s", action.ID, action.Expires, got)
	}
	audit := action.Audit
	if len(audit.Topology) != 64 || len(audit.Traffic) != 64 || fmt.Sprint(audit.ModelVersion, " ", audit.Comparator, " ", audit.Seed, " ", audit.TraceID) != "m priority-fct 3 4bf92f" {
		t.Errorf("the audit is %+v", audit)
	}
	if got := asJSON(action.Guards); strings.Count(got, `"passed":true`) != 15 || strings.Contains(got, `"passed":false`) {
		t.Errorf("the verdicts are %s", got)
	}
}

func TestTheReasonNamesTheGuardThatObjected(t *testing.T) {
	const want = "disable ranks first, but disable-L0-S1 would touch S1, which is protected (guard protected). none is the best that is allowed."
	if got := proposed(t, "{protected: [S*]}", lossyUplink).Reason; got != want {
		t.Errorf("the reason is %q", got)
	}
}

func TestAnActionExpiresBeforeAMaintenanceWindow(t *testing.T) {
	action := proposed(t, "{maintenance: [{from: 2026-01-05T12:02:00Z, until: 2026-01-05T13:00:00Z}]}", lossyUplink)
	if action.Mode != schemas.Execute || !action.Expires.Equal(noon.Add(2*time.Minute)) {
		t.Errorf("the action is to %s until %s", action.Mode, action.Expires)
	}
}

func TestAWCMPStepCarriesIntegerWeights(t *testing.T) {
	action := proposed(t, "{}", `
job: {faults: [{failure: {kind: capacity, link: [L0, S0], remaining: 25%}}]}
result: {ranking: [{name: wcmp, mitigations: [{action: wcmp}], gain: 0.5, confidence: 1}, {name: none, standing: true}]}`)
	const want = `[{"device":"L0","hops":[{"port":"Ethernet49","peer":{"device":"S0","port":"Ethernet1"},"weight":25},` +
		`{"port":"Ethernet50","peer":{"device":"S1","port":"Ethernet1"},"weight":100}]}]`
	if len(action.Steps) != 1 || asJSON(action.Steps[0].Groups) != want {
		t.Errorf("the steps are %s", asJSON(action.Steps))
	}
}

func TestALinkThatMayBeDownCannotStandInForItsTwin(t *testing.T) {
	uncertain := `{failure: {kind: down, places: [{link: [L0, S0], probability: 0.1}, {link: [L2, S1], probability: 0.9}]}}, `
	action := proposed(t, "{}", strings.Replace(lossyUplink, "faults: [", "faults: ["+uncertain, 1))
	if len(action.Steps) > 0 || !strings.Contains(action.Reason, "cuts L0 off") {
		t.Errorf("%s: %s", asJSON(action.Steps), action.Reason)
	}
}

func TestAnUnconfirmedMoveOfTrafficExcusesNoCut(t *testing.T) {
	for _, kind := range []string{"drain_switch", "move_traffic"} {
		move := "{action: " + kind + ", switch: L0}"
		action := proposed(t, "{}", `
job:
  faults: [{failure: {kind: down, link: [L0, S0]}}, {failure: {kind: loss, link: [L0, S1], drop_rate: 5%}}]
  placements: [{mitigation: `+move+`, standing: applying}]
result: {ranking: [{name: both, mitigations: [`+move+`, {action: disable_link, link: [L0, S1]}]}]}`)
		if len(action.Steps) > 0 || !strings.Contains(action.Reason, "cuts L0 off") {
			t.Errorf("%s: %s: %s", kind, asJSON(action.Steps), action.Reason)
		}
	}
}

func TestARankingThatCannotBeUsedStillGetsItsAction(t *testing.T) {
	for ranked, want := range map[string]string{
		"{error: out of luck}":    "out of luck",
		"{result: {ranking: []}}": "Every candidate was refused",
		"{result: {ranking: [{name: x, mitigations: [{action: drain_switch, switch: Z9}]}]}}": "Z9",
	} {
		action := proposed(t, "{}", ranked)
		if action.Mode != schemas.Advise || len(action.Steps) > 0 || !strings.Contains(action.Reason, want) || action.Audit.Topology == "" {
			t.Errorf("%s gave %s", ranked, asJSON(action))
		}
	}
	if got := asJSON(proposed(t, "{}", "{error: x}")); strings.Contains(got, "null") || !strings.Contains(got, `"model_version":"`+ranking.ModelVersion) {
		t.Errorf("a list is null, or the model is not named: %s", got)
	}
}

func TestSettingsThatMakeNoSenseAreRefused(t *testing.T) {
	if err := publish.DefaultPolicy().Check(); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]string{
		"min_paths: 25":                               "min_paths must be from 0 to 100%",
		"deadline: 0":                                 "deadline must be above 0",
		"rate_limit: {actions: 1000}":                 "rate_limit counts must be from 0 to 256",
		"protected: ['L[']":                           "neither a name nor a pattern",
		"need_approval: [drain]":                      `holds "drain"`,
		"maintenance: [{from: 2026-01-05T12:00:00Z}]": "a later until",
		"maintenance: [{from: 2026-01-05T12:00:00Z, until: 2026-01-07T12:00:00Z, every: 1d}]": "never end",
	} {
		guards := publish.DefaultPolicy().Guards
		doc, err := document.Decode("swarm.yaml", []byte(text), &guards)
		if err == nil {
			err = doc.Locate(guards.Check())
		}
		if err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "swarm.yaml:1") {
			t.Errorf("%s gave %v", text, err)
		}
	}
}
