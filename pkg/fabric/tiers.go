package fabric

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/swarm-rank/swarm/internal/syntax/document"
)

const noTier = -1

// assignTiers takes the stated tiers, puts the other switches with servers at
// tier 0, and each of the rest one above its lowest neighbour.
func (t *Topology) assignTiers() error {
	inferred := 0
	for i, s := range t.spec.Switches {
		switch {
		case s.Tier != nil && (*s.Tier < 0 || *s.Tier > maxTier):
			return document.At(fmt.Errorf("tier is %d: it must be from 0 to %d", *s.Tier, maxTier), "switches", i, "tier")
		case s.Tier != nil:
			t.tier[i] = int8(*s.Tier)
			continue
		case len(t.ServersOf(Node(i))) == 0:
			t.tier[i] = noTier
		}
		inferred++
	}
	if inferred == 0 {
		return nil
	}
	t.assume(fmt.Sprintf("the tiers of %d switches follow from their distance to the servers", inferred))
	for tier := range int8(maxTier) {
		for _, link := range t.links[:t.switchLinks] {
			for side, end := range link.Ends {
				if other := link.Ends[1-side]; t.tier[end] == tier && t.tier[other] == noTier {
					t.tier[other] = tier + 1
				}
			}
		}
	}
	if i := slices.Index(t.tier, noTier); i >= 0 {
		return document.At(fmt.Errorf("cannot infer the tier of %q, as no server is within %d links of it: give it a tier", t.names[i], maxTier+1), "switches", i)
	}
	return nil
}

// orient puts each link's lower end first, and lists the hops that routing may take from each switch.
func (t *Topology) orient() {
	t.into = make([]Node, 0, 2*len(t.links))
	t.rises, t.falls = make([][]Hop, len(t.tier)), make([][]Hop, len(t.tier))
	var level []LinkID
	for i := range t.links {
		l, link := LinkID(i), &t.links[i]
		if a, b := link.Ends[0], link.Ends[1]; cmp.Or(cmp.Compare(t.Tier(a), t.Tier(b)), cmp.Compare(a, b)) > 0 {
			slices.Reverse(link.Ends[:])
			slices.Reverse(link.Ports[:])
		}
		lower, upper := link.Ends[0], link.Ends[1]
		t.into = append(t.into, upper, lower)
		switch {
		case t.IsServer(lower):
		case t.sameTier(l):
			level = append(level, l)
		default:
			t.rises[lower] = append(t.rises[lower], l.Up())
			t.falls[upper] = append(t.falls[upper], l.Down())
		}
	}
	for _, l := range slices.DeleteFunc(level, t.joinedAbove) {
		ends := t.links[l].Ends
		t.rises[ends[0]] = append(t.rises[ends[0]], l.Up())
		t.rises[ends[1]] = append(t.rises[ends[1]], l.Down())
	}
	for sw := range t.tier {
		t.byTier = append(t.byTier, Node(sw))
	}
	slices.SortStableFunc(t.byTier, func(a, b Node) int { return cmp.Compare(t.tier[a], t.tier[b]) })
}

// joinedAbove reports whether an up-then-down path joins the ends of a same-tier link.
func (t *Topology) joinedAbove(l LinkID) bool {
	seenBy := map[Node]int{}
	var climb func(sw Node, side int) bool
	climb = func(sw Node, side int) bool {
		if by, seen := seenBy[sw]; seen {
			return by != side
		}
		seenBy[sw] = side
		return slices.ContainsFunc(t.rises[sw], func(h Hop) bool { return climb(t.into[h], side) })
	}
	return climb(t.links[l].Ends[0], 0) || climb(t.links[l].Ends[1], 1)
}

// findPods labels what stays connected below the top tier, through links or shared servers.
func (t *Topology) findPods() {
	top := slices.Max(t.tier)
	t.pod = slices.Repeat([]int32{-1}, len(t.tier))
	mates := make([][]Node, len(t.tier))
	for _, rack := range t.racks {
		for _, sw := range rack.Switches {
			mates[sw] = append(mates[sw], rack.Switches...)
		}
	}
	pods := int32(0)
	for _, first := range t.byTier {
		if t.pod[first] >= 0 || t.tier[first] == top {
			continue
		}
		for stack := []Node{first}; len(stack) > 0; {
			sw := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			if t.IsServer(sw) || t.pod[sw] >= 0 || t.tier[sw] == top {
				continue
			}
			t.pod[sw] = pods
			stack = append(stack, mates[sw]...)
			for _, l := range t.attached[sw] {
				stack = append(stack, t.otherEnd(l, sw))
			}
		}
		pods++
	}
}
