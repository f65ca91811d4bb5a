package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Every mistake must show before the first run, which takes minutes and root.
func TestMeasuringCommandsRefuseBadInputAtOnce(t *testing.T) {
	const paper = "../../testenv/truth/paper/"
	emulate := "emulate --topology " + paper + "topology.yaml --traffic " + paper + "traffic.yaml "
	incident, out := paper+"cases/s1-01.yaml", filepath.Join(t.TempDir(), "tables.json")
	for _, c := range []struct {
		line, want string
		code       int
	}{
		{emulate + "--traces 0", "--traces must be", exitUsage},
		{emulate + "--candidate none", "needs an --incident", exitUsage},
		{emulate + "--incident " + incident + "," + incident, "two incident files are named s1-01", exitUsage},
		{emulate + "--incident " + incident + " --candidate nope", `no candidate "nope"`, exitFailure},
		{emulate + "--window 100h", "shorten its window", exitFailure},
		{emulate + "--stack ns-3", "dctcp only", exitFailure},
		{"calibrate", `"out"`, exitUsage},
		{"calibrate --effort 0 --out " + out, "--effort must be", exitUsage},
		{"calibrate --only speed --out " + out, "trips, long, queue", exitUsage},
		{"calibrate --protocol reno --only queue --out " + out, "no built-in tables", exitFailure},
		{"calibrate --only queue --base ../../pkg/transport/tables/bbr.json --out " + out, "tables of bbr, not cubic", exitFailure},
		{"calibrate --out " + filepath.Join(out, "deeper"), "deeper", exitFailure},
		{"calibrate --stack ns-3 --out " + out, "dctcp only", exitFailure},
	} {
		if _, stderr, code := swarm(t, strings.Fields(c.line)...); code != c.code || !strings.Contains(stderr, c.want) {
			t.Errorf("swarm %s: exit %d, want %d and %q in\n%s", c.line, code, c.code, c.want, stderr)
		}
	}
	if _, err := os.Stat(out); err == nil {
		t.Error("a failed calibration left a file")
	}
}
