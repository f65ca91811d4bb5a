package fabric

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/swarm-rank/swarm/internal/syntax/document"
)

// Action is a kind of mitigation.
type Action string

// The actions, gentlest first.
const (
	// DisableLink takes a link out.
	DisableLink Action = "disable_link"
	// WCMP gives each path a share in proportion to the product of its links' remaining capacity, or of their Weights.
	WCMP Action = "wcmp"
	// DrainSwitch takes a switch out, and moves the traffic of servers that it leaves without a link.
	DrainSwitch Action = "drain_switch"
	// MoveTraffic moves the flows of a ToR's servers evenly to all other servers, or to those of the ToRs in To.
	MoveTraffic Action = "move_traffic"
)

// Mitigation is one change to the network.
type Mitigation struct {
	Action Action `json:"action"`
	Place
	To      []string `json:"to,omitempty"`
	Weights []Weight `json:"weights,omitempty"`
}

// Weight is a link's weight among the uplinks of its lower switch, in both
// directions. That switch's other uplinks weigh 1, and its heaviest counts as
// its fastest. At switches with no weights, links count by remaining capacity.
type Weight struct {
	Place
	Weight int `json:"weight"`
}

const maxWeight = 1 << 20

// Key identifies a canonical mitigation.
func (m Mitigation) Key() string {
	key := string(m.Action) + m.Place.Key() + fmt.Sprintf("%q", m.To)
	for _, w := range m.Weights {
		key += fmt.Sprint(w.Key(), w.Weight)
	}
	return key
}

// String is a short name, such as disable-C0-B1.
func (m Mitigation) String() string {
	switch {
	case m.Action == DisableLink:
		return "disable-" + m.Place.String()
	case m.Action == DrainSwitch:
		return "drain-" + m.Switch
	case m.Action == MoveTraffic:
		return "move-" + m.Switch
	case len(m.Weights) > 0:
		return "wcmp-weighted"
	}
	return string(m.Action)
}

// CheckMitigation returns m in canonical form: with the topology's own names, a
// link by its ends, the lower first, and lists in order.
func (t *Topology) CheckMitigation(m Mitigation) (_ Mitigation, err error) {
	switch {
	case !slices.Contains([]Action{DisableLink, WCMP, DrainSwitch, MoveTraffic}, m.Action):
		return m, document.At(fmt.Errorf("action is %q: it must be disable_link, wcmp, drain_switch or move_traffic", m.Action), "action")
	case len(m.To) > 0 && m.Action != MoveTraffic && m.Action != DrainSwitch:
		return m, document.At(errors.New("to belongs to move_traffic and drain_switch"), "to")
	case len(m.Weights) > 0 && m.Action != WCMP:
		return m, document.At(errors.New("weights belong to wcmp"), "weights")
	case m.Action == WCMP && m.Place.String() != "":
		return m, errors.New("wcmp applies to the whole fabric: name links under weights")
	case m.Action == WCMP:
		m.Weights, err = t.checkWeights(m.Weights)
		return m, document.At(err, "weights")
	}
	at, err := t.Find(m.Place)
	switch {
	case err != nil:
		return m, err
	case m.Action == DisableLink && at.Link == NoLink:
		return m, errors.New("disable_link needs a link, or a switch and a port")
	case m.Action != DisableLink && at.Link != NoLink:
		return m, fmt.Errorf("%s needs a switch, not a link", m.Action)
	case m.Action == MoveTraffic && t.ServersOf(at.Switch) == nil:
		return m, fmt.Errorf("switch %q has no servers whose traffic could move", m.Switch)
	}
	m.Place = t.placeOf(at)
	m.To, err = t.checkHosts(m.To, at.Switch)
	return m, document.At(err, "to")
}

func (t *Topology) checkHosts(names []string, from Node) (hosts []string, _ error) {
	for i, name := range names {
		n, err := t.FindNode(name)
		if err == nil && (n == from || t.IsServer(n) || t.ServersOf(n) == nil) {
			err = fmt.Errorf("traffic can move only to another switch with servers, and %q is none", name)
		}
		if err != nil {
			return nil, document.At(err, i)
		}
		hosts = append(hosts, t.names[n])
	}
	slices.Sort(hosts)
	return slices.Compact(hosts), nil
}

func (t *Topology) checkWeights(weights []Weight) (checked []Weight, _ error) {
	seen := map[LinkID]bool{}
	for i, w := range weights {
		at, err := t.Find(w.Place)
		switch {
		case err != nil:
		case at.Link == NoLink || int(at.Link) >= t.switchLinks || t.sameTier(at.Link):
			err = errors.New("a weight needs a link between two tiers of switches")
		case w.Weight < 1 || w.Weight > maxWeight:
			err = fmt.Errorf("weight is %d: it must be from 1 to %d, as only disable_link takes a link out", w.Weight, maxWeight)
		case seen[at.Link]:
			err = fmt.Errorf("link %s has two weights", w.Place)
		}
		if err != nil {
			return nil, document.At(err, i)
		}
		seen[at.Link] = true
		checked = append(checked, Weight{t.placeOf(at), w.Weight})
	}
	slices.SortFunc(checked, func(a, b Weight) int { return cmp.Compare(a.Key(), b.Key()) })
	return checked, nil
}
