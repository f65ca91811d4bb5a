// Package maxmin shares links among flows max-min fairly, within each flow's demand.
package maxmin

import (
	"cmp"
	"slices"
)

// Unlimited is the Bottleneck of a flow that got all it asked for.
const Unlimited = -1

// Flow is one flow in a Solve.
type Flow struct {
	// Path indexes the capacities. It holds no link twice.
	Path []int32
	// Rate is the finite demand going in, and the share coming out.
	Rate float64
	// Bottleneck is set to the link that holds the flow below its demand.
	Bottleneck int32
}

// Link is what a Solve put on a link.
type Link struct {
	Load  float64
	Flows int32
	end   int32 // of the link's flows in members; 0 unless it is over capacity
}

// Solver keeps its buffers between solves, which then allocate nothing. The zero value is ready and exact.
type Solver struct {
	// Approximate visits each link once, in order of capacity per flow (Namyar et
	// al., NSDI 2024). Rates stay feasible, but room freed on an earlier link is lost.
	Approximate bool

	links   []Link
	members []int32
	heap    []level
}

// level is a lower bound on the fair share of a link.
type level struct {
	share float64
	link  int32
}

// Solve lowers each flow's rate to its max-min share, and returns the links' loads, valid until the next call.
//
// A link whose flows ask for less than it has cannot be a bottleneck, so after
// one pass over the paths only the others cost anything.
func (s *Solver) Solve(capacity []float64, flows []Flow) []Link {
	s.offer(len(capacity), flows)
	if !s.findOverloaded(capacity, flows) {
		return s.links
	}
	if s.Approximate {
		slices.SortFunc(s.heap, func(a, b level) int { return cmp.Or(cmp.Compare(a.share, b.share), cmp.Compare(a.link, b.link)) })
		for _, l := range s.heap {
			if s.links[l.link].Load > capacity[l.link] {
				s.lower(l.link, s.waterLevel(l, capacity[l.link], flows), flows)
			}
		}
		return s.links
	}
	s.fill(capacity, flows)
	return s.links
}

func (s *Solver) offer(n int, flows []Flow) {
	s.links = slices.Grow(s.links[:0], n)[:n]
	links := s.links
	clear(links)
	for i := range flows {
		f := &flows[i]
		f.Bottleneck = Unlimited
		for _, l := range f.Path {
			links[l].Load += f.Rate
			links[l].Flows++
		}
	}
}

// findOverloaded lists the links that are over capacity in heap, and their flows in members.
func (s *Solver) findOverloaded(capacity []float64, flows []Flow) bool {
	s.heap = s.heap[:0]
	links, next := s.links, int32(1)
	for i := range links {
		if l := &links[i]; l.Load > capacity[i] {
			s.heap = append(s.heap, level{capacity[i] / float64(l.Flows), int32(i)})
			l.end = next
			next += l.Flows
		}
	}
	if len(s.heap) == 0 {
		return false
	}
	// Slot 0 takes the writes for the other links, which spares a branch that no predictor can learn.
	s.members = slices.Grow(s.members[:0], int(next))[:next]
	members := s.members
	for i := range flows {
		for _, l := range flows[i].Path {
			end := links[l].end
			members[end] = int32(i)
			links[l].end = end + min(end, 1)
		}
	}
	return true
}

// fill settles links in order of their fair share. Settling one only lowers rates,
// so the others' shares only rise, and a stale one is found when it comes to the top.
func (s *Solver) fill(capacity []float64, flows []Flow) {
	for i := len(s.heap)/2 - 1; i >= 0; i-- {
		s.sink(i)
	}
	for len(s.heap) > 0 {
		if top := s.heap[0]; s.links[top.link].Load > capacity[top.link]*(1+1e-12) {
			top.share = s.waterLevel(top, capacity[top.link], flows)
			s.heap[0] = top
			if s.sink(0); s.heap[0].link != top.link {
				continue
			}
			s.lower(top.link, top.share, flows)
		}
		last := len(s.heap) - 1
		s.heap[0], s.heap = s.heap[last], s.heap[:last]
		s.sink(0)
	}
}

func (s *Solver) sink(i int) {
	h := s.heap
	for child := 2*i + 1; child < len(h); i, child = child, 2*child+1 {
		if child+1 < len(h) && h[child+1].share < h[child].share {
			child++
		}
		if h[i].share <= h[child].share {
			return
		}
		h[i], h[child] = h[child], h[i]
	}
}

func (s *Solver) flowsOn(link int32) []int32 {
	l := &s.links[link]
	return s.members[l.end-l.Flows : l.end]
}

// waterLevel is the rate to which an overloaded link must lower its faster flows.
func (s *Solver) waterLevel(from level, capacity float64, flows []Flow) float64 {
	members, share := s.flowsOn(from.link), from.share
	for before := len(members) + 1; ; {
		above, room := 0, capacity
		for _, i := range members {
			if rate := flows[i].Rate; rate > share {
				above++
			} else {
				room -= rate
			}
		}
		if above == 0 || above >= before {
			return share
		}
		before, share = above, max(share, room/float64(above))
		if above == 1 {
			return share
		}
	}
}

func (s *Solver) lower(link int32, share float64, flows []Flow) {
	for _, i := range s.flowsOn(link) {
		if f := &flows[i]; f.Rate > share {
			for _, l := range f.Path {
				s.links[l].Load -= f.Rate - share
			}
			f.Rate, f.Bottleneck = share, link
		}
	}
}
