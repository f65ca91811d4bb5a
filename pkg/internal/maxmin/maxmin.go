// Package maxmin shares links among flows max-min fairly, within each flow's demand.
package maxmin

import (
	"slices"

	"github.com/swarm-rank/swarm/pkg/internal/buffer"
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

	links      []Link
	members    []int32
	overloaded []level
	bands      bands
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
		slices.SortFunc(s.overloaded, byShare)
		for _, l := range s.overloaded {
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
	s.links = buffer.Zeros(s.links, n)
	links := s.links
	for i := range flows {
		f := &flows[i]
		f.Bottleneck = Unlimited
		rate := f.Rate
		for _, l := range f.Path {
			link := &links[l]
			link.Load += rate
			link.Flows++
		}
	}
}

// findOverloaded lists the links that are over capacity, and their flows in members.
func (s *Solver) findOverloaded(capacity []float64, flows []Flow) bool {
	s.overloaded = s.overloaded[:0]
	links, next := s.links, int32(1)
	for i := range links {
		if l := &links[i]; l.Load > capacity[i] {
			s.overloaded = append(s.overloaded, level{share: capacity[i] / float64(l.Flows), link: int32(i)})
			l.end = next
			next += l.Flows
		}
	}
	if len(s.overloaded) == 0 {
		return false
	}
	// Slot 0 takes the writes for the other links, which spares a branch that no predictor can learn.
	s.members = buffer.Resize(s.members, int(next))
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

// fill settles links in order of their fair share. Settling one only lowers rates, so
// the others' shares only rise, and a stale one is put right when its turn seems to have come.
func (s *Solver) fill(capacity []float64, flows []Flow) {
	s.bands.startAt(slices.MinFunc(s.overloaded, byShare).share)
	for _, l := range s.overloaded {
		s.bands.add(s.bands.of(l.share), l)
	}
	for s.bands.filled != 0 {
		band, levels := s.bands.takeLowest()
		due := heap(levels[:0])
		for _, l := range levels {
			if s.refresh(&l, band, capacity[l.link], flows) {
				due = append(due, l)
			}
		}
		for due.order(); len(due) > 0; {
			first := &due[0]
			if first.load == s.links[first.link].Load {
				s.lower(first.link, first.share, flows)
			} else if s.refresh(first, band, capacity[first.link], flows) {
				due.sink(0)
				continue
			}
			due = due.withoutFirst()
		}
	}
}

// refresh brings a level up to date, and reports whether it is still in its band. If not, it is filed in a later one or dropped.
func (s *Solver) refresh(l *level, band int, capacity float64, flows []Flow) bool {
	load := s.links[l.link].Load
	if load <= capacity*(1+1e-12) {
		return false
	}
	if load != l.load {
		l.share, l.load = s.waterLevel(*l, capacity, flows), load
	}
	if now := s.bands.of(l.share); now > band {
		s.bands.add(now, *l)
		return false
	}
	return true
}

func byShare(a, b level) int {
	switch {
	case a.share < b.share:
		return -1
	case a.share > b.share:
		return 1
	}
	return int(a.link - b.link)
}

func (s *Solver) flowsOn(link int32) []int32 {
	l := &s.links[link]
	return s.members[l.end-l.Flows : l.end]
}

// waterLevel is the rate to which an overloaded link must lower its faster flows.
func (s *Solver) waterLevel(from level, capacity float64, flows []Flow) float64 {
	members, share := s.flowsOn(from.link), from.share
	for before := len(members) + 1; ; {
		above, used := 0, 0.0
		for _, i := range members {
			rate := flows[i].Rate
			if used += min(rate, share); rate > share {
				above++
			}
		}
		if above == 0 || above >= before {
			return share
		}
		before, share = above, share+max(0, capacity-used)/float64(above)
		if above == 1 {
			return share
		}
	}
}

func (s *Solver) lower(link int32, share float64, flows []Flow) {
	links := s.links
	for _, i := range s.flowsOn(link) {
		if f := &flows[i]; f.Rate > share {
			cut := f.Rate - share
			for _, l := range f.Path {
				links[l].Load -= cut
			}
			f.Rate, f.Bottleneck = share, link
		}
	}
}
