package ranking_test

import (
	"context"
	"fmt"
	"log"

	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

func ExampleRank() {
	topo, err := fabric.Load("../../testenv/examples/paper/topology.yaml")
	if err != nil {
		log.Fatal(err)
	}
	profile, err := traffic.Load("../../testenv/examples/paper/traffic.yaml")
	if err != nil {
		log.Fatal(err)
	}
	incident := ranking.Incident{Failures: []fabric.Failure{
		{Kind: fabric.Loss, Place: fabric.Place{Link: []string{"B0", "A0"}}, DropRate: 0.05},
	}}

	options := ranking.DefaultOptions()
	options.Comparator = "priority-p1"
	result, err := ranking.Rank(context.Background(), topo, profile, incident, options)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Ranking[0].Mitigations)
	// Output: [disable-B0-A0]
}

// This comparator minds nothing but how far the slowest short flows lag behind the median one.
func ExampleComparator() {
	options := ranking.DefaultOptions()
	options.CustomComparator = &ranking.Comparator{Name: "fairness", Criteria: []ranking.Criterion{{
		Name:    "spread",
		Metrics: []clp.Metric{"fct_p99_s", "fct_p50_s"},
		Value:   func(means, _ []float64) float64 { return means[0] / means[1] },
		Tie:     0.1,
	}}}

	result := rankLossyLink(options)
	fmt.Println(result.Ranking[0].Name, "wins by", result.Comparator)
	// Output: disable-B0-A0 wins by fairness
}

// drainOnly is a playbook for a fabric whose automation can drain a switch, and do nothing else.
type drainOnly struct{}

func (drainOnly) Remedies(_ *fabric.Topology, f fabric.Failure) []fabric.Mitigation {
	upper := f.Switch
	if len(f.Link) > 0 {
		upper = f.Link[1]
	}
	return []fabric.Mitigation{{Action: fabric.DrainSwitch, Place: fabric.Place{Switch: upper}}}
}

func ExamplePlaybook() {
	options := ranking.DefaultOptions()
	options.CustomPlaybook = drainOnly{}

	for _, entry := range rankLossyLink(options).Ranking {
		fmt.Println(entry.Name)
	}
	// Unordered output:
	// drain-A0
	// none
}

// rankLossyLink ranks the incident of the example of Rank.
func rankLossyLink(options ranking.Options) *ranking.Result {
	topo := must(fabric.Load("../../testenv/examples/paper/topology.yaml"))
	profile := must(traffic.Load("../../testenv/examples/paper/traffic.yaml"))
	incident := must(ranking.ParseIncident("example", []byte("failures: [{kind: loss, link: [B0, A0], drop_rate: 5%}]"), topo))
	return must(ranking.Rank(context.Background(), topo, profile, incident, options))
}
