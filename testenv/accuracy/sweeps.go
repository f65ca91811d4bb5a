package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/fabric/clos"
	"github.com/swarm-rank/swarm/pkg/input"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/testenv/internal/manual"
)

func loss(rate input.Share, ends ...string) fabric.Failure {
	return fabric.Failure{Kind: fabric.Loss, Place: fabric.Place{Link: ends}, DropRate: rate}
}

// disabling is the candidate that takes these failures' links out.
func disabling(name string, failures ...fabric.Failure) ranking.Candidate {
	c := ranking.Candidate{Name: name}
	for _, f := range failures {
		c.Mitigations = append(c.Mitigations, fabric.Mitigation{Action: fabric.DisableLink, Place: f.Place})
	}
	return c
}

func (s *study) rank(ctx context.Context, topo *fabric.Topology, profile traffic.Profile, incident ranking.Incident, c comparator) (*ranking.Result, error) {
	options := s.options
	options.Comparator, options.Deadline = c.name, 0
	return ranking.Rank(ctx, topo, &profile, incident, options)
}

// point is one step of a sweep over a lossy ToR uplink of the paper's fabric.
type point struct {
	label string
	drop  input.Share
	flows float64 // a second
}

func (s *study) flips(ctx context.Context) (string, error) {
	var byDrop, byArrivals []point
	for _, drop := range []input.Share{0.00005, 0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1} {
		byDrop = append(byDrop, point{drop.String(), drop, 100})
	}
	for flows := 20.0; flows <= 200; flows += 20 {
		byArrivals = append(byArrivals, point{fmt.Sprint(flows), 0.05, flows})
	}
	t := manual.NewTable("Comparator | By drop rate, at 100 flows/s | By flows/s, at 5% loss")
	for _, c := range comparators {
		first, err := s.sweep(ctx, c, byDrop)
		if err != nil {
			return "", err
		}
		second, err := s.sweep(ctx, c, byArrivals)
		if err != nil {
			return "", err
		}
		t.Row("%s | %s | %s", c.name, first, second)
	}
	return t.String(), nil
}

func (s *study) sweep(ctx context.Context, c comparator, points []point) (string, error) {
	demand := s.paper[0].folder.Demand
	var choices []string
	for _, p := range points {
		profile, failure := *demand.Profile(), loss(p.drop, "C0", "B1")
		profile.FlowsPerSecond = p.flows
		incident := ranking.Incident{Failures: []fabric.Failure{failure}, Candidates: []ranking.Candidate{disabling("keep"), disabling("disable", failure)}}
		result, err := s.rank(ctx, demand.Topology(), profile, incident, c)
		if err != nil {
			return "", err
		}
		choices = append(choices, result.Ranking[0].Name)
	}
	return stretches(points, choices), nil
}

// stretches names each run of equal choices, as in "keep at 20 to 60; disable at 80".
func stretches(points []point, choices []string) string {
	var runs []string
	for from, to := 0, 0; from < len(points); from = to {
		for to < len(points) && choices[to] == choices[from] {
			to++
		}
		run := choices[from] + " at " + points[from].label
		if to-from > 1 {
			run += " to " + points[to-1].label
		}
		runs = append(runs, run)
	}
	return strings.Join(runs, "; ")
}

// twoLinks is the case of the paper's ns-3 simulation. The paper gives no load, so there are several.
func (s *study) twoLinks(ctx context.Context) (string, error) {
	const servers, speed = 128, 20e9
	spec, err := clos.Build{ServersPerToR: 4, Links: fabric.Wire{Capacity: speed, Delay: 100e-6, Buffer: 7.5e6}}.ThreeTier(8, 4, 4, 4)
	if err != nil {
		return "", err
	}
	topo, err := fabric.New(spec)
	if err != nil {
		return "", err
	}
	mild, worse := loss(0.00005, "tor0-0", "agg0-0"), loss(0.005, "agg0-1", "spine1-0")
	incident := ranking.Incident{Failures: []fabric.Failure{mild, worse}, Candidates: []ranking.Candidate{
		disabling("none"), disabling("the worse", worse), disabling("the milder", mild), disabling("both", mild, worse)}}
	t := manual.NewTable("Sizes | Load | priority-fct disables | Decided by | priority-avg disables | priority-p1 disables")
	for _, preset := range []string{"websearch", "hadoop"} {
		for _, load := range []input.Share{0.3, 0.6, 0.9} {
			profile := traffic.Profile{Sizes: traffic.Sizes{Preset: preset}, Transport: map[string]input.Share{"dctcp": 1}}
			profile.FlowsPerSecond = float64(load) * servers * speed / 8 / profile.Sizes.Points().Mean()
			row := fmt.Sprint(preset, " | ", load)
			for _, c := range comparators {
				result, err := s.rank(ctx, topo, profile, incident, c)
				if err != nil {
					return "", err
				}
				if row += " | " + result.Ranking[0].Name; c.order[0] == clp.FCTP99 {
					row += " | " + decidedBy(result.Decided)
				}
			}
			t.Row("%s", row)
		}
	}
	return t.String(), nil
}

func decidedBy(d ranking.Decider) string {
	if d.Metric == "" {
		return "a tie: the fewest changes"
	}
	return d.Metric + " in " + d.Scope
}
