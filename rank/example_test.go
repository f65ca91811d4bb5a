package rank_test

import (
	"context"
	"fmt"
	"log"

	"github.com/swarm-rank/swarm/rank"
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
	config := rank.DefaultConfig()
	config.Ranking.Comparator = "priority-p1"
	config.Started = func() {
		fmt.Println("waiting for jobs")
		stop()
	}
	if err := rank.Serve(ctx, services.Settings(), config); err != nil {
		log.Fatal(err)
	}
	// Output: waiting for jobs
}
