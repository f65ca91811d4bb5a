// Package sets treats lists of canonical mitigations as sets.
package sets

import (
	"slices"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

// Contains reports whether a set of canonical mitigations holds m.
func Contains(set []fabric.Mitigation, m fabric.Mitigation) bool {
	return slices.ContainsFunc(set, func(other fabric.Mitigation) bool {
		return other.Action == m.Action && other.Switch == m.Switch && slices.Equal(other.Link, m.Link) && other.Key() == m.Key()
	})
}
