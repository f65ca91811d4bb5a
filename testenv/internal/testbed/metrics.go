package testbed

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/testenv/internal/emulator"
)

// Flow is one counted flow. Times are seconds of the fabric's own time.
type Flow struct {
	Start, Duration, RTT float64
	Drop, AckDrop        float64 // random loss along each path
	Bytes                int64
	Protocol             string
	emulator.Progress
}

// Metrics are means over traces. A metric of no flows is 0.
type Metrics struct {
	FCTP99        float64 `json:"fct_p99_s"`
	FCTP50        float64 `json:"fct_p50_s"`
	ThroughputP1  float64 `json:"throughput_p1_bps"`
	ThroughputAvg float64 `json:"throughput_avg_bps"`
	Traces        int     `json:"traces"`
	Flows         int     `json:"flows,omitempty"`   // counted, in all traces
	Stalled       float64 `json:"stalled,omitempty"` // the worst trace's share of time
	Stack         string  `json:"stack,omitempty"`
}

// Of returns one of the paper's three metrics, and 0 for any other.
func (m Metrics) Of(metric clp.Metric) float64 {
	return map[clp.Metric]float64{clp.FCTP99: m.FCTP99, clp.ThroughputP1: m.ThroughputP1, clp.ThroughputAvg: m.ThroughputAvg}[metric]
}

// add averages in one more trace. An unfinished flow counts with the bytes that it delivered in the time it had.
func (m *Metrics) add(flows []Flow, run *emulator.Result) {
	var times, rates []float64
	for _, f := range flows {
		if f.Bytes <= clp.ShortFlowBytes {
			times = append(times, f.Duration)
		} else {
			rates = append(rates, 8*float64(f.Received)/f.Duration)
		}
	}
	m.Traces++
	m.Flows, m.Stalled, m.Stack = m.Flows+len(flows), max(m.Stalled, run.Stalled), run.Stack
	average := func(mean *float64, value float64) { *mean += (value - *mean) / float64(m.Traces) }
	if slices.Sort(times); len(times) > 0 {
		average(&m.FCTP99, stat.Quantile(0.99, stat.Empirical, times, nil))
		average(&m.FCTP50, stat.Quantile(0.5, stat.Empirical, times, nil))
	}
	if slices.Sort(rates); len(rates) > 0 {
		average(&m.ThroughputP1, stat.Quantile(0.01, stat.Empirical, rates, nil))
		average(&m.ThroughputAvg, stat.Mean(rates, nil))
	}
}

// FlowsAsCSV returns a Settings.Observe that writes a row for each flow.
func FlowsAsCSV(w io.Writer) func(state string, trace int, flows []Flow) error {
	out := csv.NewWriter(w)
	rows := [][]string{{"state", "trace", "protocol", "start_s", "bytes", "rtt_s", "drop", "ack_drop", "duration_s", "received_bytes", "timeouts"}}
	return func(state string, trace int, flows []Flow) error {
		number := func(x float64) string { return fmt.Sprintf("%.7g", x) }
		for _, f := range flows {
			rows = append(rows, []string{state, fmt.Sprint(trace), f.Protocol, number(f.Start), fmt.Sprint(f.Bytes), number(f.RTT),
				number(f.Drop), number(f.AckDrop), number(f.Duration), fmt.Sprint(f.Received), fmt.Sprint(f.Timeouts)})
		}
		err := out.WriteAll(rows)
		rows = nil
		return err
	}
}
