package transport_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/swarm-rank/swarm/pkg/transport"
)

func builtin(t testing.TB, protocol string) *transport.Tables {
	t.Helper()
	tables, err := transport.Builtin(protocol)
	if err != nil {
		t.Fatal(err)
	}
	return tables
}

func TestShippedTablesSayHowTheyWereMeasured(t *testing.T) {
	for protocol, stack := range map[string]string{"cubic": "Linux ", "bbr": "Linux ", "dctcp": "ns-3"} {
		tables := builtin(t, protocol)
		m := tables.Measurements()
		for _, how := range []transport.Provenance{m.Trips.Provenance, m.Long.Provenance, m.Queue.Provenance} {
			if how.Method == "" || !strings.HasPrefix(how.Stack, stack) || how.Stalled > 0.025 {
				t.Errorf("%s was measured by %+v", protocol, how)
			}
		}
		if loaded, err := transport.Load("tables/" + protocol + ".json"); err != nil || loaded.Hash() != tables.Hash() || loaded.Protocol != protocol {
			t.Errorf("%s reads differently as a user's file (error %v)", protocol, err)
		}
	}
	if _, err := transport.Builtin("vegas"); err == nil {
		t.Error("there are tables for vegas")
	}
}

func TestShippedTablesAgreeWithTheory(t *testing.T) {
	for _, protocol := range []string{"cubic", "bbr", "dctcp"} {
		tables := builtin(t, protocol)
		// A lone segment waits for a timer exactly when it is lost, and a few of those are lost again.
		if _, timeouts := meanTrips(t, tables, 1, 0.05, 0); !near(timeouts, 0.055, 0.3) {
			t.Errorf("%s: a segment at 5%% loss has %g timeouts", protocol, timeouts)
		}
		before := -1.0
		for _, drop := range []float64{0, 1e-4, 1e-3, 0.01, 0.05, 0.2} {
			rounds, timeouts := meanTrips(t, tables, 100, drop, drop)
			if rounds+timeouts <= before {
				t.Errorf("%s: flows are no slower at %g than with less loss", protocol, drop)
			}
			before = rounds + timeouts
		}
		if idle, busy := tables.Queue(0.1, 1, 0.9), tables.Queue(1, 8, 0.9); idle > 0.01 || busy < 0.1 {
			t.Errorf("%s: queues of %g when idle and %g when busy", protocol, idle, busy)
		}
	}
	// Mathis et al. give Reno a window of sqrt(1.5/p), which Cubic matches at short RTTs. BBR ignores such loss.
	for _, protocol := range []string{"cubic", "dctcp"} {
		if got := builtin(t, protocol).LossLimited(0.003, 100e-6, 0.5); !near(got, math.Sqrt(1.5/0.003), 0.25) {
			t.Errorf("%s: a window of %g at 0.3%% loss", protocol, got)
		}
	}
	if got := builtin(t, "bbr").LossLimited(0.003, 100e-6, 0.5); !math.IsInf(got, 1) {
		t.Errorf("bbr: a window of %g at 0.3%% loss", got)
	}
}

func BenchmarkTrips(b *testing.B) {
	tables, random := builtin(b, "cubic"), rand.New(rand.NewPCG(1, 1))
	b.ReportAllocs()
	for b.Loop() {
		tables.Trips(100*random.Float64(), 0.03, 0.01, random.Float64())
	}
}
