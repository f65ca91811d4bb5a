package ranking

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

var gentlestFirst = []fabric.Action{fabric.DisableLink, fabric.WCMP, fabric.DrainSwitch, fabric.MoveTraffic}

// A set is canonical mitigations, sorted and without repeats. It is never changed in place.
type set []fabric.Mitigation

func byKey[T interface{ Key() string }](a, b T) int { return cmp.Compare(a.Key(), b.Key()) }

func sameKey[T interface{ Key() string }](a, b T) bool { return a.Key() == b.Key() }

// union is never nil.
func union(sets ...set) set {
	all := append(set{}, slices.Concat(sets...)...)
	slices.SortFunc(all, byKey)
	return slices.CompactFunc(all, sameKey)
}

func (s set) has(m fabric.Mitigation) bool {
	_, found := slices.BinarySearchFunc(s, m, byKey)
	return found
}

func (s set) filter(keep func(fabric.Mitigation) bool) set {
	kept := set{}
	for _, m := range s {
		if keep(m) {
			kept = append(kept, m)
		}
	}
	return kept
}

func (s set) without(other set) set {
	return s.filter(func(m fabric.Mitigation) bool { return !other.has(m) })
}

func (s set) key() string {
	var key strings.Builder
	for _, m := range s {
		key.WriteString(m.Key())
	}
	return key.String()
}

// name spells a set out, up to a length that fits a table.
func (s set) name() string {
	const spelled = 4
	if len(s) == 0 {
		return "none"
	}
	var words []string
	for _, m := range s {
		words = append(words, m.String())
	}
	if words = slices.Compact(words); len(words) > spelled {
		words = append(words[:spelled-1], fmt.Sprintf("%d-more", len(words)-spelled+1))
	}
	return strings.Join(words, "+")
}
