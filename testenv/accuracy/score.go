package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/testenv/internal/testbed"
)

// comparator is the judge's own statement of a priority order: it shares no code with what it judges.
type comparator struct {
	name  string
	order [3]clp.Metric
}

var comparators = []comparator{
	{"priority-fct", [3]clp.Metric{clp.FCTP99, clp.ThroughputP1, clp.ThroughputAvg}},
	{"priority-avg", [3]clp.Metric{clp.ThroughputAvg, clp.FCTP99, clp.ThroughputP1}},
	{"priority-p1", [3]clp.Metric{clp.ThroughputP1, clp.ThroughputAvg, clp.FCTP99}},
}

// The bars. A choice whose penalty is over miss is a miss, and one case in 25 may be.
const tie, miss, maxMeanPenalty = 0.10, 0.30, 0.05

var (
	metrics        = comparators[0].order
	maxMedianError = [3]float64{0.20, 0.20, 0.10}
)

func worseBy(metric clp.Metric, m, best testbed.Metrics) float64 {
	if metric.LowerIsBetter() {
		return m.Of(metric)/best.Of(metric) - 1
	}
	return 1 - m.Of(metric)/best.Of(metric)
}

// winner narrows the measured candidates metric by metric, and takes the best of the rest on the first.
func (c comparator) winner(measured map[string]testbed.Metrics) string {
	left := slices.Sorted(maps.Keys(measured))
	bestOn := func(metric clp.Metric) string {
		return slices.MinFunc(left, func(a, b string) int { return cmp.Compare(worseBy(metric, measured[a], measured[b]), 0) })
	}
	for _, metric := range c.order {
		best := measured[bestOn(metric)]
		left = slices.DeleteFunc(left, func(name string) bool { return worseBy(metric, measured[name], best) > tie })
	}
	return bestOn(c.order[0])
}

// penalty is how much worse a choice measured than the case's winner, on the comparator's first metric.
func (c comparator) penalty(chosen testbed.Metrics, among testbed.Case) float64 {
	return max(0, worseBy(c.order[0], chosen, among.Candidates[c.winner(among.Candidates)]))
}

// scenario is one measured case.
type scenario struct {
	testbed.Case
	folder   *testbed.Folder
	name     string
	incident ranking.Incident
}

func loadScenarios(paths ...string) (all []scenario, _ error) {
	for _, path := range paths {
		folder, err := testbed.Open(path)
		if err != nil {
			return nil, err
		}
		if len(folder.Truth.Cases) == 0 {
			return nil, fmt.Errorf("%s has no measured cases", path)
		}
		for _, name := range slices.Sorted(maps.Keys(folder.Truth.Cases)) {
			incident, err := folder.Incident(name)
			if err != nil {
				return nil, err
			}
			all = append(all, scenario{folder.Truth.Cases[name], folder, name, incident})
		}
	}
	return all, nil
}

// card is how one policy did on some scenarios under one comparator.
type card struct {
	penalties []float64
	errors    [3][]float64 // of every candidate's estimates, by metric
	misses    []string
	cutOff    int // choices that cut a rack off, which have no penalty
}

// score ranks each scenario with the given options.
func score(ctx context.Context, scenarios []scenario, c comparator, options ranking.Options) (card card, _ error) {
	options.Comparator, options.Deadline = c.name, 0
	for _, s := range scenarios {
		result, err := ranking.Rank(ctx, s.folder.Demand.Topology(), s.folder.Demand.Profile(), s.incident, options)
		if err != nil {
			return card, fmt.Errorf("%s: %w", s.name, err)
		}
		if err := card.add(s, c, result.Ranking); err != nil {
			return card, fmt.Errorf("%s: %w", s.name, err)
		}
	}
	return card, nil
}

func (card *card) add(s scenario, c comparator, entries []ranking.Entry) error {
	if len(entries) != len(s.Candidates) || len(entries) == 0 {
		return fmt.Errorf("%d candidates were ranked, and %d measured", len(entries), len(s.Candidates))
	}
	for _, entry := range entries {
		measured, ok := s.Candidates[entry.Name]
		if !ok {
			return fmt.Errorf("%s was ranked, but not measured", entry.Name)
		}
		for i, metric := range metrics {
			card.errors[i] = append(card.errors[i], math.Abs(entry.Metrics[string(metric)].Mean/measured.Of(metric)-1))
		}
	}
	penalty := c.penalty(s.Candidates[entries[0].Name], s.Case)
	if card.penalties = append(card.penalties, penalty); penalty > miss {
		card.misses = append(card.misses, fmt.Sprintf("%s/%s under %s: chose %s, and %s measured best; penalty %.0f%%",
			s.folder.Demand.Topology().Name(), s.name, c.name, entries[0].Name, c.winner(s.Candidates), 100*penalty))
	}
	return nil
}

func (card card) mean() float64 { return stat.Mean(card.penalties, nil) }

func (card card) worst() float64 { return slices.Max(append(slices.Clone(card.penalties), 0)) }

func (card card) medianError(metric int) float64 {
	sorted := slices.Sorted(slices.Values(card.errors[metric]))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}

func (card card) meetsBars() bool {
	for i, limit := range maxMedianError {
		if !(card.medianError(i) <= limit) {
			return false
		}
	}
	return len(card.misses) <= max(1, len(card.penalties)/25) && card.mean() <= maxMeanPenalty
}

const cardHeader = "Misses | Mean penalty | Worst | Error: FCT p99 | Throughput p1 | Average | Bars"

// String fills the columns of cardHeader.
func (card card) String() string {
	return fmt.Sprintf("%d of %d | %.1f%% | %.0f%% | %.0f%% | %.0f%% | %.0f%% | %s", len(card.misses), len(card.penalties), 100*card.mean(), 100*card.worst(),
		100*card.medianError(0), 100*card.medianError(1), 100*card.medianError(2), map[bool]string{true: "met", false: "missed"}[card.meetsBars()])
}
