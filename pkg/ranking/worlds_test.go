package ranking

import (
	"fmt"
	"math"
	"testing"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

func TestWorldsGiveEachPlaceItsShareAndStayFew(t *testing.T) {
	for _, count := range []int{1, 4, 20} {
		var failures []fabric.Failure
		for i := range count {
			failures = append(failures, fabric.Failure{Kind: fabric.Down, Places: []fabric.Suspect{
				{Place: fabric.Place{Switch: fmt.Sprint("likely", i)}, Probability: 0.75}, {Place: fabric.Place{Switch: "other"}, Probability: 0.25}}})
		}
		worlds, shares := worldsOf(failures, 1), map[string]float64{}
		for _, w := range worlds {
			for _, f := range w.failures {
				shares[f.Switch] += w.probability
			}
		}
		for i := range count {
			if share := shares[fmt.Sprint("likely", i)]; math.Abs(share-0.75) > 1e-9 || len(worlds) > maxWorlds {
				t.Errorf("of %d failures, number %d is at its likely place in a share %v of %d worlds", count, i, share, len(worlds))
			}
		}
	}
}
