// Command client ranks one failure through the library. check-install.sh builds it in a module of its own.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

func main() {
	topo, err := fabric.Load(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	profile, err := traffic.Load(os.Args[2])
	if err != nil {
		log.Fatal(err)
	}
	loss := fabric.Failure{Kind: fabric.Loss, Place: fabric.Place{Link: []string{"C0", "B1"}}, DropRate: 0.05}
	result, err := ranking.Rank(context.Background(), topo, profile, ranking.Incident{Failures: []fabric.Failure{loss}}, ranking.DefaultOptions())
	if err != nil {
		log.Fatal(err)
	}
	for _, mitigation := range result.Ranking[0].Mitigations {
		fmt.Println("best:", mitigation.Action)
	}
}
