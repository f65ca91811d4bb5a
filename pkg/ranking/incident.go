package ranking

import (
	"errors"
	"fmt"
	"slices"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/pkg/fabric"
)

// Incident is a fabric's open failures, and the limits on what may be done about them.
type Incident struct {
	Failures []fabric.Failure `json:"failures"`
	// InForce is what has been applied so far. A candidate undoes a mitigation by leaving it out.
	InForce []fabric.Mitigation `json:"in_force,omitempty"`
	// Pinned is in force too, and every candidate keeps it. A rack that it cuts off is no reason to refuse one.
	Pinned []fabric.Mitigation `json:"pinned,omitempty"`
	// Forbidden is what no candidate may add. An action without a place forbids
	// that action everywhere, and so does any wcmp.
	Forbidden []fabric.Mitigation `json:"forbidden,omitempty"`
	// Candidates, if there are any, replace the playbook's: each is ranked or refused.
	Candidates []Candidate `json:"candidates,omitempty"`
	// Also is ranked or refused beside the others, to see how a given set compares with the best.
	Also []Candidate `json:"also,omitempty"`
}

// Candidate is a whole desired set of mitigations.
type Candidate struct {
	// Name is made from the mitigations when it is empty.
	Name        string              `json:"name"`
	Mitigations []fabric.Mitigation `json:"mitigations"`
}

// LoadIncident reads an incident file, in YAML or JSON, and checks it against a topology.
func LoadIncident(path string, topo *fabric.Topology) (Incident, error) {
	data, err := plaintext.ReadFile(path)
	if err != nil {
		return Incident{}, err
	}
	return ParseIncident(path, data, topo)
}

// ParseIncident is LoadIncident for data in memory. Errors cite name and the line.
func ParseIncident(name string, data []byte, topo *fabric.Topology) (Incident, error) {
	var inc Incident
	doc, err := document.Decode(name, data, &inc)
	if err != nil {
		return Incident{}, err
	}
	if inc.Failures == nil {
		return Incident{}, doc.Locate(errors.New(`failures is missing: write "failures: []" for a healthy fabric`))
	}
	inc, err = inc.Canonical(topo)
	return inc, doc.Locate(err)
}

// Canonical checks the incident against a topology. It returns a copy in the
// topology's own names, with mitigations sorted and every candidate named.
func (inc Incident) Canonical(topo *fabric.Topology) (out Incident, err error) {
	if out.Failures, err = checkFailures(topo, inc.Failures); err != nil {
		return Incident{}, document.At(err, "failures")
	}
	if out.InForce, err = checkSet(topo, inc.InForce); err != nil {
		return Incident{}, document.At(err, "in_force")
	}
	if out.Pinned, err = checkSet(topo, inc.Pinned); err != nil {
		return Incident{}, document.At(err, "pinned")
	}
	if out.Forbidden, err = checkForbidden(topo, inc.Forbidden); err != nil {
		return Incident{}, document.At(err, "forbidden")
	}
	taken := map[string]bool{}
	if out.Candidates, err = checkCandidates(topo, inc.Candidates, taken); err != nil {
		return Incident{}, document.At(err, "candidates")
	}
	if out.Also, err = checkCandidates(topo, inc.Also, taken); err != nil {
		return Incident{}, document.At(err, "also")
	}
	return out, nil
}

func checkFailures(topo *fabric.Topology, failures []fabric.Failure) ([]fabric.Failure, error) {
	checked, seen := make([]fabric.Failure, 0, len(failures)), map[string]bool{}
	for i, f := range failures {
		f, err := topo.CheckFailure(f)
		if err == nil && seen[f.Key()] {
			err = fmt.Errorf("this fault is listed twice (%s): give it once, with its worst figure", f)
		}
		if err != nil {
			return nil, document.At(err, i)
		}
		checked, seen[f.Key()] = append(checked, f), true
	}
	return checked, nil
}

func checkSet(topo *fabric.Topology, mitigations []fabric.Mitigation) (set, error) {
	checked := make(set, len(mitigations))
	for i, m := range mitigations {
		var err error
		if checked[i], err = topo.CheckMitigation(m); err != nil {
			return nil, document.At(err, i)
		}
	}
	return union(checked), nil
}

func checkForbidden(topo *fabric.Topology, forbidden []fabric.Mitigation) ([]fabric.Mitigation, error) {
	checked := make(set, len(forbidden))
	for i, m := range forbidden {
		if m.Action == fabric.WCMP || m.Place.String() == "" && slices.Contains(gentlestFirst, m.Action) {
			checked[i] = fabric.Mitigation{Action: m.Action}
			continue
		}
		var err error
		if checked[i], err = topo.CheckMitigation(m); err != nil {
			return nil, document.At(err, i)
		}
	}
	return union(checked), nil
}

func checkCandidates(topo *fabric.Topology, candidates []Candidate, taken map[string]bool) (checked []Candidate, _ error) {
	for i, c := range candidates {
		mitigations, err := checkSet(topo, c.Mitigations)
		if err != nil {
			return nil, document.At(err, i, "mitigations")
		}
		if c.Name == "" {
			c.Name = mitigations.name()
		}
		if taken[c.Name] {
			return nil, document.At(fmt.Errorf("two candidates are named %q", c.Name), i, "name")
		}
		checked, taken[c.Name] = append(checked, Candidate{c.Name, mitigations}), true
	}
	return checked, nil
}

// Standing is the set that changing nothing leaves: what is pinned, and what is
// in force and still relates to a failure. The incident must be canonical.
func (inc Incident) Standing(topo *fabric.Topology) []fabric.Mitigation {
	return union(inc.Pinned, set(inc.InForce).filter(func(m fabric.Mitigation) bool { return relatesToAny(topo, m, inc.Failures) }))
}

func relatesToAny(topo *fabric.Topology, m fabric.Mitigation, failures []fabric.Failure) bool {
	return slices.ContainsFunc(failures, func(f fabric.Failure) bool { return Relates(topo, m, f) })
}

// Relates reports whether a mitigation may be there for a failure: it acts on the
// same link or switch, or one is a link and the other a switch at its end. A wcmp
// without weights relates to every failure, and one with weights to the failures
// that touch a switch whose uplinks it weighs.
func Relates(topo *fabric.Topology, m fabric.Mitigation, f fabric.Failure) bool {
	if m.Action == fabric.WCMP && len(m.Weights) == 0 {
		return true
	}
	acted := []fabric.Place{m.Place}
	for _, w := range m.Weights {
		if at, err := topo.Find(w.Place); err == nil {
			acted = append(acted, fabric.Place{Switch: topo.NodeName(at.Switch)}, w.Place)
		}
	}
	for _, s := range suspects(f) {
		if slices.ContainsFunc(acted, func(p fabric.Place) bool { return touch(topo, p, s.Place) }) {
			return true
		}
	}
	return false
}

// touch reports whether two places are the same, or a link and one of its ends.
func touch(topo *fabric.Topology, p, q fabric.Place) bool {
	a, errA := topo.Find(p)
	b, errB := topo.Find(q)
	if a.Link == fabric.NoLink {
		a, b = b, a
	}
	switch {
	case errA != nil || errB != nil:
		return false
	case a.Link != fabric.NoLink && b.Link == fabric.NoLink:
		ends := topo.Link(a.Link).Ends
		return slices.Contains(ends[:], b.Switch)
	default:
		return a == b
	}
}

// suspects lists where a failure may be: one certain place, if it is well localised.
func suspects(f fabric.Failure) []fabric.Suspect {
	if len(f.Places) > 0 {
		return f.Places
	}
	return []fabric.Suspect{{Place: f.Place, Probability: 1}}
}
