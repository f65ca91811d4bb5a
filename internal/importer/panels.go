package importer

import (
	"regexp"
	"slices"
	"strings"
)

// strand is where a panel's front port comes out: a rear port, and a position if several fronts share it.
type strand struct {
	rear     port
	position string
}

// patching is how cables continue through the panels.
type patching struct {
	// cables has the cables on each panel port; two, if the source does not tell front from rear.
	cables map[port][]*cable
	rears  map[port]strand
	fronts map[port]map[string]port
	// across pairs the cable ends of panels whose wiring the source does not give.
	across map[cableEnd]cableEnd
}

type cableEnd struct {
	*cable
	index int
}

func (e cableEnd) port() port { return e.ends[e.index] }

// tracePanels replaces each run of cables through patch panels with one cable, and removes the panels.
func (p *plan) tracePanels() {
	if len(p.all(isPanel)) == 0 {
		return
	}
	patches := p.patching()
	used := map[*cable]bool{}
	var direct []*cable
	for _, c := range p.cables {
		start := slices.IndexFunc(c.ends[:], func(e port) bool { return e.class != isPanel })
		if start < 0 || used[c] && c.ends[1-start].class == isPanel {
			continue
		}
		run, last := patches.follow(cableEnd{c, 1 - start})
		if last.class == isPanel {
			continue
		}
		joined := &cable{[2]port{c.ends[start], last}, c.Wire, c.origin}
		for _, part := range run {
			used[part], joined.Capacity = true, slower(joined.Capacity, part.Capacity)
		}
		if direct = append(direct, joined); len(run) > 1 {
			p.assumed.add("links traced through patch panels or bridges", joined.String())
		}
	}
	p.dropCables(func(c *cable) string {
		return when(!used[c], "cables that lead nowhere through a patch panel or bridge")
	})
	p.cables = direct
	p.dropDevices(func(d *device) string { return when(d.class == isPanel, "patch panels and bridges") })
}

// follow goes on from a cable's end through panels. It returns the cables passed and the port
// reached, which is on a panel if the run leads nowhere.
func (t patching) follow(at cableEnd) (run []*cable, last port) {
	const longestRun = 64
	var positions []string
	for run = append(run, at.cable); at.port().class == isPanel && len(run) < longestRun; run = append(run, at.cable) {
		next, ok := t.through(at, &positions)
		if !ok {
			break
		}
		at = cableEnd{next.cable, 1 - next.index}
	}
	return run, at.port()
}

// through returns the cable end on the other side of a panel. Positions remembers the way into shared rear ports.
func (t patching) through(at cableEnd, positions *[]string) (cableEnd, bool) {
	in := at.port()
	if s, isFront := t.rears[in]; isFront {
		if len(t.fronts[s.rear]) > 1 {
			*positions = append(*positions, s.position)
		}
		return t.on(s.rear)
	}
	fronts := t.fronts[in]
	for position, front := range fronts {
		if len(fronts) == 1 {
			return t.on(front)
		}
		if last := len(*positions) - 1; last >= 0 && (*positions)[last] == position {
			*positions = (*positions)[:last]
			return t.on(front)
		}
	}
	next, ok := t.across[at]
	return next, ok && len(fronts) == 0
}

func (t patching) on(e port) (cableEnd, bool) {
	if len(t.cables[e]) != 1 {
		return cableEnd{}, false
	}
	c := t.cables[e][0]
	return cableEnd{c, slices.Index(c.ends[:], e)}, true
}

func (p *plan) patching() patching {
	t := patching{map[port][]*cable{}, map[port]strand{}, map[port]map[string]port{}, map[cableEnd]cableEnd{}}
	ends := map[*device][]cableEnd{}
	for _, c := range p.cables {
		for i, e := range c.ends {
			if e.class == isPanel {
				t.cables[e], ends[e.device] = append(t.cables[e], c), append(ends[e.device], cableEnd{c, i})
			}
		}
	}
	wired := map[*device]bool{}
	for front, s := range p.panelPorts {
		if _, cabled := t.cables[s.rear]; !cabled && front.label != s.rear.label {
			front.side, s.rear.side = "", "" // The cable list does not name sides.
		}
		if _, cabled := t.cables[s.rear]; cabled {
			t.wire(front, s)
			wired[front.device] = true
		}
	}
	for _, panel := range p.all(isPanel) {
		if !wired[panel] && t.guessWiring(ends[panel]) {
			p.assumed.add("panels join the front and rear ports that have the same number (give NetBox's front ports to be sure)", panel.name)
		}
	}
	return t
}

func (t patching) wire(front port, s strand) {
	if t.fronts[s.rear] == nil {
		t.fronts[s.rear] = map[string]port{}
	}
	t.rears[front], t.fronts[s.rear][s.position] = s, front
}

var digits = regexp.MustCompile(`[1-9]\d*|0\b`)

// slot is what a front port's name has in common with its rear port's: its numbers, and any letter of a row.
func slot(label string) string {
	row := strings.Join(rowLetter.FindAllString(strings.ToLower(label), -1), "")
	return strings.TrimRight(row, "0123456789") + strings.Join(digits.FindAllString(label, -1), "/")
}

var rowLetter = regexp.MustCompile(`\b[a-eg-h]\d`)

// guessWiring joins one panel's cables, and reports whether it went by the ports' numbers.
func (t patching) guessWiring(ends []cableEnd) (byNumber bool) {
	slots, sides := map[string][]cableEnd{}, map[string][]cableEnd{}
	for _, e := range ends {
		label := e.port().label
		slots[slot(label)], sides[e.port().side] = append(slots[slot(label)], e), append(sides[e.port().side], e)
	}
	switch {
	case len(ends) == 2 && len(sides[""]) == 2 && ends[0].port().certain: // a bridge, or a panel by rule
		t.across[ends[0]], t.across[ends[1]] = ends[1], ends[0]
		return false
	case len(sides["rear"]) == 1 && len(sides["front"]) > 1: // a cassette on one trunk
		for _, e := range sides["front"] {
			t.wire(e.port(), strand{sides["rear"][0].port(), slot(e.port().label)})
		}
		return true
	}
	for _, pair := range slots {
		if len(pair) == 2 && (pair[0].port().side == "" || pair[0].port().side != pair[1].port().side) {
			t.across[pair[0]], t.across[pair[1]], byNumber = pair[1], pair[0], true
		}
	}
	return byNumber
}
