package clp

import (
	"math"
	"testing"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/fabric/clos"
	"github.com/swarm-rank/swarm/pkg/input"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func websearch(flowsPerSecond float64) *traffic.Profile {
	return &traffic.Profile{FlowsPerSecond: flowsPerSecond, Sizes: traffic.Sizes{Preset: "websearch"}}
}

func onPaperFabric(p *traffic.Profile) *traffic.Demand {
	return must(traffic.Bind(p, must(fabric.Load("../../testenv/truth/paper/topology.yaml"))))
}

// onLargeFabric has 32 servers a ToR, whose links are 30% full, and 8 uplinks, up to 60% full.
func onLargeFabric(pods, torsPerPod int) *traffic.Demand {
	build := clos.Build{ServersPerToR: 32, Links: fabric.Wire{Capacity: 40e9, Delay: 10e-6, Buffer: 1.5e6}, ServerLinks: fabric.Wire{Capacity: 20e9}}
	topo := must(fabric.New(must(build.ThreeTier(pods, torsPerPod, 8, torsPerPod))))
	return must(traffic.Bind(websearch(438*float64(topo.NumServers())), topo))
}

func between(a, b string) fabric.Place { return fabric.Place{Link: []string{a, b}} }

func loss(a, b string, rate input.Share) fabric.Failure {
	return fabric.Failure{Kind: fabric.Loss, Place: between(a, b), DropRate: rate}
}

func down(a, b string) fabric.Failure { return fabric.Failure{Kind: fabric.Down, Place: between(a, b)} }

func failed(d *traffic.Demand, failures ...fabric.Failure) *fabric.State {
	return must(d.Topology().Apply(failures, nil))
}

func estimator(d *traffic.Demand, opts Options, sites ...string) *Estimator {
	var nodes []fabric.Node
	for _, name := range sites {
		nodes = append(nodes, must(d.Topology().FindNode(name)))
	}
	return must(New(d, nodes, opts))
}

// The default metrics, by their index.
const fct, p1, avg = 0, 1, 2

// means averages some samples of a state, by scope and metric.
func means(t testing.TB, e *Estimator, s *fabric.State, samples int) (out [][]float64) {
	t.Helper()
	for i, scope := range must(e.Sample(t.Context(), []*fabric.State{s}, 0, samples))[0] {
		out = append(out, make([]float64, len(scope)))
		for m, values := range scope {
			for _, v := range values {
				out[i][m] += v / float64(samples)
			}
		}
	}
	return out
}

func off(got, want float64) float64 { return math.Abs(got/want - 1) }
