package ranking_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

func TestThePlaybookCoversThePapersTable(t *testing.T) {
	cases := map[string]struct {
		incident      string
		want, refused []string
	}{
		"loss above the ToR": {"failures: [" + badSpineLink + "]", []string{"none", "disable-B0-A0", "drain-A0", "wcmp-weighted", "disable-B0-A0+wcmp"}, nil},
		"loss at a ToR":      {"failures: [{kind: loss, switch: C0, drop_rate: 0.05}]", []string{"none", "drain-C0", "move-C0"}, nil},
		"loss in a spine":    {"failures: [{kind: loss, switch: A0, drop_rate: 0.05}]", []string{"none", "drain-A0", "wcmp-weighted"}, nil},
		"a server's link":    {"failures: [{kind: loss, link: [s0, C0], drop_rate: 0.05}]", []string{"none", "move-C0"}, []string{"disable-s0-C0"}},
		"congestion":         {"failures: [{kind: capacity, link: [B0, A0], remaining: 0.5}]", []string{"none", "disable-B0-A0", "drain-A0", "wcmp"}, nil},
		"bringing back": {"failures: [" + slightTorLink + ", {kind: loss, link: [C0, B0], drop_rate: 0.05}]\nin_force: [{action: disable_link, link: [C0, B1]}]",
			[]string{"none", "disable-C0-B1", "disable-C0-B0"}, []string{"disable-C0-B0+disable-C0-B1"}},
	}
	b := onPaper(t)
	b.TrafficSamples, b.Simulator.Window = 1, 1
	for name, c := range cases {
		r := b.rank(c.incident)
		for _, want := range c.want {
			if !slices.Contains(ranked(r), want) {
				t.Errorf("%s: %s is not among %v", name, want, ranked(r))
			}
		}
		for _, want := range c.refused {
			if !strings.HasPrefix(refused(r)[want], "cuts ") {
				t.Errorf("%s: %s is not among the refused %v", name, want, r.Refused)
			}
		}
	}
}

func TestChoices(t *testing.T) {
	const disabled = "\nin_force: [{action: disable_link, link: [C0, B1]}]"
	cases := []struct{ name, incident, want string }{
		{"slight loss is better than half the uplinks", "failures: [" + slightTorLink + "]", "none"},
		{"so the link comes back", "failures: [" + slightTorLink + "]" + disabled, "none"},
		{"unless it is pinned", "failures: [" + slightTorLink + "]\npinned: [{action: disable_link, link: [C0, B1]}]", "disable-C0-B1"},
		{"a worse link takes its turn", "failures: [" + slightTorLink + ", {kind: loss, link: [C0, B0], drop_rate: 0.2}]\nforbidden: [{action: wcmp}, {action: drain_switch}]" + disabled, "disable-C0-B0"},
		{"a tie changes nothing", "failures: [{kind: down, link: [C0, B1]}]" + disabled, "disable-C0-B1"},
		{"a repair undoes its mitigation", "failures: []" + disabled, "none"},
	}
	b := onPaper(t)
	b.Comparator, b.TrafficSamples = "priority-p1", 4
	for _, c := range cases {
		r := b.rank(c.incident)
		if r.Ranking[0].Name != c.want || !slices.ContainsFunc(r.Ranking, func(e ranking.Entry) bool { return e.Standing }) {
			t.Errorf("%s: ranked %v, want %s first and the standing set marked", c.name, ranked(r), c.want)
		}
	}
}

func TestListedCandidatesAreEachRankedOrRefused(t *testing.T) {
	b := onPaper(t)
	b.Comparator = "priority-p1"
	r := b.rank("failures: [" + badSpineLink + `]
pinned: [{action: disable_link, link: [B3, A3]}]
forbidden: [{action: move_traffic}, {action: drain_switch, switch: A0}]
candidates:
  - {name: twice, mitigations: [&pin {action: disable_link, link: [A3, B3]}, &off {action: disable_link, link: [B0, A0]}, *off]}
  - {mitigations: [*pin, *off]}
  - {name: unpin, mitigations: []}
  - {name: drain, mitigations: [*pin, {action: drain_switch, switch: A0}]}
  - {name: move, mitigations: [*pin, {action: move_traffic, switch: C1}]}`)
	want := map[string]string{"unpin": "undoes disable-B3-A3, which is pinned", "drain": "adds drain-A0, which is forbidden", "move": "adds move-C1, which is forbidden"}
	if diff := cmp.Diff(want, refused(r)) + cmp.Diff([]string{"twice", "disable-B0-A0+disable-B3-A3"}, ranked(r)); diff != "" {
		t.Fatal(diff)
	}
	if winner := r.Ranking[0]; winner.Gain < 0.3 || winner.Confidence < 0.95 || !cmp.Equal(winner.Impact, r.Ranking[1].Impact) {
		t.Errorf("want a clear gain on the standing set, though that is not listed, and twins alike: %+v", r.Ranking)
	}
}

func TestNothingIsRankedIfEveryCandidateIsRefused(t *testing.T) {
	r := onPaper(t).rank("failures: [{kind: down, link: [C0, B0]}]\ncandidates: [{mitigations: [{action: disable_link, link: [C0, B1]}]}]")
	if r.Ranking == nil || len(r.Ranking) > 0 || refused(r)["disable-C0-B1"] != "cuts C0 off" {
		t.Errorf("got %+v", r)
	}
}

func TestAStandingSetThatCutsARackOffLosesToAnything(t *testing.T) {
	r := onPaper(t).rank("failures: [{kind: down, link: [C0, B0]}, " + badTorLink + "]\nin_force: [{action: disable_link, link: [C0, B1]}]")
	if e := r.Ranking[0]; e.Gain != 1 || e.Confidence != 1 || refused(r)["disable-C0-B1"] != "cuts C0 off" {
		t.Errorf("%s won with gain %v and confidence %v, and %v were refused", e.Name, e.Gain, e.Confidence, r.Refused)
	}
}

func TestAnyOtherSetIsScoredAgainstTheBest(t *testing.T) {
	b := onPaper(t)
	r := b.rank("failures: [" + slightTorLink + "]\nalso: [{name: theirs, mitigations: [{action: disable_link, link: [C0, B1]}]}, {name: none, mitigations: []}]")
	if theirs, none := b.entry(r, "theirs"), b.entry(r, "none"); theirs.Penalty < 0.1 || theirs.Gain > -0.09 || none.Penalty != 0 || !none.Standing {
		t.Errorf("disabling has penalty %v and gain %v, and doing nothing has penalty %v", theirs.Penalty, theirs.Gain, none.Penalty)
	}
}

func TestAnUncertainFailureIsRankedByExpectedImpact(t *testing.T) {
	b := onPaper(t)
	b.Comparator, b.Racing, b.TrafficSamples = "priority-p1", false, 4
	const candidates = keepOrDisable + "\n  - {name: other, mitigations: [{action: disable_link, link: [B0, A1]}]}"
	keep := func(r *ranking.Result) float64 { return b.entry(r, "disable").Metrics["throughput_p1_bps"].Mean }
	here, there := b.rank("failures: ["+badSpineLink+"]"+candidates), b.rank("failures: [{kind: loss, link: [B0, A1], drop_rate: 0.05}]"+candidates)
	r := b.rank("failures: [{kind: loss, drop_rate: 0.05, places: [{link: [B0, A0], probability: 0.8}, {link: [B0, A1], probability: 0.2}]}]" + candidates)
	if ratio := keep(r) / (0.8*keep(here) + 0.2*keep(there)); r.Ranking[0].Name != "disable" || ratio < 0.999 || ratio > 1.001 {
		t.Errorf("ranked %v, with %.4f times the weighted mean of the two certain cases", ranked(r), ratio)
	}
}

func TestASearchIsCheckedJointlyAndLeavesFallbacks(t *testing.T) {
	b := onPaper(t)
	b.Comparator, b.TrafficSamples, b.Simulator.Window = "priority-p1", 2, 30
	b.Playbook.LinkLoss = []fabric.Action{fabric.DisableLink}
	b.profile.FlowsPerSecond = 30
	// Each pod would disable both of its links, and together that leaves no spine between them.
	r := b.rank(`failures:
  - {kind: loss, link: [B0, A0], drop_rate: 0.05}
  - {kind: loss, link: [B0, A1], drop_rate: 0.05}
  - {kind: loss, link: [B3, A2], drop_rate: 0.05}
  - {kind: loss, link: [B3, A3], drop_rate: 0.05}
  - {kind: loss, switch: C3, drop_rate: 0.05}`)
	healthy := b.topo.Healthy()
	gentle := false
	for _, e := range r.Ranking {
		if cut := must(traffic.Bind(b.profile, b.topo)).CutOff(healthy, must(b.topo.Apply(nil, e.Mitigations))); cut != "" {
			t.Errorf("%s %s", e.Name, cut)
		}
		gentle = gentle || strings.Contains(e.Name, "disable") && !strings.Contains(e.Name, "C3")
	}
	if !gentle || !b.entry(r, "none").Standing || r.Ranking[0].Gain < 0.5 {
		t.Errorf("ranked %v with a gain of %v: want a large one, the standing set, and links disabled with C3 left alone", ranked(r), r.Ranking[0].Gain)
	}
}

type drainBelow struct{}

func (drainBelow) Remedies(_ *fabric.Topology, f fabric.Failure) []fabric.Mitigation {
	return []fabric.Mitigation{{Action: fabric.DrainSwitch, Place: fabric.Place{Switch: f.Link[0]}}}
}

func TestAPlaybookAndAComparatorPlugIn(t *testing.T) {
	b := onPaper(t)
	b.CustomPlaybook = drainBelow{}
	b.CustomComparator = &ranking.Comparator{Name: "perverse", Criteria: []ranking.Criterion{{
		Name: "slowdown", Metrics: []clp.Metric{"fct_p90_s"}, ReadsHealthy: true, HigherIsBetter: true,
		Value: func(means, healthy []float64) float64 { return means[0] / healthy[0] },
	}}}
	r := b.rank("failures: [{kind: loss, link: [B0, A0], drop_rate: 0.00001}]")
	if !slices.Equal(ranked(r), []string{"drain-B0", "none"}) || r.Comparator != "perverse" || r.Decided.Metric != "slowdown" {
		t.Errorf("ranked %v by %s, decided by %v", ranked(r), r.Comparator, r.Decided)
	}
}
