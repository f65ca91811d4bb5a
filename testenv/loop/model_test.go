package loop_test

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/internal/sets"
	"github.com/swarm-rank/swarm/internal/store"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/rank"
	"github.com/swarm-rank/swarm/schemas"
)

var start = time.Date(2026, 1, 5, 0, 0, 0, 0, time.UTC)

// lightLoad fills each uplink of the lab to 16%, and 3,000 flows a second fill it to 48%.
const lightLoad = "{flows_per_second: 1000, sizes: {cdf: [[0, 0], [4000000, 1]]}}"

func loadTopology(t testing.TB, name string) *fabric.Topology {
	t.Helper()
	topo, err := fabric.Load("testdata/topologies/" + name + ".yaml")
	if err != nil {
		t.Fatal(err)
	}
	return topo
}

func parseProfile(t testing.TB, text string) *traffic.Profile {
	t.Helper()
	profile, err := traffic.Parse("profile", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return profile
}

// model ranks by a formula instead of the estimator, so that these tests pin the loop's rules and not its estimates.
// It tries every combination of the mitigations that the failures suggest.
type model struct {
	catalog    *store.Memory
	confidence float64
	outOfTime  bool
	// reckless keeps the candidates that cut a rack off, so that only the guards stand in their way.
	reckless bool
}

func (m *model) rank(ctx context.Context, job schemas.Job) (schemas.Ranking, error) {
	topo, _ := m.catalog.Topology(ctx, job.Topology)
	profile, _ := m.catalog.Traffic(ctx, job.Traffic)
	demand, err := traffic.Bind(profile, topo)
	if err != nil {
		return schemas.Ranking{Job: job, Error: err.Error()}, nil
	}
	incident, err := rank.Incident(job).Canonical(topo)
	if err != nil {
		return schemas.Ranking{}, err
	}
	result := &ranking.Result{Comparator: "model", Reason: "It costs least.", DeadlineHit: m.outOfTime, Refused: []ranking.Refusal{}}
	given, _ := topo.Apply(incident.Failures, incident.Pinned)
	costs, standing := map[string]float64{}, nameOf(incident.Standing(topo))
	for _, set := range combinations(incident.Pinned, options(topo, incident)) {
		state, _ := topo.Apply(incident.Failures, set)
		name := nameOf(set)
		if cut := demand.CutOff(given, state); cut != "" && (!m.reckless || name == standing) {
			result.Refused = append(result.Refused, ranking.Refusal{Name: name, Reason: cut})
			continue
		}
		costs[name] = cost(demand, state, set)
		result.Ranking = append(result.Ranking, ranking.Entry{Name: name, Mitigations: set, Standing: name == standing, Confidence: m.confidence})
	}
	for i, e := range result.Ranking {
		if result.Ranking[i].Gain = 1; costs[standing] > 0 {
			result.Ranking[i].Gain = 1 - costs[e.Name]/costs[standing]
		}
	}
	slices.SortStableFunc(result.Ranking, func(a, b ranking.Entry) int { return cmp.Compare(costs[a.Name], costs[b.Name]) })
	return schemas.Ranking{Job: job, Result: result}, nil
}

func options(topo *fabric.Topology, incident ranking.Incident) (all []fabric.Mitigation) {
	add := func(m fabric.Mitigation) {
		if !sets.Contains(slices.Concat(all, incident.Pinned, incident.Forbidden), m) {
			all = append(all, m)
		}
	}
	for _, m := range incident.Standing(topo) {
		add(m)
	}
	for _, f := range incident.Failures {
		switch at, _ := topo.Find(f.Place); {
		case f.Kind == fabric.Capacity:
			add(fabric.Mitigation{Action: fabric.WCMP})
		case f.Kind == fabric.Loss && at.Link != fabric.NoLink:
			add(fabric.Mitigation{Action: fabric.DisableLink, Place: f.Place})
		case f.Kind == fabric.Loss && topo.Tier(at.Switch) == 0:
			add(fabric.Mitigation{Action: fabric.MoveTraffic, Place: f.Place})
		case f.Kind == fabric.Loss:
			add(fabric.Mitigation{Action: fabric.DrainSwitch, Place: f.Place})
		}
	}
	return all
}

func combinations(always, options []fabric.Mitigation) [][]fabric.Mitigation {
	choices := [][]fabric.Mitigation{append([]fabric.Mitigation{}, always...)}
	for _, m := range options {
		for _, set := range choices {
			choices = append(choices, append(slices.Clone(set), m))
		}
	}
	return choices
}

// cost grows with the share of the traffic that is dropped, with links that are over 60% full, and a little with each mitigation.
func cost(demand *traffic.Demand, state *fabric.State, set []fabric.Mitigation) float64 {
	profile := demand.Profile()
	offered := 8 * profile.FlowsPerSecond * profile.Sizes.Points().Mean()
	dropped, fullest := 0.0, 0.0
	for h, load := range demand.Loads(state) {
		if hop := fabric.Hop(h); load > 1 && state.Live(hop.Link()) {
			dropped += load / offered * state.Drop(hop)
			fullest = max(fullest, load/state.Capacity(hop.Link()))
		}
	}
	total := 1 + 100*dropped + 10*max(0, fullest-0.6) + 0.001*float64(len(set))
	return float64(int64(total*1e9)) / 1e9 // so that symmetric candidates tie exactly
}

func nameOf(set []fabric.Mitigation) string {
	return cmp.Or(strings.Join(slices.Sorted(slices.Values(words(set))), "+"), "none")
}

func words[T any](list []T) (all []string) {
	for _, item := range list {
		all = append(all, fmt.Sprint(item))
	}
	return all
}
