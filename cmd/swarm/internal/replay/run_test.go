package replay

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/words"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
)

func steps(p played) (all []string) {
	for _, action := range p.decisions {
		text := fmt.Sprintf("%v r%d %s:", action.Time.Sub(start).Hours(), action.Revision, action.Mode)
		for _, step := range action.Steps {
			text += " " + words.Step(step)
		}
		all = append(all, text)
	}
	return all
}

func expectSteps(t *testing.T, p played, want ...string) {
	t.Helper()
	if diff := cmp.Diff(want, steps(p)); diff != "" {
		t.Error(diff)
	}
}

func TestEachRevisionGetsOneDecisionAndTimersRunOnEventTime(t *testing.T) {
	log := read(t, paper(t), lossy(1, "A", "C0", "B1")+lossy(1, "A", "C0", "B1")+closed(2, "A", "resolved")+lossy(9, "B", "C0", "B1")+closed(9, "B", "repaired"))
	expectSteps(t, play(t, log, quick()),
		"1 r1 execute: disable_link C0-B1", "2 r2 execute:", "2.5 r3 execute: enable_link C0-B1",
		"9 r4 execute: disable_link C0-B1", "9 r5 execute: enable_link C0-B1")
}

func TestEarlierRowsOnlySetTheScene(t *testing.T) {
	log := read(t, paper(t), lossy(0, "A", "C2", "B2")+closed(1, "A", "repaired")+lossy(4.5, "B", "C0", "B1")+closed(9, "B", "repaired"))
	options := quick()
	options.From, options.Until = hour(5), hour(7)
	p := play(t, log, options)
	expectSteps(t, p, "5 r3 execute: disable_link C0-B1")
	if p.Incidents != 1 || p.StillOpen != 1 || p.Scored != 2*3600 {
		t.Errorf("%d incidents, %d open, %v s", p.Incidents, p.StillOpen, p.Scored)
	}
}

func TestPenaltiesAreWeightedByHowLongTheyStood(t *testing.T) {
	// The operators take an hour over a fault that lasts four.
	log := read(t, paper(t), lossy(0, "A", "C0", "B1")+line(1, `"status": "observed", "in_force": [{"action": "disable_link", "link": ["C0", "B1"]}]`)+
		closed(4, "A", "repaired")+line(4, `"status": "observed"`))
	p := play(t, log, quick())
	ours, recorded, idle := p.policy(Ours), p.policy(Recorded), p.policy(NoAction)
	expectSteps(t, p, "0 r1 execute: disable_link C0-B1", "4 r2 execute: enable_link C0-B1")
	whole := idle.Penalty.Mean
	if whole < 0.1 || ours.Penalty.Max != 0 || math.Abs(recorded.Penalty.Mean-whole/4) > 1e-3 || idle.Metrics["fct_p99_s"] <= 0 {
		t.Errorf("swarm %+v, recorded %+v, no action %+v", ours.Penalty, recorded.Penalty, idle)
	}
	if recorded.Penalty.P50 != 0 || recorded.Penalty.P95 != idle.Penalty.Max || recorded.AtBest() != 0.75 {
		t.Errorf("recorded: %+v", recorded)
	}
	if ours.Changes != 2 || recorded.Changes != 2 || idle.Changes != 0 || len(p.Differences) != 1 || p.Differences[0].From != hour(1) {
		t.Errorf("changes %d, %d, %d; differences %v", ours.Changes, recorded.Changes, idle.Changes, p.Differences)
	}
}

func TestEachPolicyHasItsOwnHistoryAndItsPartitionsCount(t *testing.T) {
	log := read(t, paper(t), lossy(0, "A", "C0", "B1")+lossy(1, "B", "C0", "B0")+closed(3, "B", "repaired")+closed(4, "A", "repaired"))
	p := play(t, log, quick())
	inForce := map[string]string{}
	for _, o := range p.spans[1].Outcomes {
		inForce[o.Policy] = words.Join(o.InForce, " ")
	}
	// CorrOpt keeps the link that it took out first, and so cannot take the second.
	if inForce["CorrOpt-50"] != "disable-C0-B1" || inForce["CorrOpt-75"] != "" || inForce["NetPilot-Orig"] != "disable-C0-B0 disable-C0-B1" {
		t.Errorf("in force: %q", inForce)
	}
	if cut := p.policy("NetPilot-Orig"); cut.Partitions != 1 || cut.Partitioned != 2*3600 || cut.Bands["partition"] != 0.5 || p.policy(Ours).Partitions != 0 {
		t.Errorf("NetPilot-Orig: %+v", cut)
	}
	if p.policy(Recorded).Name != "" {
		t.Error("a log that records no action has a recorded policy")
	}
}

func TestGuardsHoldOurPolicyAlone(t *testing.T) {
	options := quick()
	options.Guards.Protected = []string{"C0"}
	p := play(t, read(t, paper(t), lossy(0, "A", "C0", "B1")), options)
	if p.Holds["protected"] != 1 || p.policy(Ours).Changes != 0 || p.policy(Ours).Penalty.Mean == 0 || p.policy("CorrOpt-50").Penalty.Mean != 0 {
		t.Errorf("holds %v, policies %+v", p.Holds, p.Policies)
	}
}

func TestATopologyChangeMakesARevision(t *testing.T) {
	scene := paper(t)
	spec := scene.Topology.Spec()
	spec.Links = slices.DeleteFunc(slices.Clone(spec.Links), func(l fabric.LinkSpec) bool { return slices.Equal(l.Ends, []string{"C0", "B0"}) })
	text, err := json.Marshal(spec)
	check(t, err)
	p := play(t, read(t, scene, lossy(0, "A", "C0", "B1")+line(1, `"topology": %s`, text)+closed(2, "A", "repaired")), quick())
	expectSteps(t, p, "0 r1 execute: disable_link C0-B1", "1 r2 execute: enable_link C0-B1", "2 r3 execute:")
}

func TestARepeatedStateIsRankedOnce(t *testing.T) {
	rankings := func(repeats int) int64 {
		var content string
		for i := range repeats {
			content += lossy(float64(2*i), fmt.Sprint(i), "C0", "B1") + closed(float64(2*i+1), fmt.Sprint(i), "repaired")
		}
		var calls atomic.Int64
		options := quick()
		options.Ranking.Progress = func(float64) { calls.Add(1) }
		if p := play(t, read(t, paper(t), content), options); len(p.decisions) != 2*repeats {
			t.Errorf("%d decisions for %d incidents", len(p.decisions), repeats)
		}
		return calls.Load()
	}
	if once, often := rankings(1), rankings(20); once == 0 || often != once {
		t.Errorf("the ranker reported progress %d times for one incident, and %d for 20 like it", once, often)
	}
}

func TestALargeFabricRanksAFailureOnceWhereverItIs(t *testing.T) {
	options := quick()
	options.Ranking.TrafficSamples, options.Policies = 2, []string{Ours, NoAction}
	options.Guards.MinConfidence, options.Ranking.WCMPTable, options.Ranking.Playbook.LinkLoss = 0, 0, []fabric.Action{fabric.DisableLink}
	p := play(t, read(t, clos1024(t), lossy(0, "A", "tor0-0", "agg0-0")+closed(1, "A", "repaired")+lossy(2, "B", "tor3-5", "agg3-6")), options)
	expectSteps(t, p, "0 r1 execute: disable_link tor0-0-agg0-0", "1 r2 execute: enable_link tor0-0-agg0-0", "2 r3 execute: disable_link tor3-5-agg3-6")
	first, again := p.decisions[0].Ranking[0], p.decisions[2].Ranking[0]
	if first.In("switch tor0-0") == nil || !cmp.Equal(first.In("switch tor0-0"), again.In("switch tor3-5")) || p.policy(NoAction).AtBest() != 0 {
		t.Errorf("%+v\n%+v", first, again)
	}
	if text := p.print(t, "json"); strings.Contains(text, "@0") {
		t.Errorf("a masked name shows in %s", text)
	}
}

func TestTheSameLogGivesTheSameBytesInAnyOrderOnAnyCores(t *testing.T) {
	example, err := os.ReadFile(examples + "synthetic-log.jsonl")
	check(t, err)
	rows := slices.Collect(strings.Lines(string(example)))[:9]
	first := play(t, read(t, paper(t), strings.Join(rows, "")), quick()).print(t, "json")
	slices.Reverse(rows)
	options := quick()
	options.Ranking.Workers, options.Ranking.Cache = 1, ranking.NewCache()
	if second := play(t, read(t, paper(t), strings.Join(rows, "")), options).print(t, "json"); first != second {
		t.Error(cmp.Diff(first, second))
	}
	var parsed struct{ Decisions, Policies []any }
	check(t, json.Unmarshal([]byte(first), &parsed))
	if len(parsed.Decisions) != 5 || len(parsed.Policies) != len(Policies()) {
		t.Errorf("%d decisions and %d policies", len(parsed.Decisions), len(parsed.Policies))
	}
}

func TestNamesFromOutsideStayText(t *testing.T) {
	const device = "=cmd()\u202e\x1b[2J"
	scene := paper(t)
	p := play(t, read(t, scene, lossy(0, "@SUM(1);-2", "C0", "B1")), quick())
	p.spans[0].Failures = []fabric.Failure{{Kind: fabric.Down, Place: fabric.Place{Switch: device}}}
	p.decisions[0].Trigger, p.Problem, p.Unscored = device, device, 1
	for _, text := range []string{p.print(t, "text"), p.print(t, "csv"), BadRow{device, 1, device}.Error()} {
		if strings.ContainsAny(text, "\x1b\u202e") || !strings.Contains(text, `\x1b[2J`) {
			t.Errorf("the name is not spelt out in %q", text)
		}
	}
	rows, err := csv.NewReader(strings.NewReader(p.print(t, "csv"))).ReadAll()
	check(t, err)
	if got := rows[1][4:6]; got[0] != "'@SUM(1);'-2" || !strings.HasPrefix(got[1], "'=cmd()") {
		t.Errorf("cells %q", got)
	}
}

func TestSelectPolicies(t *testing.T) {
	got, err := SelectPolicies([]string{"corropt", "No-Action"})
	if want := []string{Ours, NoAction, "CorrOpt-25", "CorrOpt-50", "CorrOpt-75"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("%v, %v", got, err)
	}
	if _, err := SelectPolicies([]string{"recordd"}); err == nil || !strings.Contains(err.Error(), "did you mean recorded") {
		t.Errorf("a misspelt name gives %v", err)
	}
}

func TestTimeBeforeTheFirstTrafficProfileIsReportedAsUnscored(t *testing.T) {
	scene := paper(t)
	scene.Traffic = nil
	log := lossy(0, "A", "C0", "B1") + line(1, `"traffic": "traffic.yaml"`) + closed(3, "A", "repaired")
	if p := play(t, read(t, scene, log), quick()); p.Unscored != 3600 || p.Scored != 7200 || !strings.Contains(p.Problem, "--traffic") {
		t.Errorf("%g s scored, and %g s not: %s", p.Scored, p.Unscored, p.Problem)
	}
}
