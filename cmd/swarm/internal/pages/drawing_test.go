package pages

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/fabric/clos"
)

func shapes(t *testing.T) map[string]*fabric.Topology {
	build := clos.Build{ServersPerToR: 2, Links: fabric.Wire{Capacity: 40e9, Delay: 10e-6, Buffer: 1.5e6}}
	all := map[string]*fabric.Topology{}
	add := func(name string) func(fabric.Spec, error) {
		return func(spec fabric.Spec, err error) {
			if err == nil {
				all[name], err = fabric.New(spec)
			}
			if err != nil {
				t.Fatal(err)
			}
		}
	}
	add("small")(build.ThreeTier(2, 2, 2, 2))
	add("one pod")(build.ThreeTier(1, 20, 4, 2))
	add("large")(build.ThreeTier(32, 16, 8, 16))
	add("leaf-spine")(build.LeafSpine(40, 16))
	add("one switch")(fabric.Spec{
		Fabric: "one", Defaults: build.Links, Switches: []fabric.SwitchSpec{{Name: "a"}},
		Servers: []fabric.ServerSpec{{Name: "s", Count: new(2), Uplinks: []string{"a"}}},
	}, nil)
	return all
}

func TestAnyFabricFitsWithEveryNodeInABoxAndEveryFailureMarked(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for name, topo := range shapes(t) {
		for _, count := range []int{0, 1, 3, 40} {
			var failures []fabric.Failure
			for range count {
				failures = append(failures, fabric.Failure{Kind: fabric.Down, Place: topo.LinkPlace(fabric.LinkID(random.IntN(topo.NumLinks())))})
			}
			p := newPicture(topo, failures, nil, nil)
			for i, slots := range []int{wideSlots, narrowSlots} {
				d, label := p.Drawings[i], fmt.Sprintf("%s, %d failures, %d slots", name, count, slots)
				if len(d.boxOf) != topo.NumSwitches()+topo.NumServers() || len(d.Badges)+p.Unmarked != count || d.Width > slots*(slotWidth+podGap)+2*margin {
					t.Errorf("%s: %d nodes in boxes, %d badges, %d px wide", label, len(d.boxOf), len(d.Badges), d.Width)
				}
				for j, b := range d.Boxes {
					overlaps := slices.ContainsFunc(d.Boxes[:j], func(o *box) bool { return o.Y == b.Y && max(o.X-b.X, b.X-o.X) < boxWidth })
					if overlaps || b.X < boxWidth/2 || b.X > d.Width-boxWidth/2 {
						t.Errorf("%s: %s overlaps another box or the edge", label, b.Title)
					}
				}
			}
		}
	}
}

func TestBothEndsOfAFailedLinkStayUnfolded(t *testing.T) {
	topo := shapes(t)["large"]
	for _, ends := range [][]string{{"tor17-9", "agg17-6"}, {"agg30-7", "spine7-15"}} {
		for _, d := range newPicture(topo, []fabric.Failure{{Kind: fabric.Down, Place: fabric.Place{Link: ends}}}, nil, nil).Drawings {
			for _, end := range ends {
				if !slices.ContainsFunc(d.Boxes, func(b *box) bool { return b.Title == end }) {
					t.Errorf("the %s drawing has no box for %s", d.Class, end)
				}
			}
		}
	}
}
