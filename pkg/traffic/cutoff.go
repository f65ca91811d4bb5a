package traffic

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

// CutOff says what traffic has no path in after that had one in before, as in
// "cuts C0 off". It is empty if there is none: what was severed already does not count.
func (d *Demand) CutOff(before, after *fabric.State) string {
	for _, servers := range d.sets {
		for _, server := range servers {
			if hosts, moved := after.MovedTo(server); moved && len(hosts) == 0 {
				return fmt.Sprintf("leaves the traffic of %s nowhere to go", d.rackName(d.topo.RackOf(server)))
			}
		}
	}
	var talks func(from, to fabric.Node) bool
	cuts := map[fabric.Node]int{}
	var first [2]fabric.Node
	for from, to := range after.Severed() {
		if talks == nil {
			talks = d.conversations(after)
		}
		if talks(from, to) && before.Connected(from, to) {
			if len(cuts) == 0 {
				first = [2]fabric.Node{from, to}
			}
			cuts[from]++
			cuts[to]++
		}
	}
	if len(cuts) == 0 {
		return ""
	}
	return d.describe(after, cuts, first)
}

// conversations tells whether two servers' racks exchange flows, and the servers themselves are in use.
func (d *Demand) conversations(s *fabric.State) func(from, to fabric.Node) bool {
	setsOf := make([][]int, len(d.topo.Racks()))
	for set, placed := range d.place(s) {
		for _, c := range placed {
			setsOf[c.rack] = append(setsOf[c.rack], set)
		}
	}
	joined := map[[2]int]bool{}
	for _, stream := range d.streams {
		joined[[2]int{stream.From, stream.To}] = true
	}
	return func(from, to fabric.Node) bool {
		_, fromMoved := s.MovedTo(from)
		_, toMoved := s.MovedTo(to)
		return !fromMoved && !toMoved && slices.ContainsFunc(setsOf[d.topo.RackOf(from)], func(a int) bool {
			return slices.ContainsFunc(setsOf[d.topo.RackOf(to)], func(b int) bool { return joined[[2]int{a, b}] })
		})
	}
}

// describe names the server or rack that is in the most severed pairs, or one pair if none stands out.
func (d *Demand) describe(s *fabric.State, cuts map[fabric.Node]int, pair [2]fabric.Node) string {
	worst := slices.SortedFunc(maps.Keys(cuts), func(a, b fabric.Node) int { return cmp.Or(cuts[b]-cuts[a], int(a-b)) })
	name := func(server fabric.Node) string { return d.rackName(d.topo.RackOf(server)) }
	if !slices.ContainsFunc(d.topo.LinksOf(worst[0]), s.Live) {
		return fmt.Sprintf("cuts %s off", d.topo.NodeName(worst[0]))
	}
	if cuts[worst[0]] > cuts[worst[1]] {
		return fmt.Sprintf("cuts %s off", name(worst[0]))
	}
	slices.Sort(pair[:])
	return fmt.Sprintf("cuts %s off from %s", name(pair[0]), name(pair[1]))
}

func (d *Demand) rackName(rack int) string {
	var names []string
	for _, sw := range d.topo.Racks()[rack].Switches {
		names = append(names, d.topo.NodeName(sw))
	}
	return strings.Join(names, "/")
}
