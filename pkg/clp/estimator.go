// Package clp estimates connection-level performance: the completion time of
// short flows and the throughput of long ones, in a fabric under some State.
//
// A sample draws flows and their hashes, routes them, and plays them in epochs:
// Algorithm 1 of the SWARM paper, with each flow's demand set by its window.
// Every state meets the same draws, so differences come from the states.
package clp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// Estimator samples the performance of states of one fabric under one demand. It is safe for concurrent use.
type Estimator struct {
	opts   Options
	demand *traffic.Demand
	topo   *fabric.Topology
	stats  []statistic

	sizes   sizes
	delay   []float32 // by link
	healthy *view
	rtt     float64 // propagation, of a typical flow
	hosts   *hosts
	scopes  []Scope
	time    timeline
	strata  []*stratum

	views   memo[*view]   // by the state's key
	stages  memo[[]*view] // by the state's key, then by stratum
	shelf   shelf
	workers sync.Pool
}

// Samples holds one state's values, by scope, metric and sample. A metric of no flows is 0.
type Samples [][][]float64

// New prepares an estimator. The sites are the switches at which failures lie: each
// adds scopes, and on a large fabric they are where flows are simulated in full.
func New(demand *traffic.Demand, sites []fabric.Node, opts Options) (*Estimator, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	if len(opts.Metrics) == 0 {
		opts.Metrics = []Metric{FCTP99, ThroughputP1, ThroughputAvg}
	}
	opts.RoutingSamples, opts.Workers = cmp.Or(opts.RoutingSamples, 1), cmp.Or(opts.Workers, runtime.GOMAXPROCS(0))
	e := &Estimator{opts: opts, demand: demand, topo: demand.Topology(), sizes: newSizes(demand.Profile().Sizes.Points())}
	e.shelf.takes = map[int]*take{}
	e.workers.New = func() any { return &worker{Estimator: e} }
	for _, m := range opts.Metrics {
		stat, err := m.parse()
		if err != nil {
			return nil, err
		}
		e.stats = append(e.stats, stat)
	}
	for l := range fabric.LinkID(e.topo.NumLinks()) {
		e.delay = append(e.delay, float32(e.topo.Link(l).Delay))
	}
	var err error
	if e.scopes, err = scopesOf(e.topo, sites); err != nil {
		return nil, err
	}
	e.healthy = e.viewOf(e.topo.Healthy())
	typical := e.survey()
	e.rtt = typical.rtt
	if e.hosts, err = newHosts(demand.Profile(), opts.Tables); err != nil {
		return nil, err
	}
	if e.time, err = e.newTimeline(typical); err != nil {
		return nil, err
	}
	e.strata, err = e.stratify()
	return e, err
}

// Scopes lists the sets of flows that are measured: the fabric, each site's pod, and each site, none twice.
func (e *Estimator) Scopes() []Scope { return e.scopes }

// Warnings says where a state lies outside the transport tables.
func (e *Estimator) Warnings(s *fabric.State) []string {
	worst := 0.0
	for h := range fabric.Hop(2 * e.topo.NumLinks()) {
		if s.Live(h.Link()) {
			worst = max(worst, s.Drop(h))
		}
	}
	return e.hosts.outside(worst, e.rtt)
}

// Sample estimates each state on the samples numbered from from to to-1. A value depends on the
// seed, the sample's number and the state, and never on the other states or on how calls are split.
// The estimator keeps each state's link loads, and up to 64 MB of flows, for later calls.
func (e *Estimator) Sample(ctx context.Context, states []*fabric.State, from, to int) ([]Samples, error) {
	if from < 0 || to < from {
		return nil, fmt.Errorf("cannot take samples %d to %d", from, to)
	}
	out, stages := make([]Samples, len(states)), make([][]*view, len(states))
	err := e.inParallel(ctx, len(states), func(_ context.Context, i int) error {
		if states[i].Topology() != e.topo {
			return errors.New("the state is of another topology than the demand")
		}
		out[i], stages[i] = e.newSamples(to-from), e.stagesOf(states[i])
		return nil
	})
	if err != nil {
		return nil, err
	}
	jobs := e.split(len(states), from, to)
	err = e.inParallel(ctx, len(jobs), func(ctx context.Context, i int) error {
		w, j := e.workers.Get().(*worker), jobs[i]
		defer e.workers.Put(w)
		return w.sample(ctx, j.sample, stages[j.first:j.end], out[j.first:j.end], j.sample-from)
	})
	if err != nil {
		return nil, err
	}
	return out, nil
}

func (e *Estimator) inParallel(ctx context.Context, n int, do func(context.Context, int) error) error {
	group, inner := errgroup.WithContext(ctx)
	group.SetLimit(e.opts.Workers)
	for i := 0; i < n && inner.Err() == nil; i++ {
		group.Go(func() error { return do(inner, i) })
	}
	return cmp.Or(group.Wait(), ctx.Err())
}

func (e *Estimator) newSamples(n int) Samples {
	s := make(Samples, len(e.scopes))
	for i := range s {
		for range e.stats {
			s[i] = append(s[i], make([]float64, n))
		}
	}
	return s
}

// A job is one sample of a run of states, which share the drawing of its flows.
type job struct{ sample, first, end int }

// split makes a job of each sample, and splits the states too if workers would be idle otherwise.
func (e *Estimator) split(states, from, to int) (jobs []job) {
	if to == from {
		return nil
	}
	parts := min(states, (e.opts.Workers+to-from-1)/(to-from))
	for sample := from; sample < to; sample++ {
		for p := range parts {
			jobs = append(jobs, job{sample, p * states / parts, (p + 1) * states / parts})
		}
	}
	return jobs
}

// A memo computes each value once, however many ask for it at a time.
type memo[V any] struct{ sync.Map }

func (m *memo[V]) get(key string, compute func() V) V {
	once, _ := m.LoadOrStore(key, sync.OnceValue(compute))
	return once.(func() V)()
}
