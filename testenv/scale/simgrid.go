package main

import (
	"bytes"
	_ "embed"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/testenv/internal/manual"
)

//go:embed simgrid/driver.cpp
var driverSource []byte

// A playing is one simulator's run of a trace: its CPU seconds, and the throughput of the long flows that count.
type playing struct{ cpu, mean, p1 float64 }

// A duel is one trace of the healthy fabric, with transport off.
type duel struct {
	subject
	options clp.Options
	trace   clp.Trace
	floor   float64 // the CPU seconds to draw and route it
}

// repeats is how many times the quick runs are made, of which the fastest counts.
const repeats = 5

func newDuel(s size) (d duel, err error) {
	if d.demand, err = s.demand(); err != nil {
		return d, err
	}
	d.state, d.options = d.demand.Topology().Healthy(), referenceOptions
	d.options.Warmup, d.options.Window, d.options.Drain = 20*time.Millisecond, 20*time.Millisecond, 10*time.Millisecond
	d.options.Ideal, d.options.Workers = true, 1
	estimator, err := clp.New(d.demand, d.sites, d.options)
	if err != nil {
		return d, err
	}
	var costs []float64
	for range repeats {
		began := cpuSeconds()
		d.trace = estimator.Trace(d.state, 0)
		costs = append(costs, cpuSeconds()-began)
	}
	d.floor = slices.Min(costs)
	return d, nil
}

func (b *bench) playOurs(d duel, approximate bool) (playing, error) {
	d.options.Approximate, d.options.Metrics = approximate, []clp.Metric{clp.ThroughputAvg, clp.ThroughputP1}
	estimator, err := clp.New(d.demand, d.sites, d.options)
	if err != nil {
		return playing{}, err
	}
	var best playing
	for i := range repeats {
		began := cpuSeconds()
		samples, err := estimator.Sample(b.ctx, []*fabric.State{d.state}, 0, 1)
		if err != nil {
			return best, err
		}
		if cpu := cpuSeconds() - began; i == 0 || cpu < best.cpu {
			best = playing{cpu, samples[0][0][0][0], samples[0][0][1][0]}
		}
	}
	return best, nil
}

func (b *bench) playSimGrid(d duel) (playing, error) {
	driver := filepath.Join(b.scratch, "driver")
	compile := exec.CommandContext(b.ctx, "g++", "-O2", "-std=c++17", "-x", "c++", "-", "-lsimgrid", "-o", driver)
	compile.Stdin = bytes.NewReader(driverSource)
	if _, err := output(compile); err != nil {
		return playing{}, fmt.Errorf("this needs g++ and libsimgrid-dev: %w", err)
	}
	run := exec.CommandContext(b.ctx, driver)
	run.Stdin = d.encode()
	out, err := output(run)
	if err != nil {
		return playing{}, err
	}
	return d.decode(strings.Fields(string(out)))
}

// encode writes the driver's input.
func (d duel) encode() *bytes.Buffer {
	var in bytes.Buffer
	hops := 2 * d.demand.Topology().NumLinks()
	fmt.Fprintln(&in, hops, len(d.trace.Flows), d.trace.End)
	for h := range fabric.Hop(hops) {
		fmt.Fprintln(&in, d.state.Capacity(h.Link())/8)
	}
	for _, f := range d.trace.Flows {
		fmt.Fprintln(&in, f.Start, f.Bytes, len(f.Path), strings.Trim(fmt.Sprint(f.Path), "[]"))
	}
	return &in
}

func (d duel) decode(words []string) (playing, error) {
	if len(words) != 1+len(d.trace.Flows) {
		return playing{}, fmt.Errorf("the driver printed %d numbers for %d flows", len(words), len(d.trace.Flows))
	}
	numbers := make([]float64, len(words))
	for i, word := range words {
		var err error
		if numbers[i], err = strconv.ParseFloat(word, 64); err != nil {
			return playing{}, err
		}
	}
	var rates []float64
	for i, f := range d.trace.Flows {
		if f.Bytes > clp.ShortFlowBytes && f.Start >= d.trace.Open && f.Start < d.trace.Close {
			rates = append(rates, 8*numbers[1+i])
		}
	}
	slices.Sort(rates)
	return playing{numbers[0], stat.Mean(rates, nil), stat.Quantile(0.01, stat.Empirical, rates, nil)}, nil
}

func (b *bench) simgrid() (string, error) {
	d, err := newDuel(1024)
	if err != nil {
		return "", err
	}
	theirs, err := b.playSimGrid(d)
	if err != nil {
		return "", err
	}
	flows := float64(len(d.trace.Flows))
	table := manual.NewTable(thousands(flows) + " flows | Flows a CPU-second | Against SimGrid | Cost against the floor | Mean throughput | Throughput p1")
	table.Row("SimGrid | %s | 1 | | %.2f Gb/s | %.2f Gb/s", thousands(flows/theirs.cpu), theirs.mean/1e9, theirs.p1/1e9)
	for i, solver := range []string{"exact", "approximate"} {
		ours, err := b.playOurs(d, i == 1)
		if err != nil {
			return "", err
		}
		table.Row("swarm, %s solver | %s | %s | %.1f | %+.1f%% | %+.1f%%", solver,
			thousands(flows/ours.cpu), thousands(theirs.cpu/ours.cpu), ours.cpu/d.floor, 100*(ours.mean/theirs.mean-1), 100*(ours.p1/theirs.p1-1))
	}
	table.Row("Floor: draw and route each flow | %s | | 1 | |", thousands(flows/d.floor))
	return table.String(), nil
}
