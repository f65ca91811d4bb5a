package clp

import (
	"fmt"
	"slices"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

// Level is how wide a Scope is.
type Level string

// The levels, widest first.
const (
	// Fabric is all flows.
	Fabric Level = "fabric"
	// Pod is the flows with an end in one pod.
	Pod Level = "pod"
	// Switch is the flows whose data would cross one switch if the fabric were healthy.
	Switch Level = "switch"
)

// Scope is a set of flows. It is the same in every state, so it includes the flows that a mitigation displaces.
type Scope struct {
	Level Level
	// Site is the switch, or the first site in the pod. It means nothing for the fabric.
	Site fabric.Node
}

func scopesOf(t *fabric.Topology, sites []fabric.Node) ([]Scope, error) {
	sites = slices.Compact(slices.Sorted(slices.Values(sites)))
	scopes, seen := []Scope{{Level: Fabric}}, map[int]bool{-1: true}
	for _, site := range sites {
		if site < 0 || t.IsServer(site) {
			return nil, fmt.Errorf("site %d is no switch of fabric %q", site, t.Name())
		}
		if pod := t.Pod(site); !seen[pod] {
			seen[pod], scopes = true, append(scopes, Scope{Pod, site})
		}
	}
	for _, site := range sites {
		scopes = append(scopes, Scope{Switch, site})
	}
	return scopes, nil
}

// holds reports whether a flow with this path on the healthy fabric is in the scope.
func (s Scope) holds(t *fabric.Topology, f *flow, healthy []fabric.Hop) bool {
	switch s.Level {
	case Pod:
		pod := t.Pod(s.Site)
		return t.Pod(f.from) == pod || t.Pod(f.to) == pod
	case Switch:
		for _, h := range healthy {
			if t.Into(h) == s.Site {
				return true
			}
		}
		return false
	default:
		return true
	}
}
