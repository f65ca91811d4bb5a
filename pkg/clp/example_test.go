package clp_test

import (
	"context"
	"fmt"
	"log"

	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// Package ranking does this for every candidate. Here one sample compares two states.
func ExampleEstimator_Sample() {
	topo, err := fabric.Load("../../testenv/examples/paper/topology.yaml")
	if err != nil {
		log.Fatal(err)
	}
	demand, err := traffic.Bind(&traffic.Profile{FlowsPerSecond: 50, Sizes: traffic.Sizes{Preset: "websearch"}}, topo)
	if err != nil {
		log.Fatal(err)
	}
	lossy, err := topo.Apply([]fabric.Failure{{Kind: fabric.Loss, Place: fabric.Place{Switch: "B0"}, DropRate: 0.05}}, nil)
	if err != nil {
		log.Fatal(err)
	}
	estimator, err := clp.New(demand, nil, clp.Options{Metrics: []clp.Metric{clp.ThroughputP1}})
	if err != nil {
		log.Fatal(err)
	}
	samples, err := estimator.Sample(context.Background(), []*fabric.State{topo.Healthy(), lossy}, 0, 1)
	if err != nil {
		log.Fatal(err)
	}
	const scope, metric, sample = 0, 0, 0
	fmt.Println("the slowest flows lose over half:", samples[1][scope][metric][sample] < samples[0][scope][metric][sample]/2)
	// Output: the slowest flows lose over half: true
}
