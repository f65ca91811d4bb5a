// Package baseline has the policies that the SWARM paper compares itself with:
// NetPilot (Wu et al., 2012), CorrOpt (Zhuo et al., 2017) and an operator's playbook.
// They follow that paper's descriptions, not the original systems in full.
package baseline

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// A Policy chooses mitigations by a fixed rule, with no estimate of what flows will see.
type Policy struct {
	// Name is as the paper has it, such as CorrOpt-50.
	Name string
	rule rule
}

// A rule returns what to add for one failure: nothing, or one mitigation.
type rule func(v view, f fabric.Failure, at fabric.Target) []fabric.Mitigation

// All lists NetPilot-Orig, -80 and -99, then CorrOpt and Operator at 25, 50 and 75.
func All() []Policy {
	all := []Policy{{"NetPilot-Orig", netPilot(math.Inf(1))}, {"NetPilot-80", netPilot(0.80)}, {"NetPilot-99", netPilot(0.99)}}
	for _, percent := range []float64{25, 50, 75} {
		all = append(all, Policy{fmt.Sprint("CorrOpt-", percent), corrOpt(percent / 100)})
	}
	for _, percent := range []float64{25, 50, 75} {
		all = append(all, Policy{fmt.Sprint("Operator-", percent), operator(percent / 100)})
	}
	return all
}

// Decide returns the whole set of mitigations that the policy wants, in canonical form.
//
// It keeps the incident's standing set, since no baseline brings a faulty link back, and takes
// the failures that are still unmitigated in the order given, each at its likeliest place.
// It ignores the incident's candidates and prohibitions, and its choice may cut a rack off.
func (p Policy) Decide(demand *traffic.Demand, incident ranking.Incident) ([]fabric.Mitigation, error) {
	topo := demand.Topology()
	incident, err := incident.Canonical(topo)
	if err != nil {
		return nil, err
	}
	v := view{demand: demand, topo: topo, desired: incident.Standing(topo)}
	for _, f := range incident.Failures {
		v.failures = append(v.failures, likeliest(f))
	}
	for _, f := range v.failures {
		at, err := topo.Find(f.Place)
		if err != nil {
			return nil, err
		}
		if f.Kind != fabric.Down && !v.mitigated(at) {
			v.desired = append(v.desired, p.rule(v, f, at)...)
		}
	}
	slices.SortFunc(v.desired, func(a, b fabric.Mitigation) int { return cmp.Compare(a.Key(), b.Key()) })
	return v.desired, nil
}

func likeliest(f fabric.Failure) fabric.Failure {
	if len(f.Places) > 0 {
		f.Place = slices.MaxFunc(f.Places, func(a, b fabric.Suspect) int { return cmp.Compare(a.Probability, b.Probability) }).Place
		f.Places = nil
	}
	return f
}

// A view is the fabric as a policy has left it so far.
type view struct {
	demand   *traffic.Demand
	topo     *fabric.Topology
	failures []fabric.Failure
	desired  []fabric.Mitigation
}

// with is the state after some more mitigations.
func (v view) with(more ...fabric.Mitigation) *fabric.State {
	state, err := v.topo.Apply(v.failures, slices.Concat(v.desired, more))
	if err != nil {
		panic(err) // Decide has checked the incident, and rules name only its places
	}
	return state
}

// mitigated reports whether a place is out of use already.
func (v view) mitigated(at fabric.Target) bool {
	state := v.with()
	if at.Link != fabric.NoLink && !state.Live(at.Link) || !slices.ContainsFunc(v.topo.LinksOf(at.Switch), state.Live) {
		return true
	}
	if !v.atOrBelowTor(at) {
		return false
	}
	_, moved := state.MovedTo(v.topo.ServersOf(at.Switch)[0])
	return moved
}

// atOrBelowTor tells a switch with servers, or a server's link, from the places that have redundant paths.
func (v view) atOrBelowTor(at fabric.Target) bool {
	if at.Link == fabric.NoLink {
		return v.topo.ServersOf(at.Switch) != nil
	}
	return v.topo.IsServer(v.topo.Link(at.Link).Ends[0])
}

func (v view) onSwitch(action fabric.Action, sw fabric.Node) fabric.Mitigation {
	return fabric.Mitigation{Action: action, Place: fabric.Place{Switch: v.topo.NodeName(sw)}}
}

func disable(f fabric.Failure) fabric.Mitigation {
	return fabric.Mitigation{Action: fabric.DisableLink, Place: f.Place}
}
