package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/swarm-rank/swarm/internal/importer"
)

func checkTopology(t *testing.T, args ...string) (s importer.Summary) {
	t.Helper()
	stdout, stderr, code := swarm(t, append([]string{"topology", "check", "--output", "json"}, args...)...)
	if err := json.Unmarshal([]byte(stdout), &s); code != 0 || err != nil || s.Assumed == nil || s.Dropped == nil {
		t.Fatalf("exit %d, %v\n%s%s", code, err, stdout, stderr)
	}
	return s
}

func TestGeneratedTopologiesPassTheCheck(t *testing.T) {
	for shape, want := range map[string][3]int{
		"fat-tree --k 4": {20, 16, 48},
		"leaf-spine --leaves 3 --spines 2 --servers-per-rack 5 --output json": {5, 15, 21},
		"three-tier --link-speed 40G":                                         {16, 128, 152},
	} {
		stdout, _, _ := swarm(t, strings.Fields("topology generate "+shape)...)
		if s := checkTopology(t, tempFile(t, "fabric", stdout)); [3]int{s.Switches, s.Servers, s.Links} != want {
			t.Errorf("%s: got %+v, want %v", shape, s, want)
		}
	}
}

func TestImportKeepsTheServersThatItAdds(t *testing.T) {
	dot := tempFile(t, "pod.dot", "graph { {leaf1 leaf2} -- spine1 }")
	if s := checkTopology(t, dot, "--servers-per-rack", "3"); s.Servers != 0 || s.AddedServers != 6 {
		t.Errorf("the file has no servers of its own, yet: %+v", s)
	}
	stdout, stderr, _ := swarm(t, "topology", "import", dot, "--servers-per-rack", "3")
	if s := checkTopology(t, tempFile(t, "pod.yaml", stdout)); s.Servers != 6 || s.Fabric != "pod" || !strings.Contains(stderr, "assumed 3 servers") {
		t.Errorf("%+v\n%s", s, stderr)
	}
}

func TestTopologyUsageErrors(t *testing.T) {
	for _, line := range []string{"check", "check f --role x=king", "check f --link-speed 40", "check f --speed-unit mph", "generate fat-tree --k 3", "generate fat-tree --k 100000"} {
		if _, stderr, code := swarm(t, strings.Fields("topology "+line)...); code != exitUsage {
			t.Errorf("%s: exit %d\n%s", line, code, stderr)
		}
	}
}
