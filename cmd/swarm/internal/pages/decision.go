package pages

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/words"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/schemas"
)

// maxPlotted is how many of the best candidates have their distributions drawn, besides the chosen and the standing one.
const maxPlotted = 6

// decision is an action, ready to be shown.
type decision struct {
	*schemas.Action
	Picture *picture
	Scopes  []scopePlots
	// Objections are the verdicts that failed, and Passed names the guards of the others.
	Objections []schemas.Verdict
	Passed     []string
	Warnings   []string
	// Won says why the first candidate won, where the action's reason is about a guard instead.
	Won string
	// Trial says that no pipeline made the action, so it has no id or cause to show.
	Trial bool
}

// newDecision takes a nil topo if that cannot be had.
func newDecision(topo *fabric.Topology, action *schemas.Action) *decision {
	d := &decision{Action: action, Picture: newPicture(topo, action.Failures, action.InForce, action.Desired)}
	for _, verdict := range action.Guards {
		if verdict.Passed {
			d.Passed = append(d.Passed, verdict.Guard)
		} else {
			d.Objections = append(d.Objections, verdict)
		}
	}
	var subjects []subject
	var decided ranking.Decider
	for i, entry := range action.Ranking {
		s := subject{name: fmt.Sprintf("%d. %s", i+1, spaced(entry.Name)), Impact: entry.Impact}
		if entry.Name == action.Chosen {
			s.class = "chosen"
		}
		if decided = cmp.Or(decided, entry.Lost); i < maxPlotted || entry.Standing || s.class != "" {
			subjects = append(subjects, s)
		}
	}
	if subjects != nil && action.Healthy != nil {
		d.Scopes = plotScopes(append(subjects, subject{"healthy fabric", "healthy", *action.Healthy}), decided)
	}
	return d
}

// spaced lets a candidate's name wrap between its mitigations.
func spaced(name string) string { return strings.ReplaceAll(name, "+", " + ") }

// Headline says what the decision does.
func (d *decision) Headline() string {
	switch {
	case len(d.Steps) == 0:
		return "Change nothing"
	case len(d.Steps) > 3:
		return fmt.Sprintf("%s and %d more steps", words.Step(d.Steps[0]), len(d.Steps)-1)
	}
	steps := make([]string, len(d.Steps))
	for i, step := range d.Steps {
		steps[i] = words.Step(step)
	}
	return strings.Join(steps, ", then ")
}

// WriteRanking writes the page of an action that no pipeline made: what the guards would make of a ranking by itself.
func WriteRanking(w io.Writer, topo *fabric.Topology, action *schemas.Action, result *ranking.Result) error {
	d := newDecision(topo, action)
	if d.Warnings, d.Trial = result.Warnings, true; !strings.HasPrefix(action.Reason, result.Reason) {
		d.Won = result.Reason
	}
	return render(w, "decision.html", page{Title: "Ranking for " + action.Fabric, Data: d})
}
