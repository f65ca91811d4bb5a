package calibrate

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/pkg/transport"
	"github.com/swarm-rank/swarm/testenv/internal/emulator"
)

// scripted stands in for TCP with rules that the tables must give back.
func scripted(_ context.Context, p emulator.Plan) (*emulator.Result, error) {
	r := &emulator.Result{Stack: "script", Flows: make([]emulator.FlowResult, len(p.Flows)), Links: make([][]emulator.LinkSample, len(p.Links))}
	for i, f := range p.Flows {
		out := &r.Flows[i]
		// Slow start; on a lossy path every tenth flow takes 3 rounds and 2 timeouts more.
		out.Elapsed, out.Began, out.Finished = baseRTT/2, f.Start, true
		for window, sent := int64(initialWindow), int64(initialWindow); sent*mss < f.Bytes; sent += window {
			window, out.Elapsed = 2*window, out.Elapsed+baseRTT
		}
		if p.Links[f.Data[0]].Drop > 0 && i%10 == 0 {
			out.Elapsed, out.Timeouts = out.Elapsed+3*baseRTT+2*minRTO, 2
		}
		// 20 segments a round; a fifth of the time is spent in timeouts.
		for at := p.Interval; f.Watch && at <= p.Duration; at += p.Interval {
			out.Samples = append(out.Samples, emulator.Progress{Received: int64(0.8 * 20 * mss * at.Seconds() / p.RTT(f).Seconds()), Timeouts: int(at / time.Second)})
		}
	}
	for i, l := range p.Links {
		// Half used and a quarter full, and one packet in 50 overflows.
		for n := 1; l.Watch && n <= int(p.Duration/p.Interval); n++ {
			r.Links[i] = append(r.Links[i], emulator.LinkSample{Queued: l.Buffer / 4, Sent: l.Rate / 16 * float64(n) * p.Interval.Seconds(), Arrived: 50 * n, Overflowed: n})
		}
	}
	return r, nil
}

func TestTablesGiveBackWhatWasRun(t *testing.T) {
	tables, err := Measure(t.Context(), Options{Protocol: "cubic", Effort: 0.1, Run: scripted, Log: t.Logf})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ segments, drop, u, rounds, timeouts float64 }{
		{10, 0.05, 0.85, 0, 0}, {10, 0.05, 0.95, 3, 2}, {70, 0.01, 0.95, 3, 2}, {maxSegments, 0, 0.99, 0, 0}, {105, 0, 0.5, 0, 0},
	} {
		if rounds, timeouts := tables.Trips(c.segments, c.drop, 0, c.u); rounds != c.rounds || timeouts != c.timeouts {
			t.Errorf("%+v: got %g rounds and %g timeouts", c, rounds, timeouts)
		}
	}
	for name, c := range map[string][2]float64{
		"window":      {tables.LossLimited(0.01, 0.04, 0.5), 20},
		"queue":       {tables.Queue(0.5, 2, 0.5), 0.25},
		"overflow":    {tables.Measurements().Queue.Cells[0].Drop, 0.02},
		"utilisation": {tables.Measurements().Queue.Cells[0].Utilisation, 0.5},
		"timeouts":    {tables.TimeoutsPerSegment(0.01), 0.05 / 16}, // one a second, at a mean RTT of 50 ms
	} {
		if math.Abs(c[0]/c[1]-1) > 0.03 { // whole timeouts cut a stretch of 9 s unevenly
			t.Errorf("%s is %g, want %g", name, c[0], c[1])
		}
	}
}

func TestAnUnfinishedFlowIsExtrapolated(t *testing.T) {
	c := tripCell{TripCell: transport.TripCell{Segments: 70, Drop: 0.2}, outcomes: map[[2]float64]int{}}
	c.record(emulator.FlowResult{Elapsed: 5*baseRTT + 3*minRTO, Progress: emulator.Progress{Received: 35 * mss, Timeouts: 3}})
	if got := c.summary(); got.Censored != 1 || got.Outcomes[0][0] != 7.5 || got.Outcomes[0][1] != 6 {
		t.Errorf("got %+v, want 10 rounds less the ideal 2.5, and 6 timeouts", got)
	}
}

func TestOnlyKeepsTheOtherTables(t *testing.T) {
	cubic, err := transport.Builtin("cubic")
	if err != nil {
		t.Fatal(err)
	}
	options := Options{Protocol: "cubic", Only: []string{"queue"}, Base: cubic.Measurements(), Effort: 0.1, Run: scripted, Log: t.Logf}
	tables, err := Measure(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	if m := tables.Measurements(); m.Queue.Stack != "script" || m.Trips.Provenance != cubic.Measurements().Trips.Provenance {
		t.Errorf("the queue is from %s and the trips from %s", m.Queue.Stack, m.Trips.Stack)
	}
	options.Run = func(context.Context, emulator.Plan) (*emulator.Result, error) { return nil, emulator.ErrStalled }
	if _, err := Measure(t.Context(), options); !errors.Is(err, emulator.ErrStalled) || !strings.Contains(err.Error(), "queue") {
		t.Errorf("a stall gave %v", err)
	}
}
