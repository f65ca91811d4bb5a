package ranking

import (
	"fmt"
	"slices"
	"strings"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

// An entrant is a candidate that a trial has admitted.
type entrant struct {
	name string
	set  set
	// listed says that the incident names it, so it is ranked whatever else is.
	listed bool
	// hidden is a standing set that the incident does not list: others are measured against it, but it is not ranked.
	hidden bool
	*network
}

// offer enters one of the playbook's sets, and reports whether it is connected.
// Of the sets that give the same network, the trial keeps the preferred one.
func (t *trial) offer(s set) bool {
	net, reason := t.admit(s)
	if net == nil {
		t.refusals = append(t.refusals, Refusal{s.name(), reason})
		return false
	}
	e := entrant{set: s, network: net}
	switch i := slices.IndexFunc(t.entrants, func(other entrant) bool { return other.network == net }); {
	case i < 0:
		t.entrants = append(t.entrants, e)
	case slices.Compare(t.burden(s), t.burden(t.entrants[i].set)) < 0:
		t.entrants[i] = e
	}
	return true
}

// list enters or refuses a candidate that the incident names. It comes after every offer.
func (t *trial) list(c Candidate) {
	if net, reason := t.admit(c.Mitigations); net == nil {
		t.listedRefusals = append(t.listedRefusals, Refusal{c.Name, reason})
	} else {
		t.entrants = append(t.entrants, entrant{name: c.Name, set: c.Mitigations, listed: true, network: net})
	}
}

// standingEntrant finds the standing set. It is -1 if that cuts a rack off.
func (t *trial) standingEntrant() int {
	key := t.standing.key()
	return slices.IndexFunc(t.entrants, func(e entrant) bool { return e.set.key() == key })
}

// admit returns the network that a set gives, or why it is refused.
func (t *trial) admit(s set) (*network, string) {
	if reason := t.breach(s); reason != "" {
		return nil, reason
	}
	states := t.states(s)
	var keys []string
	for _, state := range states {
		keys = append(keys, state.Key())
	}
	key := strings.Join(keys, "\n")
	if t.networks[key] == nil {
		if reason := t.cutOff(states); reason != "" {
			return nil, reason
		}
		t.networks[key] = &network{key: key, states: states}
	}
	return t.networks[key], ""
}

// cutOff says what traffic some states sever that the failures and the pinned mitigations alone do not.
func (t *trial) cutOff(states []*fabric.State) string {
	for w, before := range t.states(t.pinned) {
		if reason := t.demand.CutOff(before, states[w]); reason != "" {
			return reason
		}
	}
	return ""
}

// apply gives a set's state in each world.
func (t *trial) apply(s set) []*fabric.State {
	states := make([]*fabric.State, len(t.worlds))
	for w, world := range t.worlds {
		var err error
		if states[w], err = t.topo.Apply(world.failures, s); err != nil {
			panic(err) // all are canonical
		}
	}
	return states
}

// states is apply, remembered so that routes are worked out once.
func (t *trial) states(s set) []*fabric.State {
	key := s.key()
	if t.applied[key] == nil {
		t.applied[key] = t.apply(s)
	}
	return t.applied[key]
}

func (r *ranker) changes(s set) int { return len(s.without(r.inForce)) + len(r.inForce.without(s)) }

// burden orders fully tied sets, the least first: by their changes, then by their additions
// of each kind from the harshest, then by all that they hold of each kind, then by their weights.
func (r *ranker) burden(s set) []int {
	burden := []int{r.changes(s)}
	for _, part := range []set{s.without(r.inForce), s} {
		for _, action := range slices.Backward(gentlestFirst) {
			burden = append(burden, len(part.filter(func(m fabric.Mitigation) bool { return m.Action == action })))
		}
	}
	return append(burden, len(s.filter(func(m fabric.Mitigation) bool { return len(m.Weights) > 0 })))
}

// preferences gives each entrant the number of others whose burden is less.
func (t *trial) preferences() []int {
	burdens := make([][]int, len(t.entrants))
	for i, e := range t.entrants {
		burdens[i] = t.burden(e.set)
	}
	sorted, preferences := slices.SortedFunc(slices.Values(burdens), slices.Compare), make([]int, len(burdens))
	for i, burden := range burdens {
		preferences[i], _ = slices.BinarySearchFunc(sorted, burden, slices.Compare)
	}
	return preferences
}

// christen names the playbook's entrants after their mitigations, with a number where a name is taken.
func (t *trial) christen() {
	taken := map[string]bool{}
	for _, c := range slices.Concat(t.incident.Candidates, t.incident.Also) {
		taken[c.Name] = true
	}
	for i := range t.entrants {
		e := &t.entrants[i]
		if e.listed {
			continue
		}
		e.name = e.set.name()
		for n := 2; taken[e.name]; n++ {
			e.name = fmt.Sprintf("%s#%d", e.set.name(), n)
		}
		taken[e.name] = true
	}
}
