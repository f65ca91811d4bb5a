package pages

import (
	"cmp"
	"maps"
	"slices"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

// A column is one pod, or all those that are folded, and how many boxes wide it is drawn.
type column struct {
	tiers map[int][]fabric.Node
	pods  int
	slots int
	// marked is a switch that a mark touches, if there is one.
	marked string
}

// interest says how much a switch deserves a box of its own.
type interest int

const (
	unmarked interest = iota
	neighbour
	marked
)

// widest is the most switches of at least some interest in one tier.
func (c *column) widest(interests map[fabric.Node]interest, least interest) (most int) {
	for _, switches := range c.tiers {
		n := 0
		for _, sw := range switches {
			if interests[sw] >= least {
				n++
			}
		}
		most = max(most, n)
	}
	return most
}

// podsOf returns each pod as a column, and the switches above all pods.
func podsOf(topo *fabric.Topology, interests map[fabric.Node]interest) (pods []*column, top *column) {
	byPod := map[int]*column{-1: {tiers: map[int][]fabric.Node{}}}
	for sw := range fabric.Node(topo.NumSwitches()) {
		if byPod[topo.Pod(sw)] == nil {
			byPod[topo.Pod(sw)] = &column{tiers: map[int][]fabric.Node{}, pods: 1}
		}
		c := byPod[topo.Pod(sw)]
		if c.tiers[topo.Tier(sw)] = append(c.tiers[topo.Tier(sw)], sw); interests[sw] == marked {
			c.marked = cmp.Or(c.marked, topo.NodeName(sw))
		}
	}
	for _, pod := range slices.Sorted(maps.Keys(byPod))[1:] {
		pods = append(pods, byPod[pod])
	}
	return pods, byPod[-1]
}

// foldPods fits pods into so many slots. Marked pods are opened first, with room for their marked switches, and then
// widened in turn. Those that do not fit become one last column.
func foldPods(pods []*column, interests map[fabric.Node]interest, slots int) []*column {
	needs, total := map[*column]int{}, 0
	for _, pod := range pods {
		needs[pod] = pod.widest(interests, unmarked)
		total += needs[pod]
	}
	if total > slots && len(pods) > 1 {
		slots-- // for the folded column
	}
	give := func(pod *column, n int) bool {
		fits := n <= slots && pod.slots+n <= needs[pod]
		if fits {
			pod.slots, slots = pod.slots+n, slots-n
		}
		return fits
	}
	first := slices.DeleteFunc(slices.Clone(pods), func(pod *column) bool { return pod.marked == "" })
	if len(first) == 0 {
		first = pods[:min(len(pods), 1)]
	}
	for _, pod := range first {
		give(pod, min(needs[pod], max(2, min(pod.widest(interests, marked)+1, slots))))
	}
	for grew := true; grew; {
		grew = false
		for _, pod := range first {
			grew = pod.slots > 0 && give(pod, 1) || grew
		}
	}
	for _, pod := range pods {
		give(pod, needs[pod])
	}
	return withFolded(pods)
}

// withFolded merges the pods that got no slot.
func withFolded(pods []*column) (columns []*column) {
	folded := &column{tiers: map[int][]fabric.Node{}, slots: 1}
	for _, pod := range pods {
		if pod.slots > 0 {
			columns = append(columns, pod)
			continue
		}
		folded.pods++
		for tier, switches := range pod.tiers {
			folded.tiers[tier] = append(folded.tiers[tier], switches...)
		}
	}
	if folded.pods > 0 {
		columns = append(columns, folded)
	}
	return columns
}

// foldRow groups a tier's switches into at most so many boxes. The least interesting share the last.
func foldRow(switches []fabric.Node, interests map[fabric.Node]interest, slots int) [][]fabric.Node {
	if len(switches) <= slots {
		return slices.Collect(slices.Chunk(switches, 1))
	}
	switches = slices.Clone(switches)
	slices.SortStableFunc(switches, func(a, b fabric.Node) int { return cmp.Compare(interests[b], interests[a]) })
	slices.Sort(switches[:slots-1])
	return append(slices.Collect(slices.Chunk(switches[:slots-1], 1)), switches[slots-1:])
}
