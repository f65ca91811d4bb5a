package fabric

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/input"
)

// Limits on a topology, well above real use.
const (
	maxServers  = 2_000_000
	maxSwitches = 200_000
	maxLinks    = 8_000_000
	maxTier     = 7
	maxName     = 255
)

// What a link has when neither it nor the fabric's defaults say.
const (
	fallbackDelay  input.Duration = 10e-6
	fallbackBuffer input.Size     = 1.5e6
)

// New checks spec and builds its topology. The caller must not change spec afterwards.
func New(spec Spec) (*Topology, error) {
	t := &Topology{spec: spec, hash: hashOf(spec), groups: map[string][]Node{}}
	t.aliases = sync.OnceValue(t.indexAliases)
	for _, step := range []func() error{t.checkSize, t.addSwitches, t.addLinks, t.addServers, t.assignTiers, t.checkPorts} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	t.orient()
	t.findPods()
	t.findWaysDown()
	return t, nil
}

func (t *Topology) checkSize() error {
	if t.spec.Fabric == "" {
		return errors.New(`the topology has no name: add "fabric: NAME"`)
	}
	if n := len(t.spec.Switches); n == 0 || n > maxSwitches {
		return document.At(fmt.Errorf("a fabric needs from 1 to %d switches, and this has %d", maxSwitches, n), "switches")
	}
	servers, links := 0, len(t.spec.Links)
	for i, s := range t.spec.Servers {
		n := s.count()
		if n < 1 || n > maxServers-servers {
			return document.At(fmt.Errorf("count is %d: it must be at least 1, and a fabric may have %d servers", n, maxServers), "servers", i, "count")
		}
		servers += n
		links += n * len(s.Uplinks)
	}
	if links > maxLinks {
		return fmt.Errorf("the fabric has %d links, and the limit is %d", links, maxLinks)
	}
	t.byName = make(map[string]Node, len(t.spec.Switches)+servers)
	t.links = make([]Link, 0, links)
	return document.At(t.spec.Defaults.check(), "defaults")
}

func (s ServerSpec) count() int {
	if s.Count == nil {
		return 1
	}
	return *s.Count
}

func (w Wire) check() error {
	switch {
	case !(w.Capacity == 0 || w.Capacity >= 1e3 && w.Capacity <= 1e15):
		return document.At(errors.New("capacity must be from 1 kbps to 1,000 Tbps"), "capacity")
	case !(w.Delay >= 0 && w.Delay <= 10):
		return document.At(errors.New("delay must be from 0 to 10 s"), "delay")
	case !(w.Buffer == 0 || w.Buffer >= 1500 && w.Buffer <= 1e12):
		return document.At(errors.New("buffer must be from 1,500 B to 1 TB"), "buffer")
	}
	return nil
}

// fill completes a link's wire from the defaults.
func (t *Topology) fill(w Wire) (Wire, error) {
	if err := w.check(); err != nil {
		return w, err
	}
	d := t.spec.Defaults
	w = Wire{cmp.Or(w.Capacity, d.Capacity), cmp.Or(w.Delay, d.Delay), cmp.Or(w.Buffer, d.Buffer)}
	if w.Capacity == 0 {
		return w, errors.New(`the link has no capacity: give it one, or add "defaults: {capacity: 100Gbps}"`)
	}
	if w.Delay == 0 {
		w.Delay = fallbackDelay
		t.assume("links with no delay take 10us")
	}
	if w.Buffer == 0 {
		w.Buffer = fallbackBuffer
		t.assume("links with no buffer have 1.5MB")
	}
	return w, nil
}

func (t *Topology) assume(note string) {
	if !slices.Contains(t.assumed, note) {
		t.assumed = append(t.assumed, note)
	}
}

func (t *Topology) addNode(name string) (Node, error) {
	if name == "" || len(name) > maxName {
		return 0, fmt.Errorf("a name must have from 1 to %d bytes", maxName)
	}
	if _, taken := t.byName[name]; taken {
		return 0, fmt.Errorf("the name %q is used twice", name)
	}
	n := Node(len(t.names))
	t.names, t.byName[name] = append(t.names, name), n
	return n, nil
}

func (t *Topology) addSwitches() error {
	t.tier = make([]int8, len(t.spec.Switches))
	t.attached = make([][]LinkID, len(t.spec.Switches))
	for i, s := range t.spec.Switches {
		if _, err := t.addNode(s.Name); err != nil {
			return document.At(err, "switches", i)
		}
	}
	return nil
}

func (t *Topology) addLinks() error {
	// Only switches are named so far, so their aliases cannot be kept for later lookups.
	aliases := sync.OnceValue(t.indexAliases)
	for i, s := range t.spec.Links {
		if err := t.addLink(s, aliases); err != nil {
			return document.At(err, "links", i)
		}
	}
	t.switchLinks = len(t.links)
	return nil
}

func (t *Topology) addLink(s LinkSpec, aliases func() aliasIndex) (err error) {
	if len(s.Ends) != 2 || len(s.Ports) != 0 && len(s.Ports) != 2 {
		return errors.New("a link needs two ends, and either two ports or none")
	}
	var link Link
	for i, name := range s.Ends {
		if link.Ends[i], err = t.find("switch", name, aliases); err != nil {
			return document.At(err, "ends", i)
		}
	}
	if link.Ends[0] == link.Ends[1] {
		return fmt.Errorf("the link joins %q to itself", s.Ends[0])
	}
	copy(link.Ports[:], s.Ports)
	if link.Wire, err = t.fill(s.Wire); err != nil {
		return err
	}
	t.attach(link)
	return nil
}

func (t *Topology) attach(link Link) {
	for _, end := range link.Ends {
		if !t.IsServer(end) {
			t.attached[end] = append(t.attached[end], LinkID(len(t.links)))
		}
	}
	t.links = append(t.links, link)
}

func (t *Topology) addServers() error {
	aliases := sync.OnceValue(t.indexAliases)
	racks := map[string]int32{}
	for i, s := range t.spec.Servers {
		uplinks, err := t.planUplinks(s, aliases)
		if err == nil {
			err = t.addGroup(s, uplinks, t.rackFor(uplinks, racks))
		}
		if err != nil {
			return document.At(err, "servers", i)
		}
	}
	t.firstUplink = append(t.firstUplink, LinkID(len(t.links)))
	return nil
}

// planUplinks returns the links that each server of s has, but for their lower end.
func (t *Topology) planUplinks(s ServerSpec, aliases func() aliasIndex) ([]Link, error) {
	if len(s.Uplinks) == 0 {
		return nil, fmt.Errorf("server %q has no uplinks", s.Name)
	}
	if s.count() > 1 && len(s.Ports)+len(s.Aliases) > 0 {
		return nil, errors.New("ports and aliases belong to one server, and cannot go with a count")
	}
	if len(s.Ports) > 0 && (len(s.Ports) != len(s.Uplinks) || slices.ContainsFunc(s.Ports, func(p []string) bool { return len(p) != 2 })) {
		return nil, document.At(errors.New("ports needs a pair for each uplink: [the server's port, the switch's port]"), "ports")
	}
	wire, err := t.fill(s.Wire)
	if err != nil {
		return nil, err
	}
	links := make([]Link, len(s.Uplinks))
	for i, name := range s.Uplinks {
		sw, err := t.find("switch", name, aliases)
		if err == nil && t.IsServer(sw) {
			err = fmt.Errorf("%q is a server, and servers never forward", name)
		}
		if err != nil {
			return nil, document.At(err, "uplinks", i)
		}
		links[i] = Link{Ends: [2]Node{1: sw}, Wire: wire}
		if len(s.Ports) > 0 {
			copy(links[i].Ports[:], s.Ports[i])
		}
	}
	return links, nil
}

func (t *Topology) rackFor(uplinks []Link, known map[string]int32) int32 {
	var switches []Node
	for _, l := range uplinks {
		switches = append(switches, l.Ends[1])
	}
	slices.Sort(switches)
	switches = slices.Compact(switches)
	key := fmt.Sprint(switches)
	if _, ok := known[key]; !ok {
		known[key] = int32(len(t.racks))
		t.racks = append(t.racks, Rack{Switches: switches})
	}
	return known[key]
}

func (t *Topology) addGroup(s ServerSpec, uplinks []Link, rack int32) error {
	for i := range s.count() {
		name := s.Name
		if s.Count != nil && name != "" {
			name += "-" + strconv.Itoa(i)
		}
		server, err := t.addNode(name)
		if err != nil {
			return err
		}
		t.firstUplink = append(t.firstUplink, LinkID(len(t.links)))
		t.rackOf = append(t.rackOf, rack)
		t.racks[rack].Servers = append(t.racks[rack].Servers, server)
		if s.Count != nil {
			t.groups[s.Name] = append(t.groups[s.Name], server)
		}
		for _, link := range uplinks {
			link.Ends[0] = server
			t.attach(link)
		}
	}
	return nil
}

// checkPorts refuses a port with two cables, and names the ports of parallel
// links that have none, since only a port can pick among them.
func (t *Topology) checkPorts() error {
	ports, toward := map[string]bool{}, map[Node]int{}
	for sw, links := range t.attached {
		clear(ports)
		clear(toward)
		for _, l := range links {
			toward[t.otherEnd(l, Node(sw))]++
		}
		for _, l := range links {
			link := &t.links[l]
			side := slices.Index(link.Ends[:], Node(sw))
			if toward[link.Ends[1-side]] > 1 {
				t.nameParallel(l)
			}
			port := link.Ports[side]
			if ports[port] && port != "" {
				return t.atLink(fmt.Errorf("port %q of %q has two links", port, t.names[sw]), l)
			}
			ports[port] = true
		}
	}
	return nil
}

func (t *Topology) nameParallel(l LinkID) {
	link := &t.links[l]
	for side, port := range link.Ports {
		if port == "" {
			nth := slices.Index(t.between(link.Ends[0], link.Ends[1]), l) + 1
			link.Ports[side] = strings.Join([]string{"to", t.names[link.Ends[1-side]], strconv.Itoa(nth)}, "-")
			t.assume("parallel links with no ports have the ports to-NEIGHBOUR-1, to-NEIGHBOUR-2 and so on")
		}
	}
}

func (t *Topology) atLink(err error, l LinkID) error {
	if int(l) < t.switchLinks {
		return document.At(err, "links", int(l))
	}
	return document.At(err, "servers")
}

func (t *Topology) otherEnd(l LinkID, n Node) Node {
	ends := t.links[l].Ends
	return ends[0] + ends[1] - n
}

func (t *Topology) between(a, b Node) []LinkID {
	if t.IsServer(b) {
		a, b = b, a
	}
	var links []LinkID
	for _, l := range t.LinksOf(a) {
		if t.otherEnd(l, a) == b {
			links = append(links, l)
		}
	}
	return links
}
