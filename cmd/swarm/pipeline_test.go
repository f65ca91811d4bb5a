package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/swarm-rank/swarm/ingest/fold"
	"github.com/swarm-rank/swarm/internal/services"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/schemas"
)

// asProgram makes the test binary run as swarm, so that servers are real processes built as the tests are.
const asProgram = "TEST_RUN_AS_SWARM"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
	}
	os.Exit(m.Run())
}

// site is a pipeline of a test's own, on the embedded services or on those that the environment names.
type site struct {
	t        *testing.T
	settings pipeline.Settings
	// env is added to the environment of servers.
	env []string
}

func newSite(t *testing.T) *site { return &site{t: t, settings: services.ForTest(t)} }

func (s *site) flags() []string {
	return []string{"--kafka", strings.Join(s.settings.Kafka.Brokers, ","), "--redis", strings.Join(s.settings.Redis.Addrs, ","), "--prefix", s.settings.Prefix}
}

func (s *site) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// served is a running swarm serve.
type served struct {
	*services.Process
	url string
}

// serve starts swarm serve and waits until it is ready. It must stop cleanly when the test ends.
func (s *site) serve(args ...string) served {
	s.t.Helper()
	address := services.FreeAddress()
	server := served{url: "http://" + address, Process: &services.Process{
		Args: slices.Concat([]string{os.Args[0], "serve", "--http", address, "--partitions", "2"}, s.flags(), args),
		Env:  append([]string{asProgram + "=1"}, s.env...), Log: filepath.Join(s.t.TempDir(), "serve.log"),
	}}
	s.check(server.Start())
	s.t.Cleanup(func() {
		if server.Running() {
			if err := server.Stop(); err != nil {
				s.t.Error(err)
			}
		}
		if log, _ := os.ReadFile(server.Log); s.t.Failed() {
			s.t.Logf("swarm serve %s:\n%s", strings.Join(args, " "), log)
		}
	})
	s.check(server.Await(s.t.Context(), func(context.Context) error { _, err := server.get("/readyz"); return err }))
	return server
}

func (s served) get(path string) (string, error) {
	response, err := http.Get(s.url + path)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		err = errors.New(response.Status)
	}
	return string(body), err
}

// try runs a command on the site.
func (s *site) try(args ...string) (stdout, stderr string, code int) {
	return swarm(s.t, slices.Concat(args, s.flags())...)
}

// do runs a command that must succeed, and returns its output.
func (s *site) do(args ...string) string {
	s.t.Helper()
	stdout, stderr, code := s.try(args...)
	if code != 0 {
		s.t.Fatalf("swarm %s: exit %d\n%s", strings.Join(args, " "), code, stderr)
	}
	return stdout
}

// loadPaper loads the demo's fabric, named paper, at light load.
func (s *site) loadPaper() {
	s.t.Helper()
	s.do("load", "--partitions", "2", "--topology", exampleFolder+"topology.yaml", "--traffic", exampleFolder+"traffic.yaml")
}

const exampleFolder = "../../testenv/examples/paper/"

// lossReport is an open incident on the paper's fabric.
func lossReport(id, tor, agg string, rate float64) string {
	return fmt.Sprintf(`{"id": %q, "fabric": "paper", "status": "open", "kind": "loss", "link": [%q, %q], "drop_rate": %v}`, id, tor, agg, rate)
}

// produce writes values as monitoring does: without a key, and with another client than ours.
func (s *site) produce(topic stream.Topic, headers stream.Headers, values ...string) {
	s.t.Helper()
	producer, err := kgo.NewClient(kgo.SeedBrokers(s.settings.Kafka.Brokers...), kgo.DisableIdempotentWrite(), kgo.ProducerLinger(0))
	s.check(err)
	defer producer.Close()
	for _, value := range values {
		record := &kgo.Record{Topic: s.settings.Name(string(topic)), Value: []byte(value)}
		for _, header := range headers {
			record.Headers = append(record.Headers, kgo.RecordHeader(header))
		}
		s.check(producer.ProduceSync(s.t.Context(), record).FirstErr())
	}
}

// until polls a condition.
func (s *site) until(what string, holds func() bool) {
	s.t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(40 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatalf("gave up waiting for %s\n%s%s", what, s.do("status"), s.do("rejected"))
		}
	}
}

// list decodes what swarm actions or swarm rejected prints.
func list[T any](s *site, command string) (all []T) {
	s.t.Helper()
	for lines := json.NewDecoder(strings.NewReader(s.do(command, "--output", "json"))); lines.More(); {
		all = append(all, *new(T))
		s.check(lines.Decode(&all[len(all)-1]))
	}
	return all
}

// action waits for the first action that is wanted.
func (s *site) action(what string, wanted func(schemas.Action) bool) (found schemas.Action) {
	s.t.Helper()
	s.until(what, func() bool {
		actions := list[schemas.Action](s, "actions")
		i := slices.IndexFunc(actions, wanted)
		if i >= 0 {
			found = actions[i]
		}
		return i >= 0
	})
	return found
}

// covering waits for the first action that covers exactly these incidents.
func (s *site) covering(ids ...string) schemas.Action {
	s.t.Helper()
	return s.action(fmt.Sprint("an action on ", ids), func(a schemas.Action) bool { return slices.Equal(a.Incidents, ids) })
}

// after waits for the first action of a higher revision.
func (s *site) after(before schemas.Action) schemas.Action {
	s.t.Helper()
	return s.action("the action after "+before.ID, func(a schemas.Action) bool { return a.Revision > before.Revision })
}

// status returns the state of the fabric named paper.
func (s *site) status() fold.Status {
	s.t.Helper()
	var out struct{ Fabrics []fold.Status }
	s.check(json.Unmarshal([]byte(s.do("status", "paper", "--output", "json")), &out))
	return out.Fabrics[0]
}

// confirm answers an action as an actuator would, and waits until the log has the answer.
func (s *site) confirm(action schemas.Action) {
	s.t.Helper()
	s.produce(stream.Feedback, nil, fmt.Sprintf(`{"fabric": "paper", "action_id": %q, "status": "applied"}`, action.ID))
	s.until("the feedback to count", func() bool {
		return !slices.ContainsFunc(s.status().Placements, func(p schemas.Placement) bool { return p.Standing != schemas.In && p.Standing != schemas.Out })
	})
}

// expectSteps checks an action's mode and steps, such as "execute: disable_link C0-B1".
func (s *site) expectSteps(action schemas.Action, want string) {
	s.t.Helper()
	got := string(action.Mode) + ":"
	for _, step := range action.Steps {
		got += fmt.Sprintf(" %s %s", step.Action, step.Place)
	}
	if got != want {
		s.t.Fatalf("%s is %q, want %q\n%s", action.ID, got, want, action.Reason)
	}
}

func expectText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}
