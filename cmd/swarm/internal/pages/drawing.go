package pages

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/words"
	"github.com/swarm-rank/swarm/pkg/fabric"
)

// Sizes in a drawing, in pixels.
const (
	slotWidth, boxWidth, boxHeight = 88, 78, 32
	rowHeight, podGap, margin      = 88, 10, 14
	// lineRunes is how much of a name fits on one of a box's two lines.
	lineRunes = 11
	// A wide window has room for so many boxes in a row, and a narrow one for so many.
	wideSlots, narrowSlots = 11, 4
)

// drawing is a fabric by tier, with its servers in the lowest row.
type drawing struct {
	Class         string
	Width, Height int
	Panels        []panel
	Lines         []line
	Boxes         []*box
	Badges        []badge

	topo      *fabric.Topology
	interests map[fabric.Node]interest
	boxOf     map[fabric.Node]*box
	top       int // tier
}

// panel is the background of a pod.
type panel struct {
	X, Y, Width, Height int
	Label               string
}

// box is a switch or several folded ones, or servers. X and Y are its centre.
type box struct {
	X, Y         int
	Text         []string
	Title, Class string
}

type line struct{ Path, Class string }

type badge struct {
	X, Y int
	mark
}

// draw lays a fabric out with at most so many boxes in a row.
func draw(topo *fabric.Topology, marks []mark, slots int, class string) *drawing {
	d := &drawing{Class: class, topo: topo, interests: interestsOf(topo, marks), boxOf: map[fabric.Node]*box{}}
	for sw := range fabric.Node(topo.NumSwitches()) {
		d.top = max(d.top, topo.Tier(sw))
	}
	pods, top := podsOf(topo, d.interests)
	columns := foldPods(pods, d.interests, slots)
	if top.slots = top.widest(d.interests, unmarked); top.slots > slots { // A few stand for the rest as well as many would.
		top.slots = min(slots, max(5, top.widest(d.interests, marked)+1))
	}
	width := -podGap
	for _, c := range columns {
		width += c.slots*slotWidth + podGap
	}
	d.Width, d.Height = max(width, top.slots*slotWidth)+2*margin, d.y(-1)+boxHeight/2+2*margin+4
	d.addColumn(top, margin, d.Width-2*margin)
	x := (d.Width - width) / 2
	for _, c := range columns {
		d.addColumn(c, x, c.slots*slotWidth)
		d.addPanel(c, x)
		x += c.slots*slotWidth + podGap
	}
	d.addServers()
	d.addLinks()
	for _, m := range marks {
		d.addMark(m)
	}
	return d
}

func interestsOf(topo *fabric.Topology, marks []mark) map[fabric.Node]interest {
	interests := map[fabric.Node]interest{}
	for _, m := range marks {
		for _, at := range m.targets {
			for _, n := range endsOf(topo, at) {
				interests[n] = marked
				for _, l := range topo.Uplinks(n) {
					above := topo.Link(l).Ends[1]
					interests[above] = max(interests[above], neighbour)
				}
			}
		}
	}
	return interests
}

// endsOf returns a link's ends, or a switch twice.
func endsOf(topo *fabric.Topology, at fabric.Target) [2]fabric.Node {
	if at.Link == fabric.NoLink {
		return [2]fabric.Node{at.Switch, at.Switch}
	}
	return topo.Link(at.Link).Ends
}

// y is the middle of a tier's row. The servers', tier -1, is closer, as their links do not cross.
func (d *drawing) y(tier int) int {
	if tier < 0 {
		return d.y(0) + rowHeight*2/3
	}
	return margin + boxHeight/2 + (d.top-tier)*rowHeight
}

func (d *drawing) addColumn(c *column, left, width int) {
	for _, tier := range slices.Sorted(maps.Keys(c.tiers)) {
		groups := foldRow(c.tiers[tier], d.interests, c.slots)
		for i, group := range groups {
			name := d.topo.NodeName(group[0])
			b := &box{Text: wrap(name), Title: name}
			if len(group) > 1 {
				noun := map[bool]string{true: "ToR", false: "switch"}[tier == 0]
				b = &box{Text: strings.Fields(words.Count(len(group), noun)), Title: fmt.Sprintf("%s and %d more of tier %d", name, len(group)-1, tier), Class: "folded"}
			}
			b.X, b.Y = left+width*(2*i+1)/(2*len(groups)), d.y(tier)
			d.add(b, group)
		}
	}
}

func (d *drawing) add(b *box, nodes []fabric.Node) {
	d.Boxes = append(d.Boxes, b)
	for _, n := range nodes {
		d.boxOf[n] = b
	}
}

// wrap fits a name on two lines, leaving out its middle if need be.
func wrap(name string) []string {
	runes := []rune(name)
	switch n := len(runes); {
	case n <= lineRunes:
		return []string{name}
	case n <= 2*lineRunes:
		return []string{string(runes[:n/2]), string(runes[n/2:])}
	default:
		return []string{string(runes[:lineRunes-1]) + "…", string(runes[n-lineRunes:])}
	}
}

func (d *drawing) addPanel(c *column, left int) {
	if d.top < 2 { // Each leaf is a pod, which says nothing.
		return
	}
	p := panel{X: left, Y: d.y(d.top-1) - boxHeight/2 - 8, Width: c.slots * slotWidth}
	if p.Height = d.Height - p.Y - 2; c.pods > 1 {
		p.Label = words.Count(c.pods, "pod")
	} else if c.marked != "" && len(c.marked)+7 < c.slots*lineRunes {
		p.Label = "pod of " + c.marked
	}
	d.Panels = append(d.Panels, p)
}

// addServers puts one box under each of the lowest row. A server that attaches higher up counts as part of its switch.
func (d *drawing) addServers() {
	under := map[*box][]fabric.Node{}
	for _, rack := range d.topo.Racks() {
		above := d.boxOf[rack.Switches[0]]
		under[above] = append(under[above], rack.Servers...)
		for _, server := range rack.Servers {
			d.boxOf[server] = above
		}
	}
	for _, above := range d.Boxes {
		if servers := under[above]; servers != nil && above.Y == d.y(0) {
			count := words.Count(len(servers), "server")
			b := &box{X: above.X, Y: d.y(-1), Text: []string{count}, Title: count, Class: "servers"}
			if len(count) > lineRunes {
				b.Text = strings.Fields(count)
			}
			d.add(b, servers)
		}
	}
}

// addLinks draws one line for all the links between two boxes.
func (d *drawing) addLinks() {
	drawn := map[[2]*box]bool{}
	for l := range fabric.LinkID(d.topo.NumLinks()) {
		ends := d.topo.Link(l).Ends
		if pair := [2]*box{d.boxOf[ends[0]], d.boxOf[ends[1]]}; pair[0] != pair[1] && !drawn[pair] {
			drawn[pair], d.Lines = true, append(d.Lines, line{Path: path(pair[0], pair[1])})
		}
	}
}

// path leads from the top of a box to the bottom of a higher one, or arcs over to one in the same row.
func path(from, to *box) string {
	y := from.Y - boxHeight/2
	if from.Y == to.Y {
		return fmt.Sprintf("M%d %dQ%d %d %d %d", from.X, y, (from.X+to.X)/2, y-2*margin, to.X, y)
	}
	return fmt.Sprintf("M%d %dL%d %d", from.X, y, to.X, to.Y+boxHeight/2)
}

func (d *drawing) addMark(m mark) {
	for _, at := range m.targets {
		ends := endsOf(d.topo, at)
		from, to := d.boxOf[ends[0]], d.boxOf[ends[1]]
		x, y := from.X+boxWidth/2-6, from.Y-boxHeight/2
		if from == to {
			from.Class += " " + m.Class
		} else {
			d.Lines = append(d.Lines, line{path(from, to), m.Class})
			x, y = (from.X+to.X)/2, min((from.Y+to.Y)/2, y-margin)
		}
		d.addBadge(badge{x, y, m})
	}
}

// addBadge moves a badge aside, towards the middle, until it covers no other.
func (d *drawing) addBadge(b badge) {
	const size = 20
	step := map[bool]int{true: size, false: -size}[b.X < d.Width/2]
	for slices.ContainsFunc(d.Badges, func(o badge) bool { return max(o.X-b.X, b.X-o.X, o.Y-b.Y, b.Y-o.Y) < size }) {
		b.X += step
	}
	d.Badges = append(d.Badges, b)
}
