package main

import (
	"encoding/xml"
	"math"
	"os"
	"testing"

	"github.com/swarm-rank/swarm/pkg/baseline"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/testenv/internal/testbed"
)

func loadStudy(t *testing.T) *study {
	t.Helper()
	s, err := newStudy("../truth")
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestRankingsMeetTheBarsOnThePapersScenarios(t *testing.T) {
	if os.Getenv("SWARM_ACCURACY") == "" {
		t.Skip("this takes minutes: set SWARM_ACCURACY=1")
	}
	s := loadStudy(t)
	text, met, err := barsTable(t.Context(), s.paper, s.options)
	if t.Log("\n" + text); err != nil || !met {
		t.Errorf("a bar was missed (error %v)", err)
	}
}

func TestTheWinnerIsNarrowedMetricByMetric(t *testing.T) {
	measured := map[string]testbed.Metrics{
		"quickest":     {FCTP99: 1, ThroughputP1: 1, ThroughputAvg: 10},
		"nearly":       {FCTP99: 1.08, ThroughputP1: 2, ThroughputAvg: 8},
		"out of reach": {FCTP99: 1.16, ThroughputP1: 9, ThroughputAvg: 7},
	}
	for i, want := range []string{"nearly", "quickest", "out of reach"} {
		if got := comparators[i].winner(measured); got != want {
			t.Errorf("%s: %s won, want %s", comparators[i].name, got, want)
		}
	}
}

// The figures were worked out apart from this code, when the scenarios were measured.
func TestPenaltiesOfBaselinesMatchAnIndependentScorer(t *testing.T) {
	s := loadStudy(t)
	want := map[string][3]float64{"Operator-50": {0.35, 0.058, 0.24}, "Operator-75": {0.15, 0.008, 0.36}}
	for _, policy := range baseline.All() {
		for i, c := range comparators {
			card, err := scorePolicy(policy, s.paper, c)
			if want, known := want[policy.Name]; err != nil || known && math.Abs(card.mean()/want[i]-1) > 0.065 { // as rounded there
				t.Errorf("%s under %s: a mean penalty of %.4f (error %v), want %g", policy.Name, c.name, card.mean(), err, want[i])
			}
		}
	}
}

func TestTheBarsCanBeMetAndMissed(t *testing.T) {
	c := comparators[0]
	for name, test := range map[string]struct {
		bias     float64
		reversed bool
		met      bool
	}{"an oracle": {1, false, true}, "estimates 11% high": {1.11, false, false}, "choices of the last": {1, true, false}} {
		var card card
		for _, s := range loadStudy(t).paper {
			var entries []ranking.Entry
			for candidate, m := range s.Candidates {
				entry := ranking.Entry{Name: candidate, Impact: ranking.Impact{Metrics: map[string]ranking.Estimate{}}}
				for _, metric := range metrics {
					entry.Metrics[string(metric)] = ranking.Estimate{Mean: test.bias * m.Of(metric)}
				}
				if entries = append(entries, entry); (c.penalty(m, s.Case) > c.penalty(s.Candidates[entries[0].Name], s.Case)) == test.reversed {
					entries[0], entries[len(entries)-1] = entry, entries[0]
				}
			}
			if err := card.add(s, c, entries); err != nil {
				t.Fatal(err)
			}
		}
		if card.meetsBars() != test.met {
			t.Errorf("%s scored %v", name, card)
		}
	}
}

func TestOutput(t *testing.T) {
	if got := stretches([]point{{label: "1"}, {label: "2"}, {label: "3"}}, []string{"keep", "keep", "disable"}); got != "keep at 1 to 2; disable at 3" {
		t.Errorf("a sweep reads %q", got)
	}
	if err := xml.Unmarshal(plot([][]panel{{{"group", "comparator", []card{{penalties: []float64{0, 1.5}}}}}}), new(any)); err != nil {
		t.Errorf("the plot is not XML: %v", err)
	}
}
