package clp

import (
	"math"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

// A view is a state with its background load, which is worked out once for all samples.
type view struct {
	state   *fabric.State
	load    []float64 // by hop, in bytes a second
	classOf []int32   // by hop
	classes []class
}

// A class is links that could stand in for one another: alike in place, make and load.
type class struct {
	place    uint64 // the tier and the direction
	capacity float64
	buffer   float64
	fullness int
}

func (e *Estimator) viewOf(s *fabric.State) *view {
	return e.views.get(s.Key(), func() *view { return e.newView(s) })
}

func (e *Estimator) newView(s *fabric.State) *view {
	v := &view{state: s, load: e.demand.Loads(s)}
	v.classOf = make([]int32, len(v.load))
	known := map[class]int32{}
	var last [2]struct {
		class
		load float64
		id   int32
	}
	for i := range v.load {
		v.load[i] /= 8
		id := fabric.Hop(i).Link()
		link := e.topo.Link(id)
		c := class{place: uint64(2*(e.topo.Tier(link.Ends[0])+1) + i&1), capacity: s.Capacity(id) / 8, buffer: float64(link.Buffer)}
		// Neighbours in the file are mostly twins, which spares the logarithm and the map.
		previous := &last[i&1]
		if previous.class != c || previous.load != v.load[i] {
			previous.class, previous.load = c, v.load[i]
			c.fullness = fullness(v.load[i] / max(c.capacity, 1))
			if _, ok := known[c]; !ok {
				known[c], v.classes = int32(len(v.classes)), append(v.classes, c)
			}
			previous.id = known[c]
		}
		v.classOf[i] = previous.id
	}
	return v
}

// fullness bins utilisation, finest where performance is most sensitive to it: just below 1.
func fullness(utilisation float64) int {
	const full = 0.97
	return int(math.Round(3*math.Log2(1/(1-min(utilisation, full))) + 8*math.Log2(max(utilisation/full, 1))))
}

// through is the bytes a second that enter a switch.
func (v *view) through(sw fabric.Node) (sum float64) {
	t := v.state.Topology()
	for _, l := range t.LinksOf(sw) {
		if h := l.Up(); t.Into(h) == sw {
			sum += v.load[h]
		} else {
			sum += v.load[l.Down()]
		}
	}
	return sum
}
