package main

import (
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/testenv/internal/manual"
)

var referenceOptions = clp.Options{WholeFabric: true, ColdStart: true}

// A subject is one state of a fabric, measured around its failures.
type subject struct {
	demand *traffic.Demand
	state  *fabric.State
	sites  []fabric.Node
}

func newSubject(demand *traffic.Demand, failures []fabric.Failure, mitigations []fabric.Mitigation) (s subject, err error) {
	s.demand = demand
	for _, f := range failures {
		at, err := demand.Topology().Find(f.Place)
		if err != nil {
			return s, err
		}
		s.sites = append(s.sites, at.Switch)
	}
	s.state, err = demand.Topology().Apply(failures, mitigations)
	return s, err
}

// A measure is some samples of a subject, and the CPU seconds that each took.
type measure struct {
	clp.Samples
	scopes []clp.Scope
	cost   float64
}

func (b *bench) measure(s subject, options clp.Options, n int) (measure, error) {
	estimator, err := clp.New(s.demand, s.sites, options)
	if err != nil {
		return measure{}, err
	}
	began := cpuSeconds()
	samples, err := estimator.Sample(b.ctx, []*fabric.State{s.state}, 0, n)
	if err != nil {
		return measure{}, err
	}
	return measure{samples[0], estimator.Scopes(), (cpuSeconds() - began) / float64(n)}, nil
}

// against gives, for the first scope of each level, each metric's error and twice the standard error of that.
// Samples of the same flows are compared in pairs.
func (m measure) against(reference measure, sameFlows bool) string {
	var cells []string
	for scope := range m.scopes {
		if scope > 0 && m.scopes[scope].Level == m.scopes[scope-1].Level {
			continue
		}
		var errors []string
		for metric, got := range m.Samples[scope] {
			want := reference.Samples[scope][metric]
			variance := stat.Variance(got, nil)/float64(len(got)) + stat.Variance(want, nil)/float64(len(want))
			if sameFlows {
				variance = max(0, variance-2*stat.Covariance(got, want, nil)/float64(len(got)))
			}
			truth := stat.Mean(want, nil)
			errors = append(errors, fmt.Sprintf("%+.1f ±%.1f", 100*(stat.Mean(got, nil)/truth-1), 200*math.Sqrt(variance)/truth))
		}
		cells = append(cells, strings.Join(errors, ", "))
	}
	return strings.Join(cells, " | ")
}

const errorColumns = "Fabric | Pod | Switch"

// switches turns on one shortcut at a time.
func (b *bench) switches() (string, error) {
	const samples = 47
	demand, err := size(1024).demand()
	if err != nil {
		return "", err
	}
	s, err := newSubject(demand, slightLossFewUplinks.Failures, nil)
	if err != nil {
		return "", err
	}
	reference, err := b.measure(s, referenceOptions, samples)
	if err != nil {
		return "", err
	}
	table := manual.NewTable("Shortcut | Gain | " + errorColumns)
	for _, c := range []struct {
		name    string
		options clp.Options
	}{
		{"`solver: approximate`", clp.Options{WholeFabric: true, ColdStart: true, Approximate: true}},
		{"`warm_start: true`", clp.Options{WholeFabric: true}},
		{"`downscale: 4`", clp.Options{WholeFabric: true, ColdStart: true, Downscale: 4}},
		{"`locality: true`", clp.Options{ColdStart: true}},
		{"the default: locality and warm start", clp.Options{}},
	} {
		m, err := b.measure(s, c.options, samples)
		if err != nil {
			return "", err
		}
		table.Row("%s | %.1f | %s", c.name, reference.cost/m.cost, m.against(reference, c.options.WholeFabric && c.options.Downscale == 0))
	}
	return table.String(), nil
}

// reference times a part of --reference on three-failures at 16,384 servers: a few samples of the winner.
func (b *bench) reference() (string, error) {
	const timed, combinations = 12, 27
	demand, err := size(16384).demand()
	if err != nil {
		return "", err
	}
	began := cpuSeconds()
	result, err := ranking.Rank(b.ctx, demand.Topology(), demand.Profile(), threeFailures, unhurried())
	if err != nil {
		return "", err
	}
	cost, winner := cpuSeconds()-began, result.Ranking[0]
	s, err := newSubject(demand, threeFailures.Failures, winner.Mitigations)
	if err != nil {
		return "", err
	}
	local, err := b.measure(s, clp.Options{}, 47)
	if err != nil {
		return "", err
	}
	whole, err := b.measure(s, referenceOptions, timed)
	if err != nil {
		return "", err
	}
	needed := math.Ceil(float64(winner.Samples) * whole.varianceAtSites() / local.varianceAtSites())
	total := combinations * needed * whole.cost
	table := manual.NewTable("Gain for one sample | " + errorColumns)
	table.Row("%.0f | %s", whole.cost/local.cost, local.against(whole, false))
	return fmt.Sprintf("The default took %.1f CPU-seconds and gave its winner %d samples. A sample of the reference took %.2f, timed over %d.\n"+
		"To match the default's intervals at the failures' switches it needs %.0f samples of each of at least %d candidates:\n"+
		"%s CPU-seconds, or **%.0f times** the default.\n\n%s",
		cost, winner.Samples, whole.cost, timed, needed, combinations, thousands(total), total/cost, table), nil
}

// varianceAtSites is the geometric mean of the metrics' relative variances at the failures' switches.
func (m measure) varianceAtSites() float64 {
	var variances []float64
	for scope, metrics := range m.Samples {
		for _, column := range metrics {
			if mean, variance := stat.MeanVariance(column, nil); m.scopes[scope].Level == clp.Switch {
				variances = append(variances, variance/(mean*mean))
			}
		}
	}
	return stat.GeometricMean(variances, nil)
}

// unhurried is the default options with no deadline, so that a busy machine changes no result.
func unhurried() ranking.Options {
	options := ranking.DefaultOptions()
	options.Deadline = 0
	return options
}
