package importer

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/input"
)

// build makes the fabric that the plan describes.
func (p *plan) build(opts Options) (*fabric.Topology, Summary, error) {
	if err := p.prune(opts.Roles); err != nil {
		return nil, Summary{}, p.explain(err)
	}
	if err := p.checkPorts(); err != nil {
		return nil, Summary{}, err
	}
	topo, tiers, err := p.tiered(opts)
	if err != nil {
		return nil, Summary{}, p.explain(err)
	}
	p.noteTiers(tiers)
	p.noteSpeeds(opts)
	topo, summary, err := complete(topo, p.format, opts, &p.notes)
	if errors.Is(err, errNotTiered) {
		err = fmt.Errorf("%w; if the tiers below are wrong, correct them with --role PATTERN=TIER", err)
	}
	return topo, summary, p.explain(err)
}

// tiered returns the first reading of the tiers under which every rack reaches every other, or else the usual one.
func (p *plan) tiered(opts Options) (*fabric.Topology, tiering, error) {
	g := p.switchGraph()
	usual, err := g.fromBelow()
	if err != nil {
		return nil, nil, err
	}
	for _, read := range []func() tiering{func() tiering { return usual }, g.fromAbove, g.fromServers} {
		if tiers := read(); tiers != nil {
			if topo, err := p.topology(tiers, opts); err == nil && checkTiered(topo) == nil {
				return topo, tiers, nil
			}
		}
	}
	topo, err := p.topology(usual, opts)
	return topo, usual, err
}

// explain adds the source to an error, and the notes so far, among which its cause often is.
func (p *plan) explain(err error) error {
	if err == nil {
		return nil
	}
	var text strings.Builder
	for _, line := range p.assumed.lines() {
		text.WriteString("\n  assumed " + line)
	}
	for _, line := range p.dropped.lines() {
		text.WriteString("\n  dropped " + line)
	}
	return fmt.Errorf("%s: %w%s", p.source, err, &text)
}

func (p *plan) topology(tiers tiering, opts Options) (*fabric.Topology, error) {
	// No up-then-down fabric has this many tiers; a ring or a chain does.
	const tooHigh = 8
	spec := fabric.Spec{Fabric: cmp.Or(opts.Fabric, p.name, "fabric"), Defaults: p.commonWire(opts), Links: []fabric.LinkSpec{}, Servers: []fabric.ServerSpec{}}
	for _, sw := range p.all(isSwitch) {
		tier, reached := tiers[sw]
		if !reached || tier >= tooHigh {
			return nil, fmt.Errorf("%w: %s is not within %d links of a ToR", errNotTiered, sw.name, tooHigh-1)
		}
		spec.Switches = append(spec.Switches, fabric.SwitchSpec{Name: sw.name, Tier: &tier, Aliases: sw.aliases})
	}
	for _, c := range p.cables {
		if a, b := c.ends[0], c.ends[1]; a.class == isSwitch && b.class == isSwitch {
			spec.Links = append(spec.Links, fabric.LinkSpec{Ends: []string{a.name, b.name}, Ports: portPair(a, b), Wire: beyond(c.Wire, spec.Defaults)})
		}
	}
	for _, server := range p.all(isServer) {
		spec.Servers = append(spec.Servers, serverSpec(server, spec.Defaults, cmp.Or(opts.ServerSpeed, defaultServerSpeed)))
	}
	return fabric.New(spec)
}

// commonWire returns the fabric's defaults: what every cable between switches has, else what the options say.
func (p *plan) commonWire(opts Options) fabric.Wire {
	capacities, delays := map[input.Rate]bool{}, map[input.Duration]bool{}
	var last fabric.Wire
	for _, c := range p.cables {
		if delays[c.Delay], last.Delay = true, c.Delay; c.ends[0].class == c.ends[1].class {
			capacities[c.Capacity], last.Capacity = true, c.Capacity
		}
	}
	if len(capacities) > 1 || last.Capacity == 0 {
		last.Capacity = cmp.Or(opts.LinkSpeed, defaultLinkSpeed)
	}
	if len(delays) > 1 {
		last.Delay = 0
	}
	return last
}

// beyond leaves out of w what the defaults say already.
func beyond(w, defaults fabric.Wire) fabric.Wire {
	if w.Capacity == defaults.Capacity {
		w.Capacity = 0
	}
	if w.Delay == defaults.Delay {
		w.Delay = 0
	}
	return w
}

func portPair(a, b port) []string {
	if a.label == "" && b.label == "" {
		return nil
	}
	return []string{a.label, b.label}
}

func serverSpec(d *device, defaults fabric.Wire, fallback input.Rate) fabric.ServerSpec {
	s := fabric.ServerSpec{Name: d.name, Aliases: d.aliases}
	named := false
	for _, c := range d.cables {
		near, far := c.from(d)
		s.Uplinks, s.Ports = append(s.Uplinks, far.name), append(s.Ports, []string{near.label, far.label})
		s.Capacity, s.Delay = slower(s.Capacity, c.Capacity), max(s.Delay, c.Delay)
		named = named || portPair(near, far) != nil
	}
	if s.Capacity = cmp.Or(s.Capacity, fallback); !named {
		s.Ports = nil
	}
	s.Wire = beyond(s.Wire, defaults)
	return s
}

func (p *plan) noteTiers(tiers tiering) {
	switches := slices.SortedStableFunc(slices.Values(p.all(isSwitch)), func(a, b *device) int { return tiers[a] - tiers[b] })
	for _, sw := range switches {
		if sw.tier == nil {
			p.assumed.add(fmt.Sprintf("tier %d (--role)", tiers[sw]), sw.name)
		}
	}
	for _, c := range p.cables {
		if a, b := c.ends[0].device, c.ends[1].device; a.class == b.class && tiers[a] == tiers[b] {
			p.assumed.add("peer links, which carry traffic only between switches with no other path", c.String())
		}
	}
}

func (p *plan) noteSpeeds(opts Options) {
	for _, c := range p.cables {
		if c.Capacity == 0 && c.ends[0].class == c.ends[1].class {
			p.assumed.add(fmt.Sprintf("%v for links between switches that state no speed (--link-speed)", cmp.Or(opts.LinkSpeed, defaultLinkSpeed)))
		}
	}
	for _, d := range p.all(isServer) {
		switch first := d.cables[0].Capacity; {
		case slices.ContainsFunc(d.cables, func(c *cable) bool { return c.Capacity != first }):
			p.assumed.add("servers whose links differ in speed have the slowest stated on all", d.name)
		case first == 0:
			p.assumed.add(fmt.Sprintf("%v for servers' links that state no speed (--server-speed)", cmp.Or(opts.ServerSpeed, defaultServerSpeed)))
		}
	}
}
