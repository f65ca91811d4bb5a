package publish_test

import (
	"context"
	"fmt"
	"log"

	"github.com/swarm-rank/swarm/publish"
	"github.com/swarm-rank/swarm/schemas"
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
	config := publish.DefaultConfig()
	config.Policy.Mode = schemas.Execute
	config.Policy.Guards.Protected = []string{"border-*"}
	config.Started = func() {
		fmt.Println("waiting for rankings")
		stop()
	}
	if err := publish.Serve(ctx, services.Settings(), config); err != nil {
		log.Fatal(err)
	}
	// Output: waiting for rankings
}
