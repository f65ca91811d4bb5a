package fold_test

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/ingest/fold"
	"github.com/swarm-rank/swarm/internal/store"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/input"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/schemas"
)

// The lifecycle's rules are tested through the whole loop, by the timelines of testenv/loop.

var update = flag.Bool("update", false, "write the golden state of this version, if there is none")

var start = time.Date(2026, 1, 5, 0, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// log folds events of the paper's fabric.
type log struct {
	testing.TB
	catalog store.Memory
	state   *fold.State
	now     time.Time
}

func newLog(t testing.TB) *log {
	l := &log{TB: t, state: fold.New("paper"), now: start}
	l.add(schemas.Event{Kind: schemas.EventLoad, Load: &schemas.Load{
		Topology: l.catalog.AddTopology(must(fabric.Load("../../testenv/truth/paper/topology.yaml"))),
		Traffic:  l.catalog.AddTraffic(must(traffic.Load("../../testenv/truth/paper/traffic.yaml"))),
	}})
	return l
}

func (l *log) add(event schemas.Event) fold.Outcome {
	event.Fabric, event.Time = "paper", l.now
	return must(l.state.Apply(l.Context(), &l.catalog, event))
}

func link(a, b string) fabric.Place { return fabric.Place{Link: []string{a, b}} }

func (l *log) report(id string, status schemas.Status, at time.Time, place fabric.Place) fold.Outcome {
	failure := fabric.Failure{Kind: fabric.Loss, Place: place, DropRate: 0.05}
	return l.add(schemas.Event{Kind: schemas.EventIncident, Incident: &schemas.Incident{ID: id, Fabric: "paper", Time: at, Status: status, Failure: failure}})
}

func (l *log) propose(revision int64, place fabric.Place, apply bool) fold.Outcome {
	return l.add(schemas.Event{Kind: schemas.EventProposal, Proposal: &schemas.Action{
		ID: schemas.ActionID("paper", revision), Revision: revision, Mode: schemas.Execute,
		Steps: []schemas.Step{schemas.NewStep(fabric.Mitigation{Action: fabric.DisableLink, Place: place}, apply)},
	}})
}

func (l *log) answer(revision int64, status schemas.Outcome) fold.Outcome {
	return l.add(schemas.Event{Kind: schemas.EventFeedback, Feedback: &schemas.Feedback{Fabric: "paper", ActionID: schemas.ActionID("paper", revision), Status: status}})
}

func TestOnlyTheFirstProposalForTheCurrentRevisionIsAccepted(t *testing.T) {
	l := newLog(t)
	l.report("A", schemas.Open, start, link("C0", "B0"))
	l.report("B", schemas.Open, start, link("C2", "B2"))
	for i, revision := range []int64{1, 3, 2, 2, 1} {
		if accepted := l.propose(revision, link("C0", "B0"), true).Decision != nil; accepted != (i == 2) {
			t.Errorf("proposal %d, for revision %d: accepted is %v", i, revision, accepted)
		}
	}
}

func TestAFailedLookUpLeavesTheStateAsItWas(t *testing.T) {
	l := newLog(t)
	l.report("A", schemas.Open, start, link("C0", "B0"))
	before := must(l.state.Marshal())
	for _, load := range []schemas.Load{{Topology: "missing"}, {Traffic: "missing"}} {
		_, err := l.state.Apply(t.Context(), &l.catalog, schemas.Event{Fabric: "paper", Time: start, Kind: schemas.EventLoad, Load: &load})
		if err == nil || !bytes.Equal(must(l.state.Marshal()), before) {
			t.Errorf("%+v: the error is %v, or the state has changed", load, err)
		}
	}
}

func TestAnUnusableEventIsRejectedWithItsRecord(t *testing.T) {
	l := newLog(t)
	origin, raw := schemas.Origin{Topic: "swarm.incidents", Partition: 2, Offset: 7}, []byte("as it came")
	unknown := schemas.Incident{ID: "A", Fabric: "paper", Status: schemas.Open, Failure: fabric.Failure{Kind: fabric.Down, Place: link("C0", "Z9")}}
	for want, event := range map[string]schemas.Event{
		"Z9":                {Kind: schemas.EventIncident, Incident: &unknown},
		"lacks its payload": {Kind: schemas.EventFeedback},
		`"reboot"`:          {Kind: "reboot"},
		"hold_down must be": {Kind: schemas.EventSettings, Settings: &schemas.Settings{}},
	} {
		event.Origin, event.Raw = origin, raw
		if got := l.add(event).Rejected; len(got) != 1 || !strings.Contains(got[0].Reason, want) || got[0].Origin != origin || !bytes.Equal(got[0].Value, raw) {
			t.Errorf("want %s, got %+v", want, got)
		}
	}
}

// incident plays one from report to repair.
func (l *log) incident(n int) {
	id, place := fmt.Sprint("INC-", n), link(fmt.Sprint("C", n%2), fmt.Sprint("B", n/2%2))
	for _, status := range []schemas.Status{schemas.Open, schemas.Repaired} {
		l.now = l.now.Add(15 * time.Minute)
		revision := l.report(id, status, l.now, place).Job.Revision
		l.propose(revision, place, status == schemas.Open)
		l.answer(revision, schemas.Applied)
	}
}

func TestTheStateStaysSmallOverAYear(t *testing.T) {
	l := newLog(t)
	largest := 0
	for n := 0; l.now.Before(start.AddDate(1, 0, 0)); n++ {
		if l.incident(n); n%333 == 0 {
			largest = max(largest, len(must(l.state.Marshal())))
		}
	}
	t.Logf("the state was at most %d bytes, over %d revisions", largest, l.state.Status().Revision)
	if largest > 64<<10 {
		t.Errorf("the state grew to %d bytes", largest)
	}
	// Its closure is forgotten, but a rewind must not open it again.
	out := l.report("INC-0", schemas.Open, start.Add(15*time.Minute), link("C0", "B0"))
	if out.Job != nil || len(out.Rejected) != 1 || !strings.Contains(out.Rejected[0].Reason, "forgotten") {
		t.Errorf("a year-old report gave %+v", out)
	}
}

func TestAStormForgetsNoRecentClosure(t *testing.T) {
	l := newLog(t)
	for n := range 5000 {
		l.now = l.now.Add(time.Millisecond)
		l.report(fmt.Sprint(n), schemas.Resolved, l.now, fabric.Place{})
	}
	if out := l.report("0", schemas.Open, start, link("C0", "B0")); out.Job != nil || len(out.Rejected) > 0 {
		t.Errorf("a report that its closure overtook gave %+v", out)
	}
	if out := l.report("late", schemas.Open, start, link("C0", "B0")); out.Job == nil {
		t.Errorf("a report five seconds late gave %+v", out)
	}
}

func TestAnEndlessStormLeavesABoundedState(t *testing.T) {
	l := newLog(t)
	for n := range 3 * 20_000 {
		l.now = l.now.Add(time.Millisecond)
		l.report(fmt.Sprint("an-id-as-long-as-monitoring-makes-them-", n), schemas.Resolved, l.now, fabric.Place{})
	}
	// At most 20,500 closures, of 16 bytes each in base64.
	if size := len(must(l.state.Marshal())); size > 440_000 {
		t.Errorf("the state grew to %d bytes", size)
	}
}

func TestAFigureThatNeverRestsStillGetsDecisions(t *testing.T) {
	const ranking = 20 // seconds, and the figure changes in each
	l := newLog(t)
	wobble := func(second int) fold.Outcome {
		l.now = start.Add(time.Duration(second) * time.Second)
		failure := fabric.Failure{Kind: fabric.Loss, Place: link("C0", "B0"), DropRate: input.Share(second+1) / 1000}
		return l.add(schemas.Event{Kind: schemas.EventIncident, Incident: &schemas.Incident{ID: "A", Fabric: "paper", Status: schemas.Open, Failure: failure}})
	}
	job, second := wobble(0).Job, 0
	for l.now.Sub(job.Time) < ranking*time.Second {
		if second++; second > 60 {
			t.Fatal("no job was left alone for as long as a ranking takes")
		}
		job = cmp.Or(wobble(second).Job, job)
	}
	out := l.propose(job.Revision, link("C2", "B2"), true)
	if out.Decision == nil || out.Job == nil || out.Job.Faults[0].Failure.DropRate != input.Share(second+1)/1000 {
		t.Fatalf("want the decision, and then a job with the newest figure: got %+v", out)
	}
	if wobble(second+40).Job != nil || l.report("B", schemas.Open, l.now, link("C1", "B0")).Job == nil {
		t.Error("in a starved fabric a figure must wait, and a new failure must not")
	}
	if wobble(second+400).Job == nil {
		t.Error("a figure waits for a job that was lost")
	}
}

// busy has something of every kind in its state.
func busy(t testing.TB) *log {
	l := newLog(t)
	l.incident(0)
	hidden := l.report("HIDDEN", schemas.Open, l.now, link("C0", "B1")).Job.Revision
	l.propose(hidden, link("C0", "B1"), true)
	l.answer(hidden, schemas.Applied)
	l.report("HIDDEN", schemas.Resolved, l.now, fabric.Place{})
	echo := schemas.Incident{ID: "ECHO", Fabric: "paper", Status: schemas.Open, Failure: fabric.Failure{Kind: fabric.Down, Place: link("C0", "B1")}}
	l.add(schemas.Event{Kind: schemas.EventIncident, Incident: &echo})
	drain := fabric.Mitigation{Action: fabric.DrainSwitch, Place: fabric.Place{Switch: "A0"}}
	l.add(schemas.Event{Kind: schemas.EventFeedback, Feedback: &schemas.Feedback{Fabric: "paper", Status: schemas.Observed, InForce: []fabric.Mitigation{drain}}})
	failed := l.report("OPEN", schemas.Open, l.now, link("C2", "B2")).Job.Revision
	l.propose(failed, link("C2", "B2"), true)
	l.propose(l.answer(failed, schemas.Failed).Job.Revision, link("C3", "B2"), true)
	l.add(schemas.Event{Kind: schemas.EventPause, Command: &schemas.Command{By: "noc"}})
	return l
}

func TestGoldenStateStaysReadable(t *testing.T) {
	const file = "testdata/state.v1.json"
	live := busy(t)
	if _, err := os.Stat(file); err != nil && *update {
		if err := os.WriteFile(file, must(live.state.Marshal()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	stored := newLog(t)
	stored.state, stored.now = must(fold.Unmarshal(must(os.ReadFile(file)))), live.now
	status := stored.state.Status()
	if got := fmt.Sprint(status.Revision, status.Incidents, status.Echoes, status.InForce, len(status.Faults), status.Paused.By, status.NextTimer.Sub(start)); got !=
		"7 [OPEN] [ECHO] [drain-A0 disable-C0-B1 disable-C3-B2] 2noc35m0s" {
		t.Errorf("the stored state reads as %s", got)
	}
	// It must also go on as the live one does.
	var next []string
	for _, l := range []*log{live, stored} {
		l.now = l.now.Add(time.Hour)
		job := l.add(schemas.Event{Kind: schemas.EventTimer}).Job
		next = append(next, fmt.Sprint(job.Revision, job.Trigger, job.Faults, job.Placements, job.History.Failures))
	}
	if next[0] != next[1] {
		t.Errorf("the next job is\n%s\nnot\n%s", next[1], next[0])
	}
	if _, err := fold.Unmarshal([]byte(`{"version": 2}`)); err == nil || !strings.Contains(err.Error(), "version 2") {
		t.Errorf("a later version gave %v", err)
	}
}

func TestAJobIsNotChangedByLaterEvents(t *testing.T) {
	l := busy(t)
	job := l.add(schemas.Event{Kind: schemas.EventResume}).Job
	before := must(schemas.Encode(job))
	for n := range 300 {
		l.incident(4*n + 1)
	}
	if !slices.Equal(must(schemas.Encode(job)), before) {
		t.Error("the job shares memory with the state")
	}
}

// FuzzApply checks that no event can break a state, or make it one that cannot be stored.
func FuzzApply(f *testing.F) {
	l := busy(f)
	state := must(l.state.Marshal())
	for _, event := range []string{
		`"kind": "timer"`, `"kind": "resume"`, `"kind": "approve"`,
		`"kind": "incident", "incident": {"id": "OPEN", "fabric": "paper", "status": "open", "kind": "capacity", "link": ["C2", "B2"], "remaining": 0.5}`,
		`"kind": "incident", "incident": {"id": "HIDDEN", "fabric": "paper", "status": "repaired", "switch": "C0"}`,
		`"kind": "incident", "incident": {"id": "N", "fabric": "paper", "status": "open", "kind": "down", "places": [{"switch": "B0", "probability": 1}]}`,
		`"kind": "feedback", "feedback": {"fabric": "paper", "action_id": "paper-7", "status": "failed", "step": 0}`,
		`"kind": "feedback", "feedback": {"fabric": "paper", "status": "observed", "in_force": [{"action": "wcmp"}]}`,
	} {
		f.Add([]byte(`{"time": "2026-01-05T01:00:00Z", ` + event + `}`))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var event schemas.Event
		if schemas.Decode(data, &event) != nil {
			return
		}
		s := must(fold.Unmarshal(state))
		for _, event := range []schemas.Event{event, {Kind: schemas.EventTimer, Time: start.AddDate(1, 0, 0)}} {
			if out, _ := s.Apply(t.Context(), &l.catalog, event); out.Job != nil {
				must(schemas.Encode(out.Job))
			}
			s = must(fold.Unmarshal(must(s.Marshal())))
		}
	})
}

// BenchmarkFold reports the cost of an event, with few and with many incidents open.
func BenchmarkFold(b *testing.B) {
	for _, open := range []int{0, 1000} {
		b.Run(fmt.Sprint("open=", open), func(b *testing.B) {
			l := newLog(b)
			for n := range open {
				l.report(fmt.Sprint("OTHER-", n), schemas.Open, start, link("C2", "B2"))
			}
			n := 0
			for ; b.Loop(); n++ {
				l.incident(n)
			}
			b.ReportMetric(math.Round(float64(6*n)/b.Elapsed().Seconds()), "events/s")
		})
	}
}
