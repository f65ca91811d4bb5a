package traffic_test

import (
	"fmt"
	"log"

	"github.com/swarm-rank/swarm/pkg/traffic"
)

func ExampleParse() {
	profile, err := traffic.Parse("traffic.yaml", []byte(`
flows_per_second: 1000
sizes: {cdf: [[0, 0], [100000, 0.9], [1000000, 1]]}
transport: {cubic: 75%, bbr: 25%}
`))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f Mb/s offered\n", profile.FlowsPerSecond*profile.Sizes.Points().Mean()*8/1e6)
	// Output: 800 Mb/s offered
}
