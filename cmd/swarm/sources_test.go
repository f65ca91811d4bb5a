package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/internal/services"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/schemas"
)

// wiredLab is a containerlab file, so that incidents must find their links by ports and aliases.
const wiredLab = `name: paper
topology:
  defaults: {kind: nokia_srlinux}
  nodes: {leaf1: {mgmt-ipv4: 192.0.2.11}, leaf2: , spine1: , spine2: }
  links:
    - endpoints: ["leaf1:e1-49", "spine1:e1-1"]
    - endpoints: ["leaf1:e1-50", "spine2:e1-1"]
    - endpoints: ["leaf2:e1-49", "spine1:e1-2"]
    - endpoints: ["leaf2:e1-50", "spine2:e1-2"]
`

func (s *site) loadLab() {
	s.t.Helper()
	s.do("load", "--partitions", "2", "--servers-per-rack", "2", "--link-speed", "10G", "--server-speed", "10G",
		"--topology", tempFile(s.t, "lab.clab.yml", wiredLab),
		"--traffic", tempFile(s.t, "traffic.yaml", "{flows_per_second: 200, sizes: {preset: websearch}, transport: {cubic: 1}}"))
}

// disabling waits for an action that wants the link from leaf1 to spine1 out.
func (s *site) disabling() schemas.Action {
	s.t.Helper()
	return s.action("leaf1-spine1 to be disabled", func(a schemas.Action) bool { return fmt.Sprint(a.Desired) == "[disable-leaf1-spine1]" })
}

func postJSON(url, body string) error {
	response, err := http.Post(url, "application/json", strings.NewReader(body))
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if answer, _ := io.ReadAll(response.Body); response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s", response.Status, answer)
	}
	return nil
}

// startAlertmanager runs the real one, alone and on loopback, and returns the address that takes alerts.
func (s *site) startAlertmanager(webhook string) string {
	program := "alertmanager"
	if _, err := exec.LookPath(program); err != nil {
		program = "prometheus-alertmanager" // Debian's name
	}
	services.Require(s.t, program)
	config := tempFile(s.t, "alertmanager.yml", fmt.Sprintf(`
route: {receiver: swarm, group_by: [alertname], group_wait: 0s, group_interval: 1s}
receivers: [{name: swarm, webhook_configs: [{url: %q, send_resolved: true}]}]`, webhook))
	address, dir := services.FreeAddress(), s.t.TempDir()
	process := &services.Process{Log: filepath.Join(dir, "log"), Args: []string{
		program, "--config.file", config, "--storage.path", dir, "--web.listen-address", address, "--cluster.listen-address=",
	}}
	s.check(process.Start())
	s.t.Cleanup(func() {
		process.Kill()
		if log, _ := os.ReadFile(process.Log); s.t.Failed() {
			s.t.Logf("%s:\n%s", program, log)
		}
	})
	alerts := "http://" + address + "/api/v2/alerts"
	s.check(process.Await(s.t.Context(), func(context.Context) error { return postJSON(alerts, "[]") }))
	return alerts
}

func TestARealAlertmanagerLeadsToAnAction(t *testing.T) {
	s := newSite(t)
	server := s.serve("--fabric", "paper")
	alerts := s.startAlertmanager(server.url + "/webhook")
	s.loadLab()
	const alert = `{"labels": {"alertname": "InterfaceFCSErrors", "instance": "192.0.2.11:161", "ifName": "ethernet-1/49"}, "annotations": {"drop_rate": "5%%"}%s}`
	s.check(postJSON(alerts, "["+fmt.Sprintf(alert, "")+`, {"labels": {"alertname": "DiskFull", "instance": "db1"}}]`))
	action := s.disabling()
	if len(action.Incidents) != 1 || !strings.HasPrefix(action.Incidents[0], "InterfaceFCSErrors-") {
		t.Errorf("the action covers %q", action.Incidents)
	}
	s.until("the other alert to be counted", func() bool {
		metrics, _ := server.get("/metrics")
		return strings.Contains(metrics, "swarm_alerts_ignored_total 1")
	})
	s.check(postJSON(alerts, "["+fmt.Sprintf(alert, fmt.Sprintf(`, "endsAt": %q`, time.Now().Format(time.RFC3339Nano)))+"]"))
	s.action("the alert to resolve", func(a schemas.Action) bool { return a.Revision > action.Revision && len(a.Incidents) == 0 })
}

func TestGnmicCountersOpenAnIncidentAndLiveFlowsRankItAgain(t *testing.T) {
	s := newSite(t)
	topic := s.settings.Prefix + ".goflow2"
	s.serve("--config", tempFile(t, "swarm.yaml", fmt.Sprintf(`
flows:
  - {topic: %s, fabric: paper, window: 1s, min_flows: 100, racks: {leaf1: [10.0.1.0/24], leaf2: [10.0.2.0/24]}}`, topic)))
	s.loadLab()
	const event = `{"timestamp": %d, "tags": {"source": "clab-paper-leaf1", "interface_name": "ethernet-1/49"}, "values": {"in-fcs-error-packets": "%d", "in-unicast-packets": "%d"}}`
	now := time.Now().UnixNano()
	s.do("submit", "--fabric", "paper", tempFile(t, "gnmic.json", fmt.Sprintf(event+"\n"+event, now-10e9, 0, 0, now, 500, 9500)))
	s.disabling()

	// The topic comes late, as it does when goflow2 starts after swarm.
	kafka, err := stream.Open(t.Context(), s.settings)
	s.check(err)
	defer kafka.Close()
	feed := stream.Foreign(topic)
	s.check(kafka.EnsureTopics(t.Context(), feed))
	var lines []byte
	for i := range 500 {
		const flow = `{"src_addr": "10.0.1.1", "dst_addr": "10.0.2.1", "src_port": %d, "bytes": %d, "time_flow_start_ns": %d, "duration": 1}`
		lines = fmt.Appendf(lines, flow+"\n", i, 1000*(i+1), now+int64(i)*1e6)
	}
	// Repeats count once, so every window gives the same profile.
	s.until("a ranking for drift", func() bool {
		s.check(kafka.Write(t.Context(), stream.Record{Topic: feed, Value: lines}, stream.Record{Topic: feed, Value: []byte("\x08\x04 protobuf")}))
		return strings.Contains(s.do("actions", "--output", "json"), `"drift"`)
	})
	expectText(t, s.do("rejected"), "-format json")
}
