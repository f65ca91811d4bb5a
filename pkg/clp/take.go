package clp

import (
	"sync"
	"unsafe"
)

// A scene is a stratum in a view. States that share one share its simulation.
type scene struct {
	stratum int
	view    *view
}

// A take is one sample's flows, and what has been played of them so far.
type take struct {
	casts    []cast              // by stratum
	outcomes map[scene][]outcome // by flow
}

func (t *take) bytes() (n int) {
	for _, c := range t.casts {
		n += cap(c.flows) * int(unsafe.Sizeof(flow{}))
	}
	for _, o := range t.outcomes {
		n += len(o) * int(unsafe.Sizeof(outcome{}))
	}
	return n
}

// unplayed lists the scenes of some states that have no outcomes yet, in the order of their first use.
func (t *take) unplayed(states [][]*view) (scenes []scene) {
	listed := map[scene]bool{}
	for _, views := range states {
		for stratum, v := range views {
			if s := (scene{stratum, v}); t.outcomes[s] == nil && !listed[s] {
				listed[s], scenes = len(views) > 1, append(scenes, s)
			}
		}
	}
	return scenes
}

// A shelf keeps takes between calls, since a race comes back to a sample with other
// states, which share most of its scenes. A take that does not fit is dropped.
type shelf struct {
	mu    sync.Mutex
	takes map[int]*take // by sample
	bytes int
}

const shelfBytes = 64 << 20

// borrow removes a sample's take, which is nil if the shelf has none.
func (s *shelf) borrow(sample int) *take {
	s.mu.Lock()
	defer s.mu.Unlock()
	t := s.takes[sample]
	if t != nil {
		s.bytes -= t.bytes()
		delete(s.takes, sample)
	}
	return t
}

// keep reports whether the shelf took t.
func (s *shelf) keep(sample int, t *take) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.takes[sample] != nil || s.bytes+t.bytes() > shelfBytes {
		return false
	}
	s.takes[sample], s.bytes = t, s.bytes+t.bytes()
	return true
}
