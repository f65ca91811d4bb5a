// Package testbed measures states of a fabric under its traffic with real TCP, and keeps the results as ground truth.
package testbed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/input"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/testenv/internal/emulator"
)

const (
	countedFlows = 5500
	maxFlows     = 2e6
	// What one core keeps up with, and what a tick of 1 ms resolves.
	maxPacketsPerSecond = 130e3
	shortestRTT         = 8e-3
)

// Settings says how to run. A zero field is derived from the fabric and its traffic.
type Settings struct {
	Seed   uint64
	Traces int // runs with different flows, whose metrics are averaged
	// The flows that start in the Window count. All three are in the fabric's own time.
	Warmup, Window, Drain time.Duration
	// Slowdown divides every rate and multiplies every time. Results are scaled back.
	Slowdown float64
	Mark     input.Size // queue length from which DCTCP's packets are marked; by default a sixth of each buffer
	Run      emulator.Runner
	// Observe, if set, is given the counted flows of every run.
	Observe func(state string, trace int, flows []Flow) error
	Log     func(format string, args ...any)
}

// Testbed runs every state on the same flows and hashes, and none twice.
type Testbed struct {
	settings  Settings
	demand    *traffic.Demand
	estimator *clp.Estimator // it only draws and routes flows
	measured  map[string]Metrics
}

// New prepares a testbed, and runs nothing.
func New(demand *traffic.Demand, s Settings) (*Testbed, error) {
	if s.Traces < 0 || !(s.Slowdown >= 0 && s.Slowdown <= 1e6) || s.Mark < 0 {
		return nil, errors.New("traces and the marking threshold must not be negative, and the slowdown must be from 0 to a million")
	}
	profile := demand.Profile()
	shortest, longest := rttRange(demand.Topology())
	s.Slowdown = cmp.Or(s.Slowdown, math.Ceil(max(shortestRTT/shortest, packetsPerSecond(profile)/maxPacketsPerSecond)))
	s.Traces = cmp.Or(s.Traces, 1)
	s.Window = cmp.Or(s.Window, seconds(max(countedFlows/profile.FlowsPerSecond, 200*longest)))
	s.Warmup, s.Drain = cmp.Or(s.Warmup, s.Window/11*2), cmp.Or(s.Drain, s.Window/11*3)
	if flows := profile.FlowsPerSecond * (s.Warmup + s.Window + s.Drain).Seconds(); flows > maxFlows {
		return nil, fmt.Errorf("a run would have %.3g flows, and the limit is %.3g: shorten its window, or emulate a smaller fabric", flows, maxFlows)
	}
	estimator, err := clp.New(demand, nil, clp.Options{Seed: s.Seed, WholeFabric: true, Warmup: s.Warmup, Window: s.Window, Drain: s.Drain})
	return &Testbed{s, demand, estimator, map[string]Metrics{}}, err
}

// packetsPerSecond is the emulator's work, in unpaced segments.
func packetsPerSecond(p *traffic.Profile) float64 {
	const perConnection, pacingSurcharge = 15, 1.5
	segments := p.Sizes.Points().Mean() / float64(p.Filled().MSS)
	return p.FlowsPerSecond * (segments + perConnection) * (1 + pacingSurcharge*p.Shares()["bbr"])
}

func seconds(s float64) time.Duration { return input.Duration(s).Std() }

// rttRange bounds the propagation delay there and back, in seconds.
func rttRange(topo *fabric.Topology) (shortest, longest float64) {
	least, most, top := math.Inf(1), 0.0, 0
	for l := range fabric.LinkID(topo.NumLinks()) {
		link := topo.Link(l)
		least, most, top = min(least, float64(link.Delay)), max(most, float64(link.Delay)), max(top, topo.Tier(link.Ends[1]))
	}
	return 4 * least, 4 * float64(top+1) * most
}

// measure returns the metrics of a state, whose name is for the log.
func (t *Testbed) measure(ctx context.Context, name string, state *fabric.State) (Metrics, error) {
	if m, ok := t.measured[state.Key()]; ok {
		return m, nil
	}
	var m Metrics
	for i := range t.settings.Traces {
		trace := t.estimator.Trace(state, i)
		plan := t.plan(state, trace, i)
		t.settings.Log("%s: trace %d of %d, %d flows in %v, slowdown %g",
			name, i+1, t.settings.Traces, len(plan.Flows), plan.Duration.Round(time.Second), t.settings.Slowdown)
		result, err := t.settings.Run(ctx, plan)
		if err != nil {
			return m, fmt.Errorf("%s: %w", name, err)
		}
		flows := t.counted(trace, &plan, result)
		m.add(flows, result)
		if observe := t.settings.Observe; observe != nil {
			if err := observe(name, i, flows); err != nil {
				return m, err
			}
		}
	}
	t.measured[state.Key()] = m
	return m, nil
}

// slowed turns seconds of the fabric's time into the emulator's.
func (t *Testbed) slowed(s float64) time.Duration { return seconds(s * t.settings.Slowdown) }

// plan leaves out the flows that have no path.
func (t *Testbed) plan(state *fabric.State, trace clp.Trace, number int) emulator.Plan {
	tcp := t.demand.Profile().Filled()
	p := emulator.Plan{Duration: t.slowed(trace.End), Seed: t.settings.Seed<<16 + uint64(number),
		MSS: int(tcp.MSS), InitialWindow: tcp.InitialWindow, MinRTO: t.slowed(float64(tcp.MinRTO))}
	index := map[fabric.Hop]int{}
	path := func(hops []fabric.Hop) (links []int) {
		for _, h := range hops {
			if _, ok := index[h]; !ok {
				index[h], p.Links = len(p.Links), append(p.Links, t.link(state, h))
			}
			links = append(links, index[h])
		}
		return links
	}
	for _, f := range trace.Flows {
		if len(f.Path) > 0 && len(f.AckPath) > 0 {
			p.Flows = append(p.Flows, emulator.Flow{Start: t.slowed(f.Start), Bytes: max(1, int64(f.Bytes)),
				Protocol: f.Protocol, Data: path(f.Path), Acks: path(f.AckPath)})
		}
	}
	return p
}

func (t *Testbed) link(state *fabric.State, h fabric.Hop) emulator.Link {
	wire := state.Topology().Link(h.Link()).Wire
	return emulator.Link{Rate: state.Capacity(h.Link()) / t.settings.Slowdown, Delay: t.slowed(float64(wire.Delay)),
		Buffer: float64(wire.Buffer), Drop: state.Drop(h), Mark: float64(cmp.Or(t.settings.Mark, wire.Buffer/6))}
}

func (t *Testbed) counted(trace clp.Trace, plan *emulator.Plan, result *emulator.Result) (flows []Flow) {
	unslowed := func(d time.Duration) float64 { return d.Seconds() / t.settings.Slowdown }
	for i, f := range plan.Flows {
		if r := result.Flows[i]; r.Elapsed > 0 && f.Start >= t.slowed(trace.Open) && f.Start < t.slowed(trace.Close) {
			flows = append(flows, Flow{Start: unslowed(r.Began), Duration: unslowed(r.Elapsed), RTT: unslowed(plan.RTT(f)),
				Drop: pathDrop(plan, f.Data), AckDrop: pathDrop(plan, f.Acks), Bytes: f.Bytes, Progress: r.Progress, Protocol: f.Protocol})
		}
	}
	return flows
}

func pathDrop(plan *emulator.Plan, path []int) float64 {
	kept := 1.0
	for _, l := range path {
		kept *= 1 - plan.Links[l].Drop
	}
	return 1 - kept
}
