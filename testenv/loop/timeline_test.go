package loop_test

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/internal/store"
	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/publish"
	"github.com/swarm-rank/swarm/schemas"
	"github.com/swarm-rank/swarm/testenv/loop"
)

// TestTimelines plays each scenario of testdata/timelines, whose README gives the notation.
func TestTimelines(t *testing.T) {
	files, _ := filepath.Glob("testdata/timelines/*.txt")
	if len(files) == 0 {
		t.Fatal("no timelines")
	}
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		line := 1
		for i, scenario := range strings.Split("\n"+string(text), "\n== ") {
			lines := strings.Split(scenario, "\n")
			if first := line - 1; i > 0 {
				t.Run(strings.TrimSuffix(filepath.Base(file), ".txt")+"/"+lines[0], func(t *testing.T) { play(t, file, first, lines) })
			}
			line += len(lines)
		}
	}
}

type config struct {
	publish.Policy
	Lifecycle schemas.Settings `json:"lifecycle"`
}

// player runs one scenario.
type player struct {
	*testing.T
	loop    loop.Loop
	catalog store.Memory
	model   model
	config  config
	loaded  bool
	outputs []string // not yet expected
	log     recording
}

func play(t *testing.T, file string, first int, lines []string) {
	p := newPlayer(t)
	for i, line := range lines[1:] {
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		if err := p.do(line); err != nil {
			t.Fatalf("%s:%d: %s\n%v", file, first+i+1, line, err)
		}
	}
	if err := cmp.Or(p.loop.Advance(t.Context(), start.AddDate(1, 0, 0)), p.surplus()); err != nil {
		t.Fatalf("%s: after the last line: %v", file, err)
	}
	p.log.checkRefold(t, &p.catalog)
}

func newPlayer(t *testing.T) *player {
	p := &player{T: t, config: config{publish.DefaultPolicy(), schemas.DefaultSettings()}}
	p.config.Mode = schemas.Execute
	p.model = model{catalog: &p.catalog, confidence: 1}
	p.loop = loop.Loop{
		Catalog: &p.catalog, Actuator: loop.Applies, OnEvent: p.log.event, OnRejected: p.rejected,
		Decide: func(ctx context.Context, job schemas.Job, now time.Time, trace string) (schemas.Event, error) {
			return loop.Guarded(&p.catalog, p.model.rank, p.config.Policy)(ctx, job, now, trace)
		},
		OnDecision: func(job schemas.Job, action schemas.Action) error {
			p.log.decision(job, action)
			p.outputs = append(p.outputs, clock(action.Time)+" => "+summary(action))
			return nil
		},
	}
	p.loop.Skip(start)
	_ = p.configure("{}")
	return p
}

func (p *player) rejected(r schemas.Rejected) {
	p.outputs = append(p.outputs, clock(r.Time)+" => rejected: "+r.Reason)
}

func clock(at time.Time) string { return at.Sub(start).String() }

// summary is an action in the timelines' notation.
func summary(a schemas.Action) string {
	var steps, objectors []string
	for _, s := range a.Steps {
		steps = append(steps, strings.TrimSpace(fmt.Sprint(s.Action, " ", s.Place)))
	}
	for _, v := range a.Guards {
		if !v.Passed && !slices.Contains(objectors, v.Guard) {
			objectors = append(objectors, v.Guard)
		}
	}
	text := fmt.Sprint(a.Mode, " ", a.Cause)
	labels := []string{"covers", "gone", "wants", "steps", "guards"}
	for i, list := range [][]string{a.Incidents, a.Gone, words(a.Desired), steps, objectors} {
		if len(list) > 0 {
			text += "; " + labels[i] + " " + strings.Join(list, ", ")
		}
	}
	return text
}

func (p *player) surplus() error {
	if len(p.outputs) > 0 {
		return fmt.Errorf("surplus output:\n%s", strings.Join(p.outputs, "\n"))
	}
	return nil
}

func word(text string) (first, rest string) {
	first, rest, _ = strings.Cut(text, " ")
	return first, strings.TrimSpace(rest)
}

func parseTime(text string) (time.Time, error) {
	d, err := time.ParseDuration(text)
	return start.Add(d), err
}

func (p *player) do(line string) error {
	when, rest := word(line)
	verb, rest := word(rest)
	at, err := parseTime(when)
	switch {
	case err != nil:
		return err
	case verb == "restart":
		p.loop.Skip(at)
		return nil
	case verb == "=>":
		return p.expect(at, rest)
	case at.After(p.loop.Now()):
		err = p.loop.Advance(p.Context(), at)
	}
	if err := cmp.Or(err, p.surplus()); err != nil {
		return err
	}
	return p.act(verb, rest)
}

func (p *player) expect(at time.Time, want string) error {
	if err := p.loop.Advance(p.Context(), at); err != nil {
		return err
	}
	if len(p.outputs) == 0 {
		return fmt.Errorf("there was no output")
	}
	got := p.outputs[0]
	p.outputs = p.outputs[1:]
	part, rejection := strings.CutPrefix(want, "rejected: ")
	if got == clock(at)+" => "+want || rejection && strings.HasPrefix(got, clock(at)+" => rejected: ") && strings.Contains(got, part) {
		return nil
	}
	return fmt.Errorf("got\n%s", got)
}

func (p *player) act(verb, rest string) error {
	switch verb {
	case "config":
		return p.configure(rest)
	case "actuator":
		p.loop.Actuator = map[string]func(schemas.Action) []schemas.Feedback{"applies": loop.Applies}[rest]
		return nil
	case "ranker":
		p.model.confidence = map[bool]float64{true: 0.6, false: 1}[rest == "unsure"]
		p.model.outOfTime, p.model.reckless = rest == "out-of-time", rest == "reckless"
		return nil
	case "unloaded":
		p.loaded = true
		return nil
	}
	if !p.loaded {
		p.loaded = true
		if err := cmp.Or(p.act("topology", "lab"), p.act("traffic", "{}")); err != nil {
			return err
		}
	}
	return p.send(verb, rest)
}

func (p *player) configure(text string) error {
	_, err := document.Decode("config", []byte(text), &p.config)
	policy, _ := json.Marshal(p.config.Policy)
	p.loop.Settings = p.config.Lifecycle
	p.loop.Settings.Policy = string(policy)
	return cmp.Or(err, p.config.Check(), p.config.Lifecycle.Check())
}

func (p *player) send(verb, rest string) error {
	event := schemas.Event{Fabric: "lab", Time: p.loop.Now(), Kind: schemas.EventKind(verb)}
	switch verb {
	case "topology":
		event.Kind, event.Load = schemas.EventLoad, &schemas.Load{Topology: p.catalog.AddTopology(loadTopology(p, rest))}
	case "pause", "resume", "approve":
		event.Command = &schemas.Command{ActionID: rest}
	default:
		return p.sendMessage(verb, rest)
	}
	return p.loop.Append(p.Context(), event)
}

// sendMessage passes a line, as "VERB [ID] [@TIME] [{FIELDS}]", through the normaliser.
func (p *player) sendMessage(verb, rest string) error {
	head, fields, _ := strings.Cut(rest, "{")
	id, when, dated := strings.Cut(head, "@")
	at, err := p.loop.Now(), error(nil)
	if dated {
		at, err = parseTime(strings.TrimSpace(when))
	}
	var message schemas.Message
	var target any
	switch id = strings.TrimSpace(id); verb {
	case "open", "resolved", "repaired":
		message = &schemas.Incident{ID: id, Time: at, Status: schemas.Status(verb)}
	case "traffic":
		m := &schemas.Traffic{Time: at, Profile: *parseProfile(p, lightLoad)}
		message, target = m, &m.Profile
	default:
		message = &schemas.Feedback{ActionID: id, Time: at, Status: schemas.Outcome(verb)}
	}
	if err == nil && fields != "" {
		_, err = document.Decode("fields", []byte("{"+fields), cmp.Or[any](target, message))
	}
	out := (&ingest.Normaliser{Fabric: "lab"}).Wrap(message, ingest.Record{}, p.loop.Now())
	for _, r := range out.Rejected {
		p.rejected(r)
	}
	for _, profile := range out.Profiles {
		p.catalog.AddTraffic(profile)
	}
	for _, event := range out.Events {
		err = cmp.Or(err, p.loop.Append(p.Context(), event))
	}
	return err
}
