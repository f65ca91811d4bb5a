package ranking_test

import (
	"slices"
	"testing"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

const truthFolder = "../../testenv/truth/paper/"

// Failures on the paper's fabric, where each ToR (C) has two uplinks and so has each aggregation switch (B).
const (
	badSpineLink  = "{kind: loss, link: [B0, A0], drop_rate: 0.05}"
	badTorLink    = "{kind: loss, link: [C0, B1], drop_rate: 0.05}"
	slightTorLink = "{kind: loss, link: [C0, B1], drop_rate: 0.00005}"
)

// A bench is a fabric, its traffic and the options to rank with.
type bench struct {
	testing.TB
	topo    *fabric.Topology
	profile *traffic.Profile
	ranking.Options
}

var shared = ranking.NewCache()

// onPaper has a budget of 8 samples, which is enough for choices that are not close.
func onPaper(t testing.TB) *bench {
	t.Helper()
	b := &bench{TB: t, topo: must(fabric.Load(truthFolder + "topology.yaml")), profile: must(traffic.Load(truthFolder + "traffic.yaml")), Options: ranking.DefaultOptions()}
	b.TrafficSamples, b.Deadline, b.Cache = 8, 0, shared
	return b
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (b *bench) incident(text string) ranking.Incident {
	b.Helper()
	incident, err := ranking.ParseIncident("incident.yaml", []byte(text), b.topo)
	if err != nil {
		b.Fatal(err)
	}
	return incident
}

func (b *bench) rank(incident string) *ranking.Result {
	b.Helper()
	result, err := ranking.Rank(b.Context(), b.topo, b.profile, b.incident(incident), b.Options)
	if err != nil {
		b.Fatal(err)
	}
	return result
}

func (b *bench) entry(r *ranking.Result, name string) ranking.Entry {
	b.Helper()
	i := slices.Index(ranked(r), name)
	if i < 0 {
		b.Fatalf("%s is not among %v", name, ranked(r))
	}
	return r.Ranking[i]
}

func ranked(r *ranking.Result) (names []string) {
	for _, e := range r.Ranking {
		names = append(names, e.Name)
	}
	return names
}

func refused(r *ranking.Result) map[string]string {
	reasons := map[string]string{}
	for _, refusal := range r.Refused {
		reasons[refusal.Name] = refusal.Reason
	}
	return reasons
}
