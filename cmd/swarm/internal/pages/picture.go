package pages

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/words"
	"github.com/swarm-rank/swarm/internal/sets"
	"github.com/swarm-rank/swarm/pkg/fabric"
)

// maxMarks bounds the failures in a picture, and the mitigations, which are lettered.
const maxMarks = 26

// picture is a fabric with its failures and mitigations marked, drawn once for wide windows and once for narrow ones.
type picture struct {
	Size     string
	Drawings []*drawing
	Marks    []mark
	// Unmarked counts the failures and mitigations past maxMarks.
	Unmarked int
}

// mark is a failure or a mitigation. Its Class is failure, mitigation or undone.
type mark struct {
	Badge, Class, Text string
	targets            []fabric.Target
}

// newPicture marks what is desired, and what is in force and no longer desired. It has no drawings if topo is nil.
func newPicture(topo *fabric.Topology, failures []fabric.Failure, inForce, desired []fabric.Mitigation) *picture {
	p := &picture{}
	for i, f := range failures {
		places := []fabric.Place{f.Place}
		for _, suspect := range f.Places {
			places = append(places, suspect.Place)
		}
		p.add(i, topo, mark{Badge: strconv.Itoa(i + 1), Class: "failure", Text: f.String()}, places...)
	}
	n := 0
	addMitigation := func(m fabric.Mitigation, class, prefix string) {
		p.add(n, topo, mark{Badge: string(rune('A' + n)), Class: class, Text: prefix + describeMitigation(m)}, m.Place)
		n++
	}
	for _, m := range desired {
		addMitigation(m, "mitigation", map[bool]string{true: "in force: ", false: "new: "}[sets.Contains(inForce, m)])
	}
	for _, m := range inForce {
		if !sets.Contains(desired, m) {
			addMitigation(m, "undone", "undo: ")
		}
	}
	if topo != nil {
		p.Size = words.Count(topo.NumServers(), "server") + ", " + words.Count(topo.NumSwitches(), "switch")
		p.Drawings = []*drawing{draw(topo, p.Marks, wideSlots, "wide"), draw(topo, p.Marks, narrowSlots, "narrow")}
	}
	return p
}

// add takes the index-th mark of its kind. Places that the topology lacks are in the legend only.
func (p *picture) add(index int, topo *fabric.Topology, m mark, places ...fabric.Place) {
	if index >= maxMarks {
		p.Unmarked++
		return
	}
	for i := 0; topo != nil && i < len(places) && len(m.targets) < maxMarks; i++ {
		if at, err := topo.Find(places[i]); err == nil {
			m.targets = append(m.targets, at)
		}
	}
	p.Marks = append(p.Marks, m)
}

func describeMitigation(m fabric.Mitigation) string {
	switch {
	case m.Action == fabric.DisableLink:
		return "disable the link " + m.Place.String()
	case m.Action == fabric.DrainSwitch:
		return "drain " + m.Switch
	case m.Action == fabric.MoveTraffic && len(m.To) > 0:
		return fmt.Sprintf("move the traffic of %s to %s", m.Switch, strings.Join(m.To, ", "))
	case m.Action == fabric.MoveTraffic:
		return "move the traffic of " + m.Switch
	case len(m.Weights) == 0:
		return "weigh paths by their remaining capacity (WCMP)"
	}
	weights := make([]string, len(m.Weights))
	for i, w := range m.Weights {
		weights[i] = fmt.Sprintf("%s %d", w.Place, w.Weight)
	}
	return "set WCMP weights " + strings.Join(weights, ", ")
}
