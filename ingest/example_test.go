package ingest_test

import (
	"context"
	"fmt"
	"log"

	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/testenv/embedded"
)

// The stage runs until its context ends, which here is as soon as it has started.
func ExampleServe() {
	services, err := embedded.Start(embedded.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer services.Close()

	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	config := ingest.DefaultConfig()
	config.Alerts.Fabric = "dc1"
	config.Started = func() {
		fmt.Println("waiting for incidents")
		stop()
	}
	if err := ingest.Serve(ctx, services.Settings(), config); err != nil {
		log.Fatal(err)
	}
	// Output: waiting for incidents
}

func ExampleClient_Load() {
	services, err := embedded.Start(embedded.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer services.Close()

	topo, err := fabric.Load("../testenv/examples/paper/topology.yaml")
	if err != nil {
		log.Fatal(err)
	}
	profile := &traffic.Profile{FlowsPerSecond: 100, Sizes: traffic.Sizes{Preset: "websearch"}}
	client, err := ingest.Connect(context.Background(), services.Settings())
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()
	if err := client.Load(context.Background(), topo.Name(), topo, profile); err != nil {
		log.Fatal(err)
	}
	fmt.Println("loaded", topo.Name())
	// Output: loaded paper
}
