package symmetry

import (
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/fabric/clos"
	"github.com/swarm-rank/swarm/pkg/ranking"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func regular() fabric.Spec {
	return must(clos.Build{ServersPerToR: 2, Links: fabric.Wire{Capacity: 40e9, Delay: 10e-6, Buffer: 1.5e6}}.ThreeTier(3, 3, 2, 2))
}

// questions counts the distinct questions that a loss on each link in turn makes.
func questions(spec fabric.Spec) int {
	topo, seen := must(fabric.New(spec)), map[string]bool{}
	for l := range fabric.LinkID(len(spec.Links)) {
		incident := ranking.Incident{Failures: []fabric.Failure{{Kind: fabric.Loss, Place: topo.LinkPlace(l), DropRate: 0.05}}}
		mask := New(topo, incident.Failures)
		seen[mask.Topology.Hash()+string(must(json.Marshal(must(mask.Ask(incident)).Incident)))] = true
	}
	return len(seen)
}

func TestOnlyLinksThatAreAlikeMakeOneQuestion(t *testing.T) {
	if n := questions(regular()); n != 2 {
		t.Errorf("a regular Clos has two kinds of link, and gave %d questions", n)
	}
	// A rack with a server more tells its uplinks, its pod's other uplinks and its pod's links to the spine from the rest.
	uneven := regular()
	uneven.Servers[0].Count = new(3)
	if n := questions(uneven); n != 5 {
		t.Errorf("with one larger rack there are five kinds of link, and %d questions", n)
	}
}

func TestAMaskedFabricIsTheSameUnderOtherNames(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 20 {
		spec := regular()
		spec.Links[random.IntN(len(spec.Links))].Capacity = 10e9
		spec.Links = slices.Delete(spec.Links, 3, 4)
		topo := must(fabric.New(spec))
		place := topo.LinkPlace(fabric.LinkID(random.IntN(len(spec.Links))))
		incident := ranking.Incident{
			Failures:   []fabric.Failure{{Kind: fabric.Down, Place: place}},
			Candidates: []ranking.Candidate{{Name: `"off"`, Mitigations: []fabric.Mitigation{{Action: fabric.DisableLink, Place: place}}}},
		}
		mask := New(topo, incident.Failures)
		q, masked := must(mask.Ask(incident)), mask.Topology
		if masked.NumLinks() != topo.NumLinks() {
			t.Fatalf("%d links became %d", topo.NumLinks(), masked.NumLinks())
		}
		for l := range fabric.LinkID(masked.NumLinks()) {
			link := masked.Link(l)
			ends := []string{q.Reveal(masked.NodeName(link.Ends[0])), q.Reveal(masked.NodeName(link.Ends[1]))}
			if at, err := topo.Find(fabric.Place{Link: ends}); err != nil || topo.Link(at.Link).Wire != link.Wire {
				t.Fatalf("the masked link %v is no such link of the fabric: %v", ends, err)
			}
		}
		asked := q.Incident.Candidates[0]
		got := must(q.Answer(&ranking.Result{Ranking: []ranking.Entry{{Name: asked.Name, Mitigations: asked.Mitigations}}})).Ranking[0]
		if want := incident.Candidates[0]; got.Name != want.Name || !reflect.DeepEqual(got.Mitigations, want.Mitigations) {
			t.Errorf("%v came back as %v", want, got)
		}
	}
}

func TestWhatCannotBeRenamedHasNoMask(t *testing.T) {
	topo, doubled := must(fabric.New(regular())), regular()
	doubled.Links = append(doubled.Links, fabric.LinkSpec{Ends: doubled.Links[0].Ends})
	onServer := fabric.Failure{Kind: fabric.Down, Place: topo.LinkPlace(fabric.LinkID(topo.NumLinks() - 1))}
	unsure := fabric.Failure{Kind: fabric.Down, Places: []fabric.Suspect{{Place: topo.LinkPlace(0), Probability: 1}}}
	if New(must(fabric.New(doubled)), nil) != nil || New(topo, []fabric.Failure{onServer}) != nil || New(topo, []fabric.Failure{unsure}) != nil {
		t.Error("parallel links, a server's link or an unsure place got a mask")
	}
}
