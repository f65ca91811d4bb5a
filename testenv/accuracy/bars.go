package main

import (
	"context"
	"errors"
	"strings"

	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/testenv/internal/manual"
)

// barsTable scores every comparator, lists the misses below, and reports whether all bars were met.
func barsTable(ctx context.Context, scenarios []scenario, options ranking.Options) (text string, met bool, err error) {
	if len(scenarios) == 0 {
		return "", false, errors.New("there are no scenarios")
	}
	t, met := manual.NewTable("Comparator | "+cardHeader), true
	var misses []string
	for _, c := range comparators {
		card, err := score(ctx, scenarios, c, options)
		if err != nil {
			return "", false, err
		}
		t.Row("%s | %v", c.name, card)
		met, misses = met && card.meetsBars(), append(misses, card.misses...)
	}
	if len(misses) > 0 {
		t.WriteString("\nThe misses:\n\n- " + strings.Join(misses, "\n- ") + "\n")
	}
	return t.String(), met, nil
}

func (s *study) bars(ctx context.Context) (string, error) {
	text, _, err := barsTable(ctx, s.paper, s.options)
	return text, err
}

func (s *study) freshBars(ctx context.Context) (string, error) {
	text, _, err := barsTable(ctx, s.fresh, s.options)
	return text, err
}

// ablations takes away one part of the method at a time.
func (s *study) ablations(ctx context.Context) (string, error) {
	t := manual.NewTable("With | Comparator | " + cardHeader)
	for _, without := range []struct {
		name   string
		change func(*ranking.Options)
	}{
		{"One epoch", func(o *ranking.Options) { o.Simulator.Epoch = 3600 }},
		{"One sample", func(o *ranking.Options) { o.TrafficSamples = 1 }},
		{"No queueing delay", func(o *ranking.Options) { o.Simulator.Queueing = false }},
	} {
		options := s.options
		without.change(&options)
		for _, c := range comparators {
			card, err := score(ctx, s.paper, c, options)
			if err != nil {
				return "", err
			}
			t.Row("%s | %s | %v", without.name, c.name, card)
		}
	}
	return t.String(), nil
}
