package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/swarm-rank/swarm/pkg/ranking"
)

func rankArgs(t *testing.T, incident string, more ...string) []string {
	const folder = "../../testenv/truth/paper/"
	return append([]string{"rank", "--topology", folder + "topology.yaml", "--traffic", folder + "traffic.yaml", "--incident", tempFile(t, "incident.yaml", incident)}, more...)
}

const lossySpineLink = "failures: [{kind: loss, link: [B0, A0], drop_rate: 0.05}]"

func TestRankTakesItsConfigSectionUnderItsFlags(t *testing.T) {
	config := tempFile(t, "swarm.yaml", `
ranking:
  comparator: priority-p1
  seed: 5
  traffic_samples: 3
  racing: false
  simulator: {window: 5s}
  playbook: {link_loss: [disable_link]}`)
	stdout, stderr, code := swarm(t, rankArgs(t, lossySpineLink, "--config", config, "--seed", "7", "-N", "2", "--metric", "fct_p50_s", "--output", "json")...)
	var r ranking.Result
	if err := json.Unmarshal([]byte(stdout), &r); err != nil || code != 0 || strings.Contains(stdout, "null") {
		t.Fatalf("exit %d, error %v:\n%s%s", code, err, stdout, stderr)
	}
	winner := r.Ranking[0]
	if r.Comparator != "priority-p1" || r.Seed != 7 || len(r.Ranking) != 2 || winner.Name != "disable-B0-A0" || winner.Samples != 6 || winner.Metrics["fct_p50_s"].Mean == 0 {
		t.Errorf("got %s", stdout)
	}
}

func TestRankExitCodes(t *testing.T) {
	for _, c := range []struct {
		args []string
		code int
		want string
	}{
		{rankArgs(t, lossySpineLink, "-K", "2"), 0, "By priority-fct: "},
		{[]string{"rank"}, 2, "incident"},
		{rankArgs(t, lossySpineLink, "--comparator", "fastest"), 2, "priority-avg"},
		{rankArgs(t, lossySpineLink, "--deadline", "5"), 2, "unit"},
		{rankArgs(t, lossySpineLink, "--tables", "no-such-file"), 1, "no-such-file"},
		{rankArgs(t, "failures: [{kind: down, switch: Z9}]"), 1, "incident.yaml:1"},
		{rankArgs(t, "failures: []\ncandidates: [{mitigations: [{action: disable_link, link: [s0, C0]}]}]"), 1, "it cuts s0 off"},
	} {
		if stdout, stderr, code := swarm(t, c.args...); code != c.code || !strings.Contains(stdout+stderr, c.want) {
			t.Errorf("%v: exit %d, want %d and %q:\n%s%s", c.args, code, c.code, c.want, stdout, stderr)
		}
	}
}
