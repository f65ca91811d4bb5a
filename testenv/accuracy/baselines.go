package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/swarm-rank/swarm/pkg/baseline"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/testenv/internal/manual"
	"github.com/swarm-rank/swarm/testenv/internal/testbed"
)

// groups are the paper's three scenarios, by how their cases' names start.
var groups = []struct{ prefix, title string }{
	{"s1-", "Scenario 1: lossy links"}, {"s2-", "Scenario 2: a link at half capacity"}, {"s3-", "Scenario 3: a lossy ToR"},
}

// panel is every policy on one group under one comparator. swarm comes first.
type panel struct {
	group, comparator string
	cards             []card
}

func policyNames() []string {
	names := []string{"swarm"}
	for _, p := range baseline.All() {
		names = append(names, p.Name)
	}
	return names
}

func (s *study) baselines(ctx context.Context) (string, error) {
	var text []string
	var rows [][]panel
	for _, group := range groups {
		scenarios := slices.DeleteFunc(slices.Clone(s.paper), func(s scenario) bool { return !strings.HasPrefix(s.name, group.prefix) })
		row, err := s.panels(ctx, group.title, scenarios)
		if err != nil {
			return "", err
		}
		rows, text = append(rows, row), append(text, groupTable(row, len(scenarios)))
	}
	if s.plotPath != "" {
		if err := os.WriteFile(s.plotPath, plot(rows), 0o644); err != nil {
			return "", err
		}
	}
	return strings.Join(text, "\n"), nil
}

func (s *study) panels(ctx context.Context, title string, scenarios []scenario) (row []panel, _ error) {
	for _, c := range comparators {
		ours, err := score(ctx, scenarios, c, s.options)
		if err != nil {
			return nil, err
		}
		p := panel{title, c.name, []card{ours}}
		for _, policy := range baseline.All() {
			theirs, err := scorePolicy(policy, scenarios, c)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", policy.Name, err)
			}
			p.cards = append(p.cards, theirs)
		}
		row = append(row, p)
	}
	return row, nil
}

func (s scenario) state(mitigations []fabric.Mitigation) (*fabric.State, error) {
	return s.folder.Demand.Topology().Apply(s.incident.Failures, mitigations)
}

// measured finds the candidate that does to the fabric what a state does, whatever it is called.
func (s scenario) measured(state *fabric.State) (testbed.Metrics, bool) {
	for _, candidate := range s.incident.Candidates {
		if theirs, err := s.state(candidate.Mitigations); err == nil && theirs.Key() == state.Key() {
			m, ok := s.Candidates[candidate.Name]
			return m, ok
		}
	}
	return testbed.Metrics{}, false
}

// scorePolicy lets a policy meet the failures in turn, with nothing in force: it is not blamed for another's earlier choice.
func scorePolicy(policy baseline.Policy, scenarios []scenario, c comparator) (card card, _ error) {
	for _, s := range scenarios {
		set, err := policy.Decide(s.folder.Demand, ranking.Incident{Failures: s.incident.Failures})
		if err != nil {
			return card, err
		}
		state, err := s.state(set)
		if err != nil {
			return card, err
		}
		m, ok := s.measured(state)
		switch {
		case ok:
			card.penalties = append(card.penalties, c.penalty(m, s.Case))
		case s.folder.Demand.CutOff(state.Topology().Healthy(), state) != "":
			card.cutOff++
		default:
			return card, fmt.Errorf("%s: its choice, %v, was never measured", s.name, set)
		}
	}
	return card, nil
}

func groupTable(row []panel, cases int) string {
	t := manual.NewTable(fmt.Sprintf("%s (%d cases) | %s | %s | %s | Cuts a rack off", row[0].group, cases, row[0].comparator, row[1].comparator, row[2].comparator))
	for i, name := range policyNames() {
		for _, p := range row {
			name += fmt.Sprintf(" | %.1f%% / %.0f%%", 100*p.cards[i].mean(), 100*p.cards[i].worst())
		}
		t.Row("%s | %d", name, row[0].cards[i].cutOff)
	}
	return t.String()
}
