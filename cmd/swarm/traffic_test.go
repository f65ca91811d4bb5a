package main

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/swarm-rank/swarm/internal/flows"
)

func TestAFittedProfileChecksOnItsTopology(t *testing.T) {
	topology := tempFile(t, "pod.dot", "graph { {leaf1 leaf2} -- spine1 [speed=\"1Gbps\"] }")
	records := tempFile(t, "flows.csv", "src,dst,bytes\n10.0.1.1,10.0.2.1,10000000\n10.0.1.2,10.0.2.1,40000000\n")
	racks := tempFile(t, "racks.csv", "Prefix;ToR\n10.0.2.0/24;LEAF2\n")
	base := tempFile(t, "base.yaml", "{flows_per_second: 1, sizes: {preset: hadoop}, transport: {bbr: 1}}")
	fit := []string{"traffic", "fit", records, "--racks-file", racks, "--duration", "1s", "--base", base, "--topology", topology}
	profile, stderr, code := swarm(t, append(fit, "--rack", "leaf1=10.0.1.0/24")...)
	if code != 0 || !strings.Contains(stderr, "fitted 2 flows") {
		t.Fatalf("exit %d\n%s", code, stderr)
	}
	stdout, stderr, _ := swarm(t, "traffic", "check", tempFile(t, "traffic.yaml", profile), "--topology", topology, "--output", "json")
	var s flows.Summary
	if err := json.Unmarshal([]byte(stdout), &s); err != nil || s.Transport["bbr"] != 1 || math.Abs(s.Busiest.Utilisation-0.4) > 1e-9 {
		t.Errorf("50 MB a second is 40%% of a gigabit, yet: %v\n%s%s", err, stdout, stderr)
	}
	if _, stderr, code := swarm(t, append(fit, "--rack", "laef1=10.0.1.0/24")...); code != exitFailure || !strings.Contains(stderr, `did you mean "leaf1"`) {
		t.Errorf("exit %d\n%s", code, stderr)
	}
}
