package fabric

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/swarm-rank/swarm/internal/syntax/document"
)

// Place names a link or a switch. A link is its two ends, with a Port to pick
// among parallel ones, or a Switch and a Port. A Switch alone is the whole switch.
type Place struct {
	Link   []string `json:"link,omitempty"`
	Switch string   `json:"switch,omitempty"`
	Port   string   `json:"port,omitempty"`
}

// String is the switch's name, or the link's ends joined by a dash.
func (p Place) String() string {
	name := cmp.Or(strings.Join(p.Link, "-"), p.Switch)
	if p.Port != "" {
		return name + ":" + p.Port
	}
	return name
}

// Key identifies a canonical place, whatever characters its names hold.
func (p Place) Key() string {
	key := append(make([]byte, 0, 64), '[')
	for i, end := range p.Link {
		if i > 0 {
			key = append(key, ' ')
		}
		key = strconv.AppendQuote(key, end)
	}
	return string(strconv.AppendQuote(strconv.AppendQuote(append(key, ']'), p.Switch), p.Port))
}

// NoLink is the Link of a Target that is a whole switch.
const NoLink LinkID = -1

// Target is a resolved Place.
type Target struct {
	Link LinkID
	// Switch is the switch itself, or the link's lower switch.
	Switch Node
}

// Find resolves a place. Names resolve as in FindNode, and a port by any spelling that fits one alone, such as Et1 for Ethernet1.
func (t *Topology) Find(p Place) (Target, error) {
	switch {
	case len(p.Link) > 0 && p.Switch != "":
		return Target{}, errors.New("give a link or a switch, not both")
	case len(p.Link) > 0:
		l, err := t.findLink(p.Link, p.Port)
		if err != nil {
			return Target{}, document.At(err, "link")
		}
		return t.linkTarget(l), nil
	case p.Switch == "":
		return Target{}, errors.New("a link or a switch is missing")
	}
	n, err := t.FindNode(p.Switch)
	switch {
	case err != nil:
		return Target{}, document.At(err, "switch")
	case p.Port != "":
		l, err := t.findPort(n, p.Port)
		if err != nil {
			return Target{}, document.At(err, "port")
		}
		return t.linkTarget(l), nil
	case t.IsServer(n):
		return Target{}, document.At(fmt.Errorf("%q is a server, not a switch: name its link", p.Switch), "switch")
	}
	return Target{NoLink, n}, nil
}

func (t *Topology) linkTarget(l LinkID) Target {
	ends := t.links[l].Ends
	if t.IsServer(ends[0]) {
		return Target{l, ends[1]}
	}
	return Target{l, ends[0]}
}

// LinkPlace is the canonical Place of a link: its lower end first, and that end's port if it has parallels.
func (t *Topology) LinkPlace(l LinkID) Place {
	link := t.links[l]
	p := Place{Link: []string{t.names[link.Ends[0]], t.names[link.Ends[1]]}}
	if len(t.between(link.Ends[0], link.Ends[1])) > 1 {
		p.Port = link.Ports[0]
	}
	return p
}

func (t *Topology) placeOf(at Target) Place {
	if at.Link == NoLink {
		return Place{Switch: t.names[at.Switch]}
	}
	return t.LinkPlace(at.Link)
}
