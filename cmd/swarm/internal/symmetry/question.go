package symmetry

import (
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
)

// Question is an incident on a masked fabric.
type Question struct {
	Incident ranking.Incident

	mask *Mask
	// names has the mask's, and then those of the candidates.
	names []string
}

// Ask renames a canonical incident that has the mask's failures. It fails if a mitigation names a server.
func (m *Mask) Ask(incident ranking.Incident) (_ *Question, err error) {
	masked := ranking.Incident{InForce: m.set(incident.InForce), Pinned: m.set(incident.Pinned), Forbidden: m.set(incident.Forbidden)}
	for _, f := range incident.Failures {
		f.Place = m.place(f.Place)
		masked.Failures = append(masked.Failures, f)
	}
	for _, c := range incident.Candidates {
		masked.Candidates = append(masked.Candidates, ranking.Candidate{Name: c.Name, Mitigations: m.set(c.Mitigations)})
	}
	if masked, err = masked.Canonical(m.Topology); err != nil {
		return nil, err
	}
	slices.SortFunc(masked.Failures, func(a, b fabric.Failure) int { return cmp.Compare(a.Key(), b.Key()) })
	slices.SortStableFunc(masked.Candidates, func(a, b ranking.Candidate) int {
		return slices.CompareFunc(a.Mitigations, b.Mitigations, byKey)
	})
	q := &Question{Incident: masked, mask: m, names: slices.Clip(m.names)}
	for i, c := range masked.Candidates {
		masked.Candidates[i].Name, q.names = maskedName(len(q.names)), append(q.names, c.Name)
	}
	return q, nil
}

func byKey(a, b fabric.Mitigation) int { return cmp.Compare(a.Key(), b.Key()) }

func (m *Mask) switches(names []string) (masked []string) {
	for _, name := range names {
		masked = append(masked, m.aliases[name])
	}
	return masked
}

func (m *Mask) place(p fabric.Place) fabric.Place {
	return fabric.Place{Link: m.switches(p.Link), Switch: m.aliases[p.Switch], Port: p.Port}
}

func (m *Mask) set(mitigations []fabric.Mitigation) (masked []fabric.Mitigation) {
	for _, given := range mitigations {
		renamed := fabric.Mitigation{Action: given.Action, Place: m.place(given.Place), To: m.switches(given.To)}
		for _, w := range given.Weights {
			renamed.Weights = append(renamed.Weights, fabric.Weight{Place: m.place(w.Place), Weight: w.Weight})
		}
		masked = append(masked, renamed)
	}
	return masked
}

var maskedNames = regexp.MustCompile(`@\d{5}@`)

// Reveal puts the real names back in a text about the question.
func (q *Question) Reveal(text string) string {
	return q.reveal(text, func(name string) string { return name })
}

func (q *Question) reveal(text string, spell func(string) string) string {
	return maskedNames.ReplaceAllStringFunc(text, func(masked string) string {
		number, _ := strconv.Atoi(masked[1:6]) // The pattern has matched digits.
		return spell(q.names[number])
	})
}

// Answer returns a copy of the ranking of any equal question, in the real fabric's names and canonical there.
func (q *Question) Answer(masked *ranking.Result) (*ranking.Result, error) {
	text, err := json.Marshal(masked)
	if err != nil {
		return nil, err
	}
	inJSON := func(name string) string {
		quoted, _ := json.Marshal(name) // Strings always marshal.
		return string(quoted[1 : len(quoted)-1])
	}
	var result ranking.Result
	if err := json.Unmarshal([]byte(q.reveal(string(text), inJSON)), &result); err != nil {
		return nil, err
	}
	result.Fabric = q.mask.real.Name()
	for _, entry := range result.Ranking {
		for i, m := range entry.Mitigations {
			if entry.Mitigations[i], err = q.mask.real.CheckMitigation(m); err != nil {
				return nil, fmt.Errorf("unmasking %s: %w", entry.Name, err)
			}
		}
		slices.SortFunc(entry.Mitigations, byKey)
	}
	return &result, nil
}
