package fabric

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/swarm-rank/swarm/internal/syntax/document"
)

// State is a topology under some failures and mitigations. It stores only what
// differs, and works routes out when first asked. It is safe for concurrent use.
type State struct {
	topo        *Topology
	failures    []Failure
	mitigations []Mitigation

	// Two bits a link: whether it is out, and whether it is in worn.
	out, marked bitset
	worn        map[LinkID]wear
	switchOut   map[Node]bool

	wcmp    bool
	weights map[LinkID]int

	moves  map[Node]int // by moved server: its index in hosts
	hosts  [][]Node
	moveTo map[Node][]string // by switch, as the mitigation gave it

	router func() *router
}

// wear is what failures have done to a link. The zero value is a sound link.
type wear struct {
	drop [2]float64 // by direction, with the loss of the switch that it enters
	cut  float64    // the share of capacity that is gone
}

type bitset []uint64

func (b bitset) has(l LinkID) bool { return b[l>>6]&(1<<(l&63)) != 0 }
func (b bitset) add(l LinkID)      { b[l>>6] |= 1 << (l & 63) }

// Apply overlays failures and mitigations on the topology. Each failure needs one place.
func (t *Topology) Apply(failures []Failure, mitigations []Mitigation) (*State, error) {
	words := len(t.links)/64 + 1
	s := &State{
		topo: t, out: make(bitset, words), marked: make(bitset, words), worn: map[LinkID]wear{},
		switchOut: map[Node]bool{}, weights: map[LinkID]int{}, moves: map[Node]int{}, moveTo: map[Node][]string{},
	}
	s.router = sync.OnceValue(s.newRouter)
	for i, f := range failures {
		if err := s.fail(f); err != nil {
			return nil, document.At(err, "failures", i)
		}
	}
	checked := make([]Mitigation, len(mitigations))
	for i, m := range mitigations {
		var err error
		if checked[i], err = t.CheckMitigation(m); err != nil {
			return nil, document.At(err, "mitigations", i)
		}
		s.mitigate(checked[i])
	}
	s.mitigations = checked
	s.planMoves(checked)
	return s, nil
}

// Only is the state with just the failures and mitigations whose switch, or link's lower switch, is kept.
// WCMP, which has no place, stays if wcmp is set.
func (s *State) Only(keep func(sw Node) bool, wcmp bool) *State {
	elsewhere := func(p Place) bool { return !keep(s.topo.target(p).Switch) }
	only, _ := s.topo.Apply( // all have been checked
		slices.DeleteFunc(slices.Clone(s.failures), func(f Failure) bool { return elsewhere(f.Place) }),
		slices.DeleteFunc(slices.Clone(s.mitigations), func(m Mitigation) bool {
			return m.Action == WCMP && !wcmp || m.Action != WCMP && elsewhere(m.Place)
		}),
	)
	return only
}

// Healthy is the topology with nothing wrong and nothing in force.
func (t *Topology) Healthy() *State {
	s, _ := t.Apply(nil, nil) // only a failure or a mitigation can be wrong
	return s
}

// target resolves a place that has been checked.
func (t *Topology) target(p Place) Target {
	at, err := t.Find(p)
	if err != nil {
		panic(err)
	}
	return at
}

func (s *State) fail(f Failure) error {
	f, err := s.topo.CheckFailure(f)
	if err != nil {
		return err
	}
	if len(f.Places) > 0 {
		return errors.New("a state needs the failure at one of its places")
	}
	at := s.topo.target(f.Place)
	if s.failures = append(s.failures, f); f.Kind == Down {
		s.takeOut(at)
		return nil
	}
	for _, l := range s.linksAt(at) {
		w := s.worn[l]
		for dir, h := range []Hop{l.Up(), l.Down()} {
			if at.Link != NoLink || s.topo.into[h] == at.Switch {
				w.drop[dir] = either(w.drop[dir], float64(f.DropRate))
			}
		}
		if f.Kind == Capacity {
			w.cut = either(w.cut, 1-float64(f.Remaining))
		}
		s.worn[l] = w
		s.marked.add(l)
	}
	return nil
}

func either(p, q float64) float64 { return p + q - p*q }

func (s *State) linksAt(at Target) []LinkID {
	if at.Link == NoLink {
		return s.topo.attached[at.Switch]
	}
	return []LinkID{at.Link}
}

func (s *State) takeOut(at Target) {
	if at.Link == NoLink {
		s.switchOut[at.Switch] = true
	}
	for _, l := range s.linksAt(at) {
		s.out.add(l)
	}
}

func (s *State) mitigate(m Mitigation) {
	switch m.Action {
	case DisableLink, DrainSwitch:
		s.takeOut(s.topo.target(m.Place))
	case WCMP:
		s.wcmp = true
		for _, w := range m.Weights {
			s.weights[s.topo.target(w.Place).Link] = w.Weight
		}
	}
}

// Topology is the fabric under the overlay.
func (s *State) Topology() *Topology { return s.topo }

// Live reports whether a link can carry traffic.
func (s *State) Live(l LinkID) bool { return !s.out.has(l) }

// Capacity is what is left of a link, in bits a second and each direction. It is 0 if the link is out.
func (s *State) Capacity(l LinkID) float64 {
	switch full := float64(s.topo.links[l].Capacity); {
	case s.out.has(l):
		return 0
	case s.marked.has(l):
		return full * max(1-s.worn[l].cut, 1e-9)
	default:
		return full
	}
}

// Drop is the probability that a packet is lost on a hop or in the switch that it enters.
func (s *State) Drop(h Hop) float64 {
	if !s.marked.has(h.Link()) {
		return 0
	}
	return s.worn[h.Link()].drop[h&1]
}

// PathsLeft gives, by switch, the share of its paths up to the top of the fabric that are live.
func (s *State) PathsLeft() []float64 {
	t := s.topo
	live, all := make([]float64, len(t.tier)), make([]float64, len(t.tier))
	for _, sw := range slices.Backward(t.byTier) {
		for _, h := range t.rises[sw] {
			if next := t.into[h]; t.tier[next] > t.tier[sw] {
				all[sw] += all[next]
				if s.Live(h.Link()) {
					live[sw] += live[next]
				}
			}
		}
		if all[sw] == 0 {
			all[sw] = 1
			if !s.switchOut[sw] {
				live[sw] = 1
			}
		}
	}
	for sw := range live {
		live[sw] /= all[sw]
	}
	return live
}

// Key is equal for two states of one topology if they treat every flow alike by
// construction: a lossy link that is disabled, say, and the same link down.
func (s *State) Key() string {
	var key strings.Builder
	for i, word := range s.out {
		if word != 0 {
			fmt.Fprintf(&key, "%d:%x ", i, word)
		}
	}
	for _, l := range slices.Sorted(maps.Keys(s.worn)) {
		if s.Live(l) {
			fmt.Fprint(&key, l, s.worn[l])
		}
	}
	fmt.Fprint(&key, s.wcmp, s.weights, s.moves, s.moveTo) // maps print in key order
	return key.String()
}
