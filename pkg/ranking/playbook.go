package ranking

import (
	"errors"
	"fmt"
	"slices"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/fabric"
)

// A Playbook says what may be done about a failure.
type Playbook interface {
	// Remedies lists alternatives for a canonical failure at one place, the likeliest first.
	// A candidate takes one of them or none, so doing nothing and bringing back need no entry.
	// A wcmp without weights also combines with the others, and stands for optimised weights too.
	Remedies(topo *fabric.Topology, f fabric.Failure) []fabric.Mitigation
}

// Plays is the Playbook of the config file: the actions to try for each sort of failure.
// For a failed link, drain_switch and move_traffic act on its upper end.
type Plays struct {
	LinkLoss       []fabric.Action `json:"link_loss"`
	ServerLinkLoss []fabric.Action `json:"server_link_loss"`
	// SwitchLoss is for switches with no servers, and TorLoss for those that have some.
	SwitchLoss []fabric.Action `json:"switch_loss"`
	TorLoss    []fabric.Action `json:"tor_loss"`
	Capacity   []fabric.Action `json:"capacity"`
	Down       []fabric.Action `json:"down"`
}

// DefaultPlays covers the paper's table of failures and mitigations.
func DefaultPlays() Plays {
	return Plays{
		LinkLoss:       []fabric.Action{fabric.DisableLink, fabric.DrainSwitch, fabric.WCMP},
		ServerLinkLoss: []fabric.Action{fabric.DisableLink, fabric.MoveTraffic},
		SwitchLoss:     []fabric.Action{fabric.DrainSwitch, fabric.WCMP},
		TorLoss:        []fabric.Action{fabric.DrainSwitch, fabric.MoveTraffic},
		Capacity:       []fabric.Action{fabric.DisableLink, fabric.DrainSwitch, fabric.WCMP},
		Down:           []fabric.Action{fabric.WCMP},
	}
}

// Remedies implements Playbook. It leaves out an action that has nothing to act on at this place.
func (p Plays) Remedies(topo *fabric.Topology, f fabric.Failure) (remedies []fabric.Mitigation) {
	at, err := topo.Find(f.Place)
	if err != nil {
		return nil
	}
	sw := at.Switch
	if at.Link != fabric.NoLink {
		sw = topo.Link(at.Link).Ends[1]
	}
	for _, action := range p.actions(topo, f.Kind, at) {
		switch {
		case action == fabric.WCMP:
			remedies = append(remedies, fabric.Mitigation{Action: action})
		case action == fabric.DisableLink && at.Link != fabric.NoLink:
			remedies = append(remedies, fabric.Mitigation{Action: action, Place: f.Place})
		case action == fabric.DrainSwitch, action == fabric.MoveTraffic && topo.ServersOf(sw) != nil:
			remedies = append(remedies, fabric.Mitigation{Action: action, Place: fabric.Place{Switch: topo.NodeName(sw)}})
		}
	}
	return remedies
}

func (p Plays) actions(topo *fabric.Topology, kind fabric.Kind, at fabric.Target) []fabric.Action {
	switch {
	case kind == fabric.Down:
		return p.Down
	case kind == fabric.Capacity:
		return p.Capacity
	case at.Link == fabric.NoLink && topo.ServersOf(at.Switch) != nil:
		return p.TorLoss
	case at.Link == fabric.NoLink:
		return p.SwitchLoss
	case topo.IsServer(topo.Link(at.Link).Ends[0]):
		return p.ServerLinkLoss
	}
	return p.LinkLoss
}

func (p Plays) check() error {
	check := func(key string, actions []fabric.Action, unfit fabric.Action) error {
		for i, action := range actions {
			if !slices.Contains(gentlestFirst, action) {
				return document.At(fmt.Errorf("action is %q: it must be disable_link, wcmp, drain_switch or move_traffic", action), key, i)
			}
			if action == unfit {
				return document.At(fmt.Errorf("%s has nothing to act on in a %s", action, key), key, i)
			}
		}
		return nil
	}
	return errors.Join(
		check("link_loss", p.LinkLoss, ""), check("server_link_loss", p.ServerLinkLoss, ""),
		check("switch_loss", p.SwitchLoss, fabric.DisableLink), check("tor_loss", p.TorLoss, fabric.DisableLink),
		check("capacity", p.Capacity, ""), check("down", p.Down, ""))
}
