package weights

import (
	"math/rand/v2"
	"slices"
	"testing"
)

var web = Flows{MeanBits: 13.7e6, SegmentBits: 8 * 1448, RTT: 120e-6, MinRTO: 0.2}

func pair(utilisation, drop float64) []Uplink {
	sound := Uplink{Capacity: 40e9, Load: [2]float64{utilisation * 40e9, utilisation * 40e9}}
	lossy := sound
	lossy.Stall = web.Stall(drop)
	return []Uplink{lossy, sound}
}

func TestWeightsFollowLossAndLoad(t *testing.T) {
	share := func(utilisation, drop float64) float64 {
		w := Optimise(pair(utilisation, drop), 64)
		return float64(w[0]) / float64(w[0]+w[1])
	}
	if sound, light, heavy, slight := share(0.3, 0), share(0.1, 0.05), share(0.7, 0.05), share(0.7, 1e-5); sound != 0.5 || light > 0.02 || heavy < 0.28 || slight <= heavy {
		// At 70% the sound link can take no more than 1/1.4 of the traffic.
		t.Errorf("the lossy link's share is %.2f with no loss, %.2f at light load, %.2f at heavy load and %.2f if its loss is slight", sound, light, heavy, slight)
	}
	if w := Optimise(pair(0.3, 0.05), 1); w != nil {
		t.Errorf("a table of one entry holds %v", w)
	}
}

// Ratios that a small table cannot express make the greedy path miss a little: 5% is what it may lose.
func TestOptimiseIsNearTheBestOfAllWeights(t *testing.T) {
	const table = 24
	random := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		uplinks, utilisation := make([]Uplink, 3), 0.1+0.7*random.Float64()
		for i := range uplinks {
			capacity := 10e9 * float64(1+random.IntN(4))
			uplinks[i] = Uplink{capacity, [2]float64{utilisation * capacity, utilisation * capacity / 2}, web.Stall([]float64{0, 1e-4, 0.05}[random.IntN(3)])}
		}
		got := Optimise(uplinks, table)
		if slices.Min(got) < 1 || got[0]+got[1]+got[2] > table {
			t.Fatalf("weights %v do not fit a table of %d", got, table)
		}
		for a := 1; a < table; a++ {
			for b := 1; a+b < table; b++ {
				for c := 1; a+b+c <= table; c++ {
					if other := []int{a, b, c}; Cost(uplinks, got) > 1.05*Cost(uplinks, other) {
						t.Fatalf("%v costs %.3f but %v costs %.3f on %+v", got, Cost(uplinks, got), other, Cost(uplinks, other), uplinks)
					}
				}
			}
		}
	}
}
