package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/schemas"
)

func TestALinkComesBackWhenLoadGrowsButNotForAWobble(t *testing.T) {
	s := newSite(t)
	s.serve("--mode", "execute", "--config", tempFile(t, "swarm.yaml", "ranking: {playbook: {link_loss: [disable_link]}}"))
	s.loadPaper()
	s.produce(stream.Incidents, nil, lossReport("INC-1", "C0", "B1", 0.01))
	disabled := s.covering("INC-1")
	s.expectSteps(disabled, "execute: disable_link C0-B1")
	s.confirm(disabled)

	s.produce(stream.Traffic, nil, `{"fabric": "paper", "profile": {"flows_per_second": 40.8, "sizes": {"preset": "websearch"}}}`)
	s.until("the wobble to be stored", func() bool { return s.status().Traffic != disabled.Audit.Traffic })
	s.do("load", "--traffic", exampleFolder+"traffic-busy.yaml")
	restored := s.after(disabled)
	s.expectSteps(restored, "execute: enable_link C0-B1")
	if restored.Cause != schemas.CauseDrift || restored.Revision != disabled.Revision+1 {
		t.Errorf("after %s came %s, caused by %s: the wobble must make no revision", disabled.ID, restored.ID, restored.Cause)
	}
}

func TestSilenceTimesOutAcrossARestart(t *testing.T) {
	s := newSite(t)
	args := []string{"--mode", "execute", "--config", quickConfig(t, "lifecycle: {feedback_timeout: 2s}")}
	server := s.serve(args...)
	s.loadPaper()
	s.produce(stream.Incidents, nil, lossReport("INC-1", "C0", "B1", 0.05))
	asked := s.covering("INC-1")
	s.check(server.Stop())
	s.serve(args...)
	if next := s.after(asked); next.Cause != schemas.CauseTimer {
		t.Errorf("%s was caused by %s: %s", next.ID, next.Cause, next.Trigger)
	}
}

func TestPauseResumeAndApprove(t *testing.T) {
	s := newSite(t)
	s.serve("--mode", "execute", "--config", quickConfig(t, "guards: {need_approval: [disable_link]}"))
	s.loadPaper()
	for line, want := range map[string]string{"pause papre": `did you mean "paper"`, "approve": "paper: approve: "} {
		if _, stderr, code := s.try(strings.Fields(line)...); code != exitFailure || !strings.Contains(stderr, want) {
			t.Errorf("%s: exit %d\n%s", line, code, stderr)
		}
	}
	s.do("pause", "--all", "--by", "on-call", "--reason", "line card\x1b[2J swap")
	s.produce(stream.Incidents, nil, lossReport("INC-1", "C0", "B1", 0.05))
	paused := s.covering("INC-1")
	s.expectSteps(paused, "advise:")
	expectText(t, s.do("status"), `by on-call: line card\x1b[2J swap`, "objections  pause")

	s.do("resume")
	asking := s.after(paused)
	expectText(t, s.do("status"), "to approve  disable-C0-B1")
	s.do("approve", "paper", "--action", asking.ID)
	approved := s.after(asking)
	s.expectSteps(approved, "execute: disable_link C0-B1")
	audit := approved.Audit
	expectText(t, s.do("status"), "asked for, not yet confirmed", "topology    "+audit.Topology, "traffic     "+audit.Traffic,
		"comparator priority-fct, seed 1", "trace       "+audit.TraceID, "passed      pause, ")
	expectText(t, s.do("actions", "paper"), approved.ID+"  execute: disable-C0-B1")
}

func TestLoadRefusesTrafficThatDoesNotFit(t *testing.T) {
	s := newSite(t)
	s.loadPaper()
	before := s.status()
	stranger := tempFile(t, "traffic.yaml", "flows_per_second: 1\nsizes: {preset: websearch}\npairs: [{from: C0, to: Z9, weight: 1}]")
	if _, stderr, code := s.try("load", "--traffic", stranger); code != exitFailure || !strings.Contains(stderr, "Z9") || s.status().Traffic != before.Traffic {
		t.Errorf("exit %d\n%s", code, stderr)
	}
}

func TestSubmitListsBadLinesAndSendsTheRest(t *testing.T) {
	s := newSite(t)
	file := tempFile(t, "reports.jsonl", strings.Join([]string{
		lossReport("INC-1", "C0", "B1", 0.05), lossReport("INC-2", "C0", "B0", 7), `{"id": "INC-3",`, lossReport("INC-4", "C1", "B1", 0.05),
	}, "\r\n"))
	stdout, stderr, code := s.try("submit", file)
	expectText(t, stdout+stderr, "2 sent, 0 ignored, 2 bad", "reports.jsonl:2: ", "reports.jsonl:3: ")
	if first := s.firstRecord(stream.Incidents); code != exitFailure || string(first.Key) != "paper" {
		t.Errorf("exit %d, and the first record has the key %q", code, first.Key)
	}
}

func TestSubmitReadsAGzippedAvroContainer(t *testing.T) {
	s := newSite(t)
	container, err := os.ReadFile("../../schemas/testdata/python-deflate.avro")
	s.check(err)
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	_, err = zipper.Write(container)
	s.check(errors.Join(err, zipper.Close()))
	want, _, _ := s.try("submit", tempFile(t, "plain.avro", string(container)))
	got, stderr, _ := s.try("submit", tempFile(t, "zipped.avro.gz", zipped.String()))
	if got != want || strings.Contains(got, ": 0 sent") {
		t.Errorf("got %q, want %q\n%s", got, want, stderr)
	}
}

func TestDemoTellsItsStory(t *testing.T) {
	stdout, stderr, code := swarm(t, "demo", "--config", tempFile(t, "swarm.yaml", "ranking: {traffic_samples: 4}"))
	if code != 0 || stderr != "" {
		t.Fatalf("exit %d\n%s%s", code, stdout, stderr)
	}
	rest := stdout
	for _, turn := range []string{
		"corrupt", "FCT p99", "disable_link C0-B1", "applied", "report it down", "nothing is published", "fiber cut", "FCT p99",
		"wobbles", "nothing is published", "peak", "drift", "enable_link C0-B1", "no failures",
	} {
		var found bool
		if _, rest, found = strings.Cut(rest, turn); !found {
			t.Fatalf("the story lacks %q at its place:\n%s", turn, stdout)
		}
	}
}
