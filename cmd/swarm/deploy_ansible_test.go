package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/internal/services"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/schemas"
)

// The Kafka source is an Ansible Galaxy collection, so the actions come from ansible-rulebook's own generic source.
func TestDeployRulebookAppliesAnActionOnce(t *testing.T) {
	onlyWith(t, deployTests)
	services.Require(t, "ansible-rulebook", "java")
	s, dir := newSite(t), t.TempDir()
	s.serve("--mode", "execute", "--config", quickConfig(t, ""))
	s.loadPaper()
	s.produce(stream.Incidents, nil, lossReport("INC-1", "C0", "B1", 0.05))
	action := s.covering("INC-1")
	s.expectSteps(action, "execute: disable_link C0-B1")
	action.Steps[0].Ends = []schemas.End{{Device: "C0", Port: "e1"}, {Device: "B1", Port: "e2"}} // the paper's fabric names no ports
	action.Expires, action.Reason = time.Now().UTC().Add(time.Hour), "{{ 1 / 0 }} is a report's text, not a template"

	advice, foreign, expired, failing := action, action, action, action
	advice.Mode, foreign.Fabric, expired.Expires = schemas.Advise, "other", time.Now().UTC()
	advice.Revision, foreign.Revision, expired.Revision, failing.Revision = 97, 98, 99, 100
	failing.Steps = []schemas.Step{action.Steps[0]}
	failing.Steps[0].Ends = []schemas.End{{Device: "C1", Port: "e3"}, {Device: "B1", Port: "stuck"}}
	var events []map[string]schemas.Action
	for _, body := range []schemas.Action{advice, foreign, expired, action, action, failing} {
		events = append(events, map[string]schemas.Action{"body": body})
	}
	payload, err := json.Marshal(events)
	s.check(err)

	s.check(os.CopyFS(dir, os.DirFS(deployFolder+"ansible")))
	source := fmt.Sprintf("    - eda.builtin.generic: {payload_file: %s/events.json}\n  rules:", dir)
	for name, content := range map[string]string{
		"events.json":   string(payload),
		"rulebook.yaml": regexp.MustCompile(`(?s)    - ansible\.eda\.kafka:.*  rules:`).ReplaceAllLiteralString(deployFile(t, "ansible/rulebook.yaml"), source),
		"vars.yaml":     fmt.Sprintf("{fabric: paper, state_file: %s/revision, hook: %[1]s/hook, swarm: %[1]s/swarm}", dir),
		"hook":          fmt.Sprintf("#!/bin/sh\necho \"$@\" >>%s/calls\n[ \"$1 $3\" != 'disable_link stuck' ]\n", dir),
		"swarm":         fmt.Sprintf("#!/bin/sh\ntee -a %s/feedback | %s=1 %s \"$@\" %s\n", dir, asProgram, os.Args[0], strings.Join(s.flags(), " ")),
	} {
		path := filepath.Join(dir, name)
		s.check(os.WriteFile(path, []byte(content), 0o700))
	}
	run := exec.CommandContext(t.Context(), "ansible-rulebook", "--rulebook", "rulebook.yaml", "--inventory", "inventory.yaml", "--vars", "vars.yaml", "--shutdown-delay", "600")
	run.Dir = dir
	output, err := run.CombinedOutput()
	calls, _ := os.ReadFile(filepath.Join(dir, "calls"))
	const want = "disable_link C0 e1\ndisable_link B1 e2\n" + "disable_link C1 e3\ndisable_link B1 stuck\nenable_link C1 e3\nenable_link B1 stuck\n"
	if err != nil || string(calls) != want {
		t.Fatalf("%v; the hook's calls:\n%s\n%s", err, calls, output)
	}
	feedback, _ := os.ReadFile(filepath.Join(dir, "feedback"))
	expectText(t, string(feedback), `"status": "applied"`, `"status": "failed", "step": 0`)
	s.until("the link to count as disabled", func() bool {
		return slices.ContainsFunc(s.status().Placements, func(p schemas.Placement) bool { return p.Standing == schemas.In })
	})
}
