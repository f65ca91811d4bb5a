package transport_test

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/swarm-rank/swarm/pkg/transport"
)

const fixture = "testdata/version1.json"

func example(t *testing.T) *transport.Tables {
	t.Helper()
	tables, err := transport.Load(fixture)
	if err != nil {
		t.Fatal(err)
	}
	return tables
}

// meanTrips averages over evenly spaced quantiles, and fails on a fraction of a timeout.
func meanTrips(t *testing.T, tables *transport.Tables, segments, drop, ackDrop float64) (rounds, timeouts float64) {
	t.Helper()
	const n = 100_000
	for i := range n {
		r, o := tables.Trips(segments, drop, ackDrop, (float64(i)+0.5)/n)
		if !(r >= 0 && o >= 0) || o != math.Trunc(o) {
			t.Fatalf("Trips(%g, %g, %g) gave %g rounds and %g timeouts", segments, drop, ackDrop, r, o)
		}
		rounds, timeouts = rounds+r/n, timeouts+o/n
	}
	return rounds, timeouts
}

func near(got, want, tolerance float64) bool {
	return got == want || math.Abs(got-want) <= tolerance*math.Abs(want) && !math.IsInf(want, 0)
}

func TestTripsAtAGridPointAreTheMeasuredFlows(t *testing.T) {
	for u, want := range map[float64][2]float64{0: {0, 0}, 0.89: {0, 0}, 0.91: {1, 0}, 0.97: {1, 0}, 0.99: {1, 1}} {
		if rounds, timeouts := example(t).Trips(10, 0.01, 0, u); [2]float64{rounds, timeouts} != want {
			t.Errorf("at u = %g: %g rounds and %g timeouts, want %v", u, rounds, timeouts, want)
		}
	}
}

func TestTripsBetweenGridPoints(t *testing.T) {
	for name, c := range map[string]struct{ segments, drop, ackDrop, rounds, timeouts float64 }{
		"no loss":                      {500, 0, 0, 0, 0},
		"a fifth of the rate and hits": {10, 0.002, 0, 0.02, 0.004},
		"half as much loss of ACKs":    {10, 0.1, 0.05, 0.6, 0.3},
		"ACKs alone":                   {10, 0, 0.05, 0.05, 0},
		"ACKs' excess is added":        {10, 0.01, 0.11, 0.2, 0.02},
		"the root of the drop rate":    {1000, 0.04, 0, 199, 0},
		"clamped above":                {1e6, 0.5, 0, 299, 0},
		"clamped below":                {0.1, 0.1, 0, 0.6, 0.2},
	} {
		// The rarest event has 400 of the draws, so its count varies by 5%.
		rounds, timeouts := meanTrips(t, example(t), c.segments, c.drop, c.ackDrop)
		if !near(rounds, c.rounds, 0.06) || !near(timeouts, c.timeouts, 0.15) {
			t.Errorf("%s: means of %g rounds and %g timeouts, want %g and %g", name, rounds, timeouts, c.rounds, c.timeouts)
		}
	}
}

func TestRatesAndQueues(t *testing.T) {
	e := example(t)
	for name, c := range map[string][2]float64{
		"a grid point":             {e.LossLimited(0.01, 0.01, 0.5), 10},
		"between levels":           {e.LossLimited(0.01, 0.01, 0.75), 12},
		"between drop rates":       {e.LossLimited(0.0225, 0.01, 0.5), 1 / 0.15},
		"below the drop rates":     {e.LossLimited(0.0001, 0.01, 0.5), 100},
		"above the drop rates":     {e.LossLimited(0.5, 0.01, 0.5), 5},
		"a real fabric's RTT":      {e.LossLimited(0.01, 100e-6, 0.5), 10},
		"no loss":                  {e.LossLimited(0, 0.01, 0.5), math.Inf(1)},
		"capacity-limited":         {e.LossLimited(0.01, 0.1, 0.5), math.Inf(1)},
		"timeouts at a grid point": {e.TimeoutsPerSegment(0.04), 0.0016},
		"timeouts below the grid":  {e.TimeoutsPerSegment(0.001), 1e-6},
		"timeouts above the grid":  {e.TimeoutsPerSegment(0.9), 0.0016},
		"timeouts without loss":    {e.TimeoutsPerSegment(0), 0},
		"a queue between flows":    {e.Queue(1, 4, 0.5), 0.4},
		"a queue between loads":    {e.Queue(0.5, 6, 0.5), 0.3},
		"a queue beyond the grid":  {e.Queue(3, 100, 0.5), 0.6},
		"the largest size":         {e.MaxSegments(), 1000},
	} {
		if !near(c[0], c[1], 1e-9) {
			t.Errorf("%s: got %g, want %g", name, c[0], c[1])
		}
	}
}

func TestOutsideNamesWhatWasNotMeasured(t *testing.T) {
	for at, want := range map[[2]float64]string{
		{0.02, 0.05}: "", {0, 1e-4}: "", {0.5, 0.05}: "drop rates of 1% to 9%;", {1e-6, 0.05}: "drop rates", {0.02, 1e-4}: "cover round trips of 10ms to 100ms;",
	} {
		if got := example(t).Outside(at[0], at[1]); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("Outside(%v) = %q, want %q in it", at, got, want)
		}
	}
}

func fixtureText(t *testing.T) string {
	t.Helper()
	data, err := os.ReadFile(fixture)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

func TestVersion1IsWrittenAsItWasRead(t *testing.T) {
	if got, err := example(t).Measurements().Encode(); err != nil || string(got) != fixtureText(t) {
		t.Errorf("wrote (error %v)\n%s", err, got)
	}
}

func TestHashFollowsContentAndNotLayout(t *testing.T) {
	for edit, same := range map[[2]string]bool{{`,"`, `, "`}: true, {"[8,10,14]", "[8,11,14]"}: false} {
		edited, err := transport.Parse("edited", []byte(strings.ReplaceAll(fixtureText(t), edit[0], edit[1])))
		if err != nil || (edited.Hash() == example(t).Hash()) != same {
			t.Errorf("after %q: error %v; want an equal hash: %t", edit, err, same)
		}
	}
}

func TestBadFilesNameTheLineAndTheCause(t *testing.T) {
	for _, c := range [][3]string{
		{`"version":1`, `"version":2,"novel":1`, "t.json:1: the tables are of version 2"},
		{`"version":1,`, ``, "not transport tables"},
		{`[0,0.5,1]`, `[0,0.5]`, "t.json:2: levels must rise"},
		{`[1,0,8]`, `[1,0]`, "t.json:5: an outcome is"},
		{`[1,0,8]`, `[1,0.5,8]`, "t.json:5: an outcome is"},
		{`"drop":0.1,"ack_drop":0.1`, `"drop":0.1,"ack_drop":0.2`, "t.json:7: drop and ack_drop must be equal"},
		{`"drop":0.09`, `"drop":0.01`, "t.json:11: an earlier cell"},
		{`"drop":0.09`, `"drop":9`, "t.json:11: trips.cells[7].drop must be from 0 to 1"},
		{`"segments":1000,"drop":0,`, `"segments":900,"drop":0,`, "1000 segments need a cell with no loss"},
		{`[8,10,14]`, `[8,14,10]`, "t.json:13: long.cells[0].quantiles must be 3 values"},
		{`[8,10,14]`, `[0,10,14]`, "t.json:13: long.cells[0].quantiles must be from"},
		{`"buffer_bdps":1`, `"buffer_bdps":0`, "t.json:17: queue.buffer_bdps must be"},
		{`"flows":6`, `"flow":6`, "t.json:20"},
	} {
		_, err := transport.Parse("t.json", []byte(strings.Replace(fixtureText(t), c[0], c[1], 1)))
		if !regexp.MustCompile(strings.Replace(regexp.QuoteMeta(c[2]), ": ", ":.* ", 1)).MatchString(fmt.Sprint(err)) {
			t.Errorf("with %s: got %v, want %q", c[1], err, c[2])
		}
	}
}

func FuzzAcceptedTablesAnswerEveryLookup(f *testing.F) {
	data, err := os.ReadFile(fixture)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(data, 0.3)
	f.Fuzz(func(t *testing.T, data []byte, x float64) {
		tables, err := transport.Parse("fuzz", data)
		if err != nil || !(x >= 0 && x < 1) {
			return
		}
		rounds, timeouts := tables.Trips(1/x, x, 1-x, x)
		tables.Outside(x, x)
		if !(min(rounds, timeouts, tables.LossLimited(x, x, x), tables.TimeoutsPerSegment(x), tables.Queue(x, 1/x, x)) >= 0) {
			t.Errorf("a lookup at %g is negative or NaN", x)
		}
	})
}
