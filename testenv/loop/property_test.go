package loop_test

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/schemas"
)

// TestRandomHistoriesAreSafe runs the loop against a model of the network, its monitoring and its actuator, each of
// which is late, repeats itself and fails. SWARM_TEST_SEEDS asks for more histories.
func TestRandomHistoriesAreSafe(t *testing.T) {
	seeds, _ := strconv.Atoi(cmp.Or(os.Getenv("SWARM_TEST_SEEDS"), "40"))
	seen := map[string]int{}
	for seed := range seeds {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			w := newWorld(t, uint64(seed), seen)
			w.live()
			if seed%16 == 0 { // This takes four times as long as the history.
				w.log.checkRefold(t, &w.catalog)
			}
		})
	}
	if len(seen) == 0 || t.Failed() {
		return
	}
	for _, what := range []string{"disable_link", "enable_link", "drain_switch", "wcmp", "failure", "lost answer", "paths", "dwell", "attempts"} {
		if seen[what] == 0 {
			t.Errorf("no history had a case of %s, so the test is too weak", what)
		}
	}
	t.Log(seen)
}

// world is what is really so, which the loop learns of only through messages.
type world struct {
	*player
	random *rand.Rand
	seen   map[string]int
	agenda []chore
	story  []string

	faults  map[string]*defect           // by incident id
	applied map[string]fabric.Mitigation // by key
	downed  map[string]bool              // links whose link-down has been reported
	// unreliable is the chance that the actuator fails a step, loses an answer or repeats itself.
	unreliable float64
	decided    int64
	done       int64     // the highest revision that the actuator has finished
	free       time.Time // when the actuator has worked off its queue
	changes    map[string]int
}

type defect struct {
	failure fabric.Failure
	firing  bool
}

type chore struct {
	at time.Time
	do func()
}

func newWorld(t *testing.T, seed uint64, seen map[string]int) *world {
	w := &world{
		player: newPlayer(t), random: rand.New(rand.NewPCG(seed, 5)), seen: seen, unreliable: 0.15,
		faults: map[string]*defect{}, applied: map[string]fabric.Mitigation{}, downed: map[string]bool{}, changes: map[string]int{},
	}
	w.model.reckless = seed%2 == 1
	w.loop.Actuator = w.receive
	return w
}

func (w *world) fail(format string, args ...any) {
	w.Helper()
	w.Fatalf("%s\nafter:\n%s", fmt.Sprintf(format, args...), strings.Join(w.story[max(0, len(w.story)-60):], "\n"))
}

func (w *world) note(text string) { w.story = append(w.story, clock(w.loop.Now())+" "+text) }

func (w *world) chance(p float64) bool { return w.random.Float64() < p }

func (w *world) within(d time.Duration) time.Time {
	return w.loop.Now().Add(time.Duration(1+w.random.Int64N(int64(d/time.Second))) * time.Second)
}

func (w *world) at(when time.Time, do func()) {
	w.agenda = append(w.agenda, chore{when, do})
	slices.SortStableFunc(w.agenda, func(a, b chore) int { return a.at.Compare(b.at) })
}

// tell delivers a line of a timeline after a delay, so out of order, and sometimes twice.
func (w *world) tell(verb, id, fields string) {
	rest := fmt.Sprintf("%s @%s %s", id, clock(w.loop.Now()), fields)
	for again := true; again; again = w.chance(0.15) {
		w.at(w.within(90*time.Second), func() { w.say(verb, rest) })
	}
}

func (w *world) say(verb, rest string) {
	w.note(verb + " " + rest)
	if err := w.act(verb, rest); err != nil {
		w.fail("%v", err)
	}
}

// run does the chores and fires the timers of a span of time, in order.
func (w *world) run(span time.Duration) {
	for end := w.loop.Now().Add(span); ; {
		next := end
		if timer, ok := w.loop.NextTimer(); ok && timer.Time.Before(next) {
			next = timer.Time
		}
		if len(w.agenda) > 0 && w.agenda[0].at.Before(next) {
			next = w.agenda[0].at
		}
		// Sometimes a job is still waiting when the next message arrives.
		if next.Sub(w.loop.Now()) < 20*time.Second && len(w.agenda) > 0 && next.Equal(w.agenda[0].at) && w.chance(0.5) {
			w.loop.Skip(next)
		} else if w.advance(w.loop.Now()) || w.advance(next) {
			continue
		}
		if len(w.agenda) > 0 && !w.agenda[0].at.After(w.loop.Now()) {
			chore := w.agenda[0]
			w.agenda = w.agenda[1:]
			chore.do()
		} else if !w.loop.Now().Before(end) {
			return
		}
	}
}

// advance reports whether anything was decided.
func (w *world) advance(to time.Time) bool {
	before := w.decided
	if err := w.loop.Advance(w.Context(), to); err != nil {
		w.fail("%v", err)
	}
	return w.decided != before
}

func (w *world) live() {
	for i := range 40 {
		w.at(w.within(6*time.Hour), func() { w.happen(i) })
	}
	w.run(7 * time.Hour)
	w.checkComesToRest()

	w.unreliable = 0
	for _, id := range slices.Sorted(maps.Keys(w.faults)) {
		w.repair(id)
	}
	w.run(time.Hour)
	// A pause, or an undo that has used up its attempts, is meant to wait for an operator.
	if status := w.loop.State("lab").Status(); status.Paused != nil || slices.ContainsFunc(status.Placements, func(p schemas.Placement) bool { return p.NoUndo }) {
		w.say("resume", "")
	}
	w.run(48 * time.Hour)
	status := w.loop.State("lab").Status()
	if len(w.applied)+len(status.InForce)+len(status.Faults)+len(status.Incidents) > 0 {
		w.fail("after every repair %v is applied, and the state is %s", w.applied, asJSON(status))
	}
}

// checkComesToRest leaves the faults as they are. Trials and retries may go on for a while, but must end by themselves.
func (w *world) checkComesToRest() {
	clear(w.changes)
	w.run(30 * 24 * time.Hour)
	if _, waiting := w.loop.NextTimer(); waiting || len(w.agenda) > 0 {
		w.fail("the loop is still busy after 30 days without news")
	}
	// Each trial is an undo and an apply, and each of those may take every attempt.
	limit := 2 * (w.config.Lifecycle.MaxRelapses + 1) * w.config.Lifecycle.MaxAttempts
	for key, count := range w.changes {
		if count > limit {
			w.fail("%s changed %d times without news", key, count)
		}
	}
}

func (w *world) happen(i int) {
	ids := slices.Sorted(maps.Keys(w.faults))
	switch n := w.random.IntN(20); {
	case n < 9 && len(ids) < 4:
		w.breakSomething(fmt.Sprint("INC-", i))
	case n < 13 && len(ids) > 0:
		w.repair(ids[w.random.IntN(len(ids))])
	case n < 17:
		w.tell("traffic", "", fmt.Sprintf("{flows_per_second: %d}", []int{1000, 1020, 3000}[w.random.IntN(3)]))
	default:
		w.say([]string{"approve", "approve", "resume", "resume", "pause"}[w.random.IntN(5)], "")
	}
}

func (w *world) breakSomething(id string) {
	leaf, spine := fmt.Sprint("L", w.random.IntN(3)), fmt.Sprint("S", w.random.IntN(2))
	link := fabric.Place{Link: []string{leaf, spine}}
	w.faults[id] = &defect{failure: []fabric.Failure{
		{Kind: fabric.Loss, Place: link, DropRate: 0.05},
		{Kind: fabric.Loss, Place: link, DropRate: 0.05},
		{Kind: fabric.Loss, Place: link, DropRate: 0.2},
		{Kind: fabric.Down, Place: link},
		{Kind: fabric.Capacity, Place: link, Remaining: 0.1},
		{Kind: fabric.Loss, Place: fabric.Place{Switch: spine}, DropRate: 0.05},
		{Kind: fabric.Loss, Place: fabric.Place{Switch: leaf}, DropRate: 0.05},
	}[w.random.IntN(7)]}
	w.monitor()
}

func (w *world) repair(id string) {
	delete(w.faults, id)
	w.tell("repaired", id, "")
}

// monitor reports what has changed in what can be seen: a place that carries nothing loses nothing, and a link that
// we disabled is down.
func (w *world) monitor() {
	out := map[string]bool{}
	for _, m := range w.applied {
		out[m.Place.String()] = true
	}
	for _, id := range slices.Sorted(maps.Keys(w.faults)) {
		d := w.faults[id]
		if visible := d.failure.Kind != fabric.Loss || !out[d.failure.Place.String()]; visible != d.firing {
			d.firing = visible
			w.tell(map[bool]string{true: "open", false: "resolved"}[visible], id, asJSON(d.failure))
		}
	}
	for leaf := range 3 {
		for spine := range 2 {
			if link := fmt.Sprintf("L%d-S%d", leaf, spine); out[link] != w.downed[link] {
				w.downed[link] = out[link]
				w.tell(map[bool]string{true: "open", false: "resolved"}[out[link]], "DOWN-"+link, fmt.Sprintf("{kind: down, link: [L%d, S%d]}", leaf, spine))
			}
		}
	}
}

// receive queues an action. The actuator takes them in order, as from one partition, and may be too late for one.
func (w *world) receive(action schemas.Action) []schemas.Feedback {
	w.note(action.ID + " " + summary(action))
	if action.Revision <= w.decided {
		w.fail("revision %d follows %d", action.Revision, w.decided)
	}
	w.decided = action.Revision
	for _, v := range action.Guards {
		if !v.Passed {
			w.seen[v.Guard]++
		}
	}
	for again := true; again; again = w.chance(w.unreliable) {
		delay := map[bool]time.Duration{true: 8 * time.Minute, false: 20 * time.Second}[w.chance(w.unreliable)]
		w.free = slices.MaxFunc([]time.Time{w.free.Add(time.Second), w.within(delay)}, time.Time.Compare)
		w.at(w.free, func() { w.actuate(action) })
	}
	return nil
}

func (w *world) actuate(action schemas.Action) {
	if action.Mode != schemas.Execute || len(action.Steps) == 0 || action.Revision <= w.done || !w.loop.Now().Before(action.Expires) {
		return
	}
	verb, fields := "applied", ""
	for i, step := range action.Steps {
		if w.chance(w.unreliable) {
			w.seen["failure"]++
			verb, fields = "failed", fmt.Sprintf("{step: %d}", i)
			break
		}
		w.take(step, action)
	}
	w.done = action.Revision
	w.note(fmt.Sprint("actuator: ", action.ID, " ", verb, " ", fields))
	if w.chance(w.unreliable) {
		w.seen["lost answer"]++
	} else {
		w.tell(verb, action.ID, fields)
	}
	w.monitor()
}

func (w *world) take(step schemas.Step, action schemas.Action) {
	m := step.Mitigation()
	w.seen[string(step.Action)]++
	if _, was := w.applied[m.Key()]; was != step.Applies() {
		w.changes[m.String()]++
	}
	if delete(w.applied, m.Key()); step.Applies() {
		w.applied[m.Key()] = m
	}
	if step.Action != fabric.DisableLink && step.Action != fabric.DrainSwitch {
		return
	}
	// The loop answers for the failures that it knew of, and for all that is really applied.
	for a := range 4 {
		for b := range a {
			if w.joined(a, b, action.Failures, nil) && !w.joined(a, b, action.Failures, w.applied) {
				w.fail("%s of %s leaves L%d and L%d apart, with %v applied", step.Action, action.ID, a, b, slices.Collect(maps.Values(w.applied)))
			}
		}
	}
}

// joined works out by hand whether two leaves share a spine, or one has no traffic left to carry.
func (w *world) joined(a, b int, failures []fabric.Failure, applied map[string]fabric.Mitigation) bool {
	out := map[string]bool{}
	for _, f := range failures {
		out[f.Place.String()] = out[f.Place.String()] || f.Kind == fabric.Down
	}
	for _, m := range applied {
		out[m.Place.String()] = true
	}
	via := func(s int) bool {
		return !out[fmt.Sprint("S", s)] && !out[fmt.Sprintf("L%d-S%d", a, s)] && !out[fmt.Sprintf("L%d-S%d", b, s)]
	}
	return via(0) || via(1) || out[fmt.Sprint("L", a)] || out[fmt.Sprint("L", b)]
}
