package clp

import (
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/internal/draw"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// A flow is one transfer, before it is routed.
type flow struct {
	start, size float64
	key         uint64 // every later draw for the flow is a hash of this
	from, to    fabric.Node
}

func (f *flow) short() bool { return f.size <= ShortFlowBytes }

// The draws that are made from a flow's key.
const (
	drawPath = iota
	drawAckPath
	drawProtocol
	drawLoss
	drawMove
	drawStandIn
	drawCongestion
)

func (f *flow) draw(which uint64) uint64 { return draw.Mix(f.key, which) }

// sizes is the distribution of flow sizes, with the figures that lengths and loads are derived from.
type sizes struct {
	traffic.CDF
	mean, meanLong float64
	longFlows      float64 // share of the flows
	shortBytes     float64 // share of the bytes
	tail           float64 // nine tenths of the bytes are in flows no larger
}

func newSizes(cdf traffic.CDF) sizes {
	s := sizes{CDF: cdf, mean: cdf.Mean(), longFlows: 1 - cdf.Below(ShortFlowBytes)}
	const steps = 2000
	long := 0.0
	for i := range steps {
		size := cdf.Quantile(1 - s.longFlows*(float64(i)+0.5)/steps)
		if long*s.longFlows < 0.1*s.mean {
			s.tail = size
		}
		long += size / steps
	}
	s.meanLong, s.shortBytes = long, max(0, 1-long*s.longFlows/s.mean)
	return s
}

// A source draws the flows of a demand that have an end among some servers.
type source struct {
	sizes      traffic.CDF
	sides      [][2][]fabric.Node
	cumulative []float64 // flows a second, by entry of sides
}

// newSource draws all of the demand if near is nil.
func newSource(d *traffic.Demand, near func(server fabric.Node) bool) *source {
	src, sets := &source{sizes: d.Profile().Sizes.Points()}, d.Sets()
	inside, outside := slices.Clone(sets), make([][]fabric.Node, len(sets))
	for i := 0; near != nil && i < len(sets); i++ {
		inside[i] = nil
		for _, server := range sets[i] {
			if near(server) {
				inside[i] = append(inside[i], server)
			} else {
				outside[i] = append(outside[i], server)
			}
		}
	}
	for _, s := range d.Streams() {
		// Sides are drawn with the pairs of a server with itself, which are then skipped.
		perPair := s.FlowsPerSecond / s.Pairs
		src.add(inside[s.From], sets[s.To], perPair)
		src.add(outside[s.From], inside[s.To], perPair)
	}
	return src
}

func (s *source) add(from, to []fabric.Node, perPair float64) {
	if rate := perPair * float64(len(from)) * float64(len(to)); rate > 0 {
		s.sides, s.cumulative = append(s.sides, [2][]fabric.Node{from, to}), append(s.cumulative, s.rate()+rate)
	}
}

// rate is the draws a second: slightly more than the flows.
func (s *source) rate() float64 {
	if len(s.cumulative) == 0 {
		return 0
	}
	return s.cumulative[len(s.cumulative)-1]
}

// seeds fix a sample: traffic its flows, and routing their hashes and every other draw.
type seeds struct{ traffic, routing uint64 }

// each visits, in order, a random share of the flows that start before end. The flow is reused.
func (s *source) each(seed seeds, share, end float64, visit func(*flow)) {
	if s.rate() == 0 {
		return
	}
	stream := draw.Stream(seed.traffic)
	random, gap := rand.New(&stream), 1/(s.rate()*share)
	var f flow
	for {
		if f.start += gap * random.ExpFloat64(); f.start >= end {
			return
		}
		h := stream.Uint64()
		sides := &s.sides[0]
		if len(s.sides) > 1 {
			sides = &s.sides[sort.SearchFloat64s(s.cumulative, draw.Unit(stream.Uint64())*s.rate())]
		}
		f.from, f.to = sides[0][draw.Below(h, len(sides[0]))], sides[1][draw.Below(h<<32, len(sides[1]))]
		if f.from != f.to {
			f.size, f.key = max(1, s.sizes.Quantile(draw.Unit(stream.Uint64()))), draw.Mix(seed.routing, h)
			visit(&f)
		}
	}
}

// ends is where a flow runs in a state, once traffic has moved. A moved end draws among the hosts but the other end.
func (f *flow) ends(s *fabric.State) (from, to fabric.Node) {
	from = moved(s, f.from, f.to, f.draw(drawMove))
	return from, moved(s, f.to, from, draw.Mix(f.draw(drawMove), 1))
}

func moved(s *fabric.State, server, other fabric.Node, h uint64) fabric.Node {
	hosts, _ := s.MovedTo(server)
	for len(hosts) > 0 {
		if server = hosts[draw.Below(h, len(hosts))]; server != other || len(hosts) == 1 {
			break
		}
		h = draw.Mix(h, 0)
	}
	return server
}
