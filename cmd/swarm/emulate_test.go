package main

import (
	"strings"
	"testing"
)

// Every mistake must show before the first run, which takes minutes and root.
func TestMeasuringCommandsRefuseBadInputAtOnce(t *testing.T) {
	const paper = "../../testenv/truth/paper/"
	emulate := "emulate --topology " + paper + "topology.yaml --traffic " + paper + "traffic.yaml "
	incident, cubic := paper+"cases/s1-01.yaml", "calibrate --protocol cubic "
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
		{"calibrate", `"protocol"`, exitUsage},
		{cubic + "--effort 0", "--effort must be", exitUsage},
		{cubic + "--only speed", "trips, long, queue", exitUsage},
		{"calibrate --protocol reno --only queue", "no built-in tables", exitFailure},
		{cubic + "--only queue --base ../../pkg/transport/tables/bbr.json", "tables of bbr, not cubic", exitFailure},
		{cubic + "--base tables.json", "needs --only", exitUsage},
		{cubic + "--stack ns-3", "dctcp only", exitFailure},
	} {
		if _, stderr, code := swarm(t, strings.Fields(c.line)...); code != c.code || !strings.Contains(stderr, c.want) {
			t.Errorf("swarm %s: exit %d, want %d and %q in\n%s", c.line, code, c.code, c.want, stderr)
		}
	}
}
