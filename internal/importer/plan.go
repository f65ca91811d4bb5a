package importer

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/swarm-rank/swarm/internal/syntax/decimal"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/input"
)

// maxCables bounds a foreign source. It allows a million servers with two links each.
const maxCables = 3_000_000

var errTooManyCables = fmt.Errorf("more than the limit of %d cables", maxCables)

// plan is a foreign source's devices and cables, before anything is made of them.
type plan struct {
	notes
	source, format, name string
	devices              []*device
	byName               map[string]*device
	cables               []*cable
	// panelPorts maps a panel's front ports to its rear ones, where the source says how.
	panelPorts map[port]strand
}

type device struct {
	name    string
	aliases []string
	// labels are what the source calls the device, best first: a role, a function, a group.
	labels []string
	// platform is what the device runs: a kind, an image, an operating system, a model.
	platform string
	// certain says that the source's format itself fixes the role.
	certain bool
	role
	cables []*cable
}

// port is one end of a cable.
type port struct {
	*device
	label string
	// side is "front" or "rear" on a panel, where the source says.
	side string
}

type cable struct {
	ends [2]port
	fabric.Wire
	// origin is where the source lists the cable, for errors.
	origin string
}

func newPlan(source, format, name string) *plan {
	return &plan{source: source, format: format, name: name, byName: map[string]*device{}, panelPorts: map[port]strand{}}
}

// device returns the device of that name, which it adds if need be.
func (p *plan) device(name string) *device {
	d := p.byName[name]
	if d == nil {
		d = &device{name: name}
		p.devices, p.byName[name] = append(p.devices, d), d
	}
	return d
}

func (p *plan) connect(a, b port, wire fabric.Wire, origin string) error {
	if a.name == "" || b.name == "" {
		return fmt.Errorf("%s: a cable ends on a device with no name", origin)
	}
	if both := a.String() + " " + b.String(); strings.ContainsFunc(both, unicode.IsControl) {
		return fmt.Errorf("%s: a name in %q holds a control character", origin, both)
	}
	if len(p.cables) == maxCables {
		return fmt.Errorf("%s: %w", origin, errTooManyCables)
	}
	p.cables = append(p.cables, &cable{[2]port{a, b}, wire, origin})
	return nil
}

func (e port) String() string {
	if e.label == "" {
		return e.name
	}
	return e.name + ":" + e.label
}

func (c *cable) String() string { return c.ends[0].String() + " to " + c.ends[1].String() }

// from returns the cable's ends with the one on d first.
func (c *cable) from(d *device) (near, far port) {
	if c.ends[0].device == d {
		return c.ends[0], c.ends[1]
	}
	return c.ends[1], c.ends[0]
}

// neighbours lists the devices of a class that d is cabled to, each once.
func (d *device) neighbours(of class) (found []*device) {
	seen := map[*device]bool{}
	for _, c := range d.cables {
		if _, far := c.from(d); far.class == of && !seen[far.device] {
			seen[far.device], found = true, append(found, far.device)
		}
	}
	return found
}

// all lists the devices of a class.
func (p *plan) all(of class) []*device {
	return slices.DeleteFunc(slices.Clone(p.devices), func(d *device) bool { return d.class != of })
}

// dropCables removes each cable for which why gives a reason, and brings the devices' own lists up to date.
func (p *plan) dropCables(why func(*cable) string) {
	p.cables = slices.DeleteFunc(p.cables, func(c *cable) bool {
		reason := why(c)
		if reason != "" {
			p.dropped.add(reason, c.String())
		}
		return reason != ""
	})
	p.index()
}

// dropDevices removes each device for which why gives a reason, with its cables.
func (p *plan) dropDevices(why func(*device) string) {
	gone := map[*device]bool{}
	for _, d := range p.devices {
		if reason := why(d); reason != "" {
			p.dropped.add(reason, d.name)
			gone[d] = true
		}
	}
	p.devices = slices.DeleteFunc(p.devices, func(d *device) bool { return gone[d] })
	p.dropCables(func(c *cable) string {
		return when(gone[c.ends[0].device] || gone[c.ends[1].device], "cables to dropped devices")
	})
}

func when(condition bool, reason string) string {
	if condition {
		return reason
	}
	return ""
}

func (p *plan) index() {
	for _, d := range p.devices {
		d.cables = d.cables[:0]
	}
	for _, c := range p.cables {
		a, b := c.ends[0].device, c.ends[1].device
		if a.cables = append(a.cables, c); a != b {
			b.cables = append(b.cables, c)
		}
	}
}

// speed reads a link's speed. A bare number takes the unit of the options, or else the format's own.
func speed(text string, opts Options, formatUnit input.Rate) (input.Rate, error) {
	// Nothing in a datacenter is slower, so a slower reading has the wrong unit.
	const slowest = 10e6
	var rate input.Rate
	x, err := decimal.Parse(text)
	switch unit := cmp.Or(opts.SpeedUnit, formatUnit); {
	case text == "":
		return 0, nil
	case err != nil:
		err = rate.UnmarshalText([]byte(text))
		return rate, err
	case x == 0 || opts.SpeedUnit != 0 || x*float64(unit) >= slowest:
		return input.Rate(x) * unit, nil
	}
	return 0, fmt.Errorf("the speed %q has no unit: write one, or give --speed-unit, such as Gbps or Mbps", text)
}

// slower returns the lower of two speeds, of which 0 is unknown.
func slower(a, b input.Rate) input.Rate { return min(cmp.Or(a, b), cmp.Or(b, a)) }
