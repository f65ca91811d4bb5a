package testbed

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// Truth is what was measured on one fabric under one traffic profile.
type Truth struct {
	Healthy *Metrics        `json:"healthy,omitempty"`
	Cases   map[string]Case `json:"cases"`
}

// Case is one incident's candidates by name.
type Case struct {
	Candidates map[string]Metrics `json:"candidates"`
	Refused    []string           `json:"refused"` // they cut a rack off
}

// Spell returns the incident with its candidates listed, the playbook's if it has none. If names are given, it keeps
// just those. The incident must be canonical.
func Spell(ctx context.Context, demand *traffic.Demand, incident ranking.Incident, names []string) (ranking.Incident, error) {
	if len(incident.Candidates) == 0 {
		result, err := ranking.Rank(ctx, demand.Topology(), demand.Profile(), incident, ranking.DefaultOptions())
		if err != nil {
			return incident, err
		}
		for _, entry := range result.Ranking {
			incident.Candidates = append(incident.Candidates, ranking.Candidate{Name: entry.Name, Mitigations: entry.Mitigations})
		}
		incident.Also = nil // they were ranked with the others
	}
	all := slices.Concat(incident.Candidates, incident.Also)
	incident.Candidates, incident.Also = nil, nil
	var known []string
	for _, c := range all {
		if known = append(known, c.Name); len(names) == 0 || slices.Contains(names, c.Name) {
			incident.Candidates = append(incident.Candidates, c)
		}
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return incident, fmt.Errorf("there is no candidate %q, only %s", name, strings.Join(known, ", "))
		}
	}
	return incident, nil
}

// MeasureAll measures the candidates that each incident lists, and the healthy fabric if asked. It gives keep the
// results so far after each case, and returns them even with an error.
func (t *Testbed) MeasureAll(ctx context.Context, healthy bool, incidents map[string]ranking.Incident, keep func(Truth) error) (Truth, error) {
	truth := Truth{Cases: map[string]Case{}}
	if healthy {
		m, err := t.measure(ctx, "healthy", t.demand.Topology().Healthy())
		if err != nil {
			return truth, err
		}
		truth.Healthy = &m
		if err := keep(truth); err != nil {
			return truth, err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(incidents)) {
		c, err := t.measureCase(ctx, name, incidents[name])
		if err != nil {
			return truth, err
		}
		truth.Cases[name] = c
		if err := keep(truth); err != nil {
			return truth, err
		}
	}
	return truth, nil
}

func (t *Testbed) measureCase(ctx context.Context, name string, incident ranking.Incident) (Case, error) {
	c, topo := Case{Candidates: map[string]Metrics{}, Refused: []string{}}, t.demand.Topology()
	before, err := topo.Apply(incident.Failures, incident.Pinned)
	if err != nil {
		return c, fmt.Errorf("%s: %w", name, err)
	}
	for _, candidate := range incident.Candidates {
		state, err := topo.Apply(incident.Failures, slices.Concat(incident.Pinned, candidate.Mitigations))
		if err != nil {
			return c, fmt.Errorf("%s/%s: %w", name, candidate.Name, err)
		}
		if t.demand.CutOff(before, state) != "" {
			c.Refused = append(c.Refused, candidate.Name)
		} else if c.Candidates[candidate.Name], err = t.measure(ctx, name+"/"+candidate.Name, state); err != nil {
			return c, err
		}
	}
	return c, nil
}

// WriteTable prints a row for each state.
func (t Truth) WriteTable(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "STATE\tFCT P99\tFCT P50\tTHROUGHPUT P1\tTHROUGHPUT AVG\tFLOWS\tSTALLED")
	row := func(name string, m Metrics) {
		fmt.Fprintf(table, "%s\t%.4g ms\t%.4g ms\t%.4g Mb/s\t%.4g Mb/s\t%d\t%.1f%%\n",
			name, 1e3*m.FCTP99, 1e3*m.FCTP50, m.ThroughputP1/1e6, m.ThroughputAvg/1e6, m.Flows, 100*m.Stalled)
	}
	if t.Healthy != nil {
		row("healthy", *t.Healthy)
	}
	for _, name := range slices.Sorted(maps.Keys(t.Cases)) {
		c := t.Cases[name]
		for _, candidate := range slices.Sorted(maps.Keys(c.Candidates)) {
			row(name+"/"+candidate, c.Candidates[candidate])
		}
		for _, candidate := range c.Refused {
			fmt.Fprintf(table, "%s/%s\trefused: it cuts traffic off\n", name, candidate)
		}
	}
	return table.Flush()
}
