package ranking

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

// These bound the work that uncertain localisation makes.
const maxWorlds, maxSuspects = 16, 4

// A world puts every failure at one of its places.
type world struct {
	failures    []fabric.Failure
	probability float64
}

func placed(f fabric.Failure, s fabric.Suspect) fabric.Failure {
	f.Place, f.Places = s.Place, nil
	return f
}

// everywhere lists each failure at each of its likeliest places: those that get remedies and scopes.
func everywhere(failures []fabric.Failure) (all []fabric.Failure) {
	for _, f := range failures {
		places := slices.SortedStableFunc(slices.Values(suspects(f)), func(a, b fabric.Suspect) int { return cmp.Compare(b.Probability, a.Probability) })
		for _, s := range places[:min(len(places), maxSuspects)] {
			all = append(all, placed(f, s))
		}
	}
	return all
}

// worldsOf lists every combination of the failures' places, or a stratified draw of them if they are too many.
func worldsOf(failures []fabric.Failure, seed uint64) []world {
	worlds := []world{{probability: 1}}
	for _, f := range failures {
		if len(worlds)*len(suspects(f)) > maxWorlds {
			return drawWorlds(failures, maxWorlds, seed)
		}
		var next []world
		for _, w := range worlds {
			for _, s := range suspects(f) {
				next = append(next, world{append(slices.Clip(w.failures), placed(f, s)), w.probability * likelihood(f, s)})
			}
		}
		worlds = next
	}
	return worlds
}

// likelihood is a suspect's probability, scaled so that those of a failure add up to exactly 1.
func likelihood(f fabric.Failure, s fabric.Suspect) float64 {
	total := 0.0
	for _, other := range suspects(f) {
		total += float64(other.Probability)
	}
	return float64(s.Probability) / total
}

// drawWorlds is a Latin hypercube: each failure is at each place in its due share of n worlds.
func drawWorlds(failures []fabric.Failure, n int, seed uint64) []world {
	worlds, random := slices.Repeat([]world{{probability: 1 / float64(n)}}, n), rand.New(rand.NewPCG(seed, 0))
	for _, f := range failures {
		for w, stratum := range random.Perm(n) {
			left, places := (float64(stratum)+0.5)/float64(n), suspects(f)
			for len(places) > 1 && left > likelihood(f, places[0]) {
				left, places = left-likelihood(f, places[0]), places[1:]
			}
			worlds[w].failures = append(worlds[w].failures, placed(f, places[0]))
		}
	}
	return worlds
}
