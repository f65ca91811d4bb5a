package baseline_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/swarm-rank/swarm/pkg/baseline"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// On the paper's fabric each ToR has 2 uplinks and 4 paths to the spine. At 100 flows a second
// a ToR's only uplink would be 88% full, and an aggregation switch's only uplink 59%.
func TestEachPolicyFollowsItsRule(t *testing.T) {
	const (
		torLink   = "{kind: loss, link: [C0, B1], drop_rate: 0.00005}"
		spineLink = "{kind: loss, link: [B0, A0], drop_rate: 0.05}"
	)
	cases := []struct {
		name, incident string
		want           map[string]string // by the policies that share a choice; the others choose none
	}{
		{"a ToR's uplink", "failures: [" + torLink + "]", map[string]string{
			"NetPilot-Orig NetPilot-99 CorrOpt-25 CorrOpt-50 Operator-25 Operator-50": "[disable-C0-B1]"}},
		{"a spine link leaves half the uplinks but three paths in four", "failures: [" + spineLink + "]", map[string]string{
			"NetPilot-Orig NetPilot-80 NetPilot-99 CorrOpt-25 CorrOpt-50 CorrOpt-75 Operator-25 Operator-50": "[disable-B0-A0]"}},
		{"the last uplink", "failures: [" + torLink + ", {kind: down, link: [C0, B0]}]", map[string]string{
			"NetPilot-Orig": "[disable-C0-B1]"}},
		{"what is in force stays, and counts", "failures: [" + torLink + ", " + spineLink + "]\nin_force: [{action: disable_link, link: [C0, B1]}]", map[string]string{
			"NetPilot-Orig NetPilot-99 CorrOpt-25 Operator-25 Operator-50": "[disable-B0-A0 disable-C0-B1]",
			"NetPilot-80 CorrOpt-50 CorrOpt-75 Operator-75":                "[disable-C0-B1]"}},
		{"a repair undoes it", "failures: []\nin_force: [{action: disable_link, link: [C0, B1]}]", nil},
		{"heavy loss at a ToR", "failures: [{kind: loss, switch: C0, drop_rate: 0.05}]", map[string]string{
			"Operator-25 Operator-50 Operator-75": "[move-C0]"}},
		{"slight loss at a ToR", "failures: [{kind: loss, switch: C0, drop_rate: 0.001}]", nil},
		{"a fiber cut: draining the spine loads the links no less", "failures: [{kind: capacity, link: [B0, A0], remaining: 0.5}]", map[string]string{
			"NetPilot-Orig NetPilot-80 NetPilot-99": "[disable-B0-A0]"}},
		{"the likeliest place", "failures: [{kind: loss, drop_rate: 0.05, places: [{switch: A0, probability: 0.3}, {switch: A1, probability: 0.7}]}]", map[string]string{
			"NetPilot-Orig NetPilot-80 NetPilot-99": "[drain-A1]"}},
	}
	demand := paperDemand(t)
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			incident, err := ranking.ParseIncident("incident", []byte(c.incident), demand.Topology())
			if err != nil {
				t.Fatal(err)
			}
			for _, policy := range baseline.All() {
				want := "[]"
				for names, choice := range c.want {
					if strings.Contains(names, policy.Name) {
						want = choice
					}
				}
				if got, err := policy.Decide(demand, incident); err != nil || fmt.Sprint(got) != want {
					t.Errorf("%s chose %v (error %v), want %s", policy.Name, got, err, want)
				}
			}
		})
	}
}

func paperDemand(t *testing.T) *traffic.Demand {
	t.Helper()
	topo, err := fabric.Load("../../testenv/truth/paper/topology.yaml")
	if err != nil {
		t.Fatal(err)
	}
	profile, err := traffic.Load("../../testenv/truth/paper/traffic.yaml")
	if err != nil {
		t.Fatal(err)
	}
	demand, err := traffic.Bind(profile, topo)
	if err != nil {
		t.Fatal(err)
	}
	return demand
}
