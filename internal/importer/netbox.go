package importer

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/swarm-rank/swarm/internal/records"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/input"
)

// inventory is what NetBox knows, whether from CSV or from its API.
type inventory struct {
	opts       Options
	devices    []netboxDevice
	cables     []netboxCable
	interfaces map[termination]netboxInterface
	fronts     []netboxFront
}

type netboxDevice struct{ name, role, platform, status, site, address, origin string }

// termination is a cable's end. Its kind is NetBox's object type, such as dcim.interface, or "" if that is not given.
type termination struct{ device, name, kind string }

type netboxCable struct {
	sides          [2][]termination
	status, origin string
	speed          input.Rate
}

type netboxInterface struct {
	speed input.Rate
	// unusable says why the interface carries no flows, if it does not.
	unusable string
}

type netboxFront struct{ device, name, rear, position string }

func newInventory(opts Options) *inventory {
	return &inventory{opts: opts, interfaces: map[termination]netboxInterface{}}
}

// typeSpeed finds the speed in an interface type's value, 100gbase-x-qsfp28, or in its label, QSFP28 (100GE).
var typeSpeed = regexp.MustCompile(`(?i)^([\d.]+)(g?)base|\(([\d.]+)(g|m)e\)`)

// addInterface records an interface. NetBox keeps speeds in kbit/s; without one, the type tells.
func (inv *inventory) addInterface(device, name, kbps, kind string, management, disabled bool) error {
	rate, err := speed(kbps, inv.opts, 1e3)
	if m := typeSpeed.FindStringSubmatch(kind); err == nil && rate == 0 && m != nil {
		err = rate.UnmarshalText([]byte(m[1] + m[3] + cmp.Or(m[2]+m[4], "M")))
	}
	inv.interfaces[termination{device: device, name: name}] = netboxInterface{
		rate, cmp.Or(when(management, "cables on management-only interfaces"), when(disabled, "cables on disabled interfaces")),
	}
	return err
}

// inService reports whether a device or cable with this status belongs in the fabric.
func (inv *inventory) inService(status string) bool {
	switch records.Key(status) {
	case "planned", "staged", "false":
		return inv.opts.Planned
	case "decommissioning", "decommissioned", "offline", "inventory", "failed", "retired":
		return false
	}
	return true
}

func (inv *inventory) plan(source string) (*plan, error) {
	if len(inv.cables) == 0 {
		return nil, fmt.Errorf("%s: no cables: NetBox's devices need its cables beside them", source)
	}
	if len(inv.devices) == 0 && inv.opts.Site != "" {
		return nil, fmt.Errorf("%s: --site needs NetBox's devices beside its cables", source)
	}
	p := newPlan(source, "netbox", "netbox")
	left, err := inv.addDevices(p)
	if err != nil {
		return nil, err
	}
	for _, f := range inv.fronts {
		if d := p.byName[f.device]; d != nil {
			p.panelPorts[port{d, f.name, "front"}] = strand{port{d, f.rear, "rear"}, f.position}
		}
	}
	for _, c := range inv.cables {
		if err := inv.addCable(p, c, left); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// addDevices adds those in service at the site, and returns the names of the others.
func (inv *inventory) addDevices(p *plan) (left map[string]bool, err error) {
	left, sites := map[string]bool{}, map[string]bool{}
	for _, nd := range inv.devices {
		switch {
		case nd.name == "":
		case inv.opts.Site != "" && records.Key(nd.site) != records.Key(inv.opts.Site):
			left[nd.name] = true
			p.dropped.add("devices at other sites", nd.name)
		case !inv.inService(nd.status):
			left[nd.name] = true
			p.dropped.add("devices that are not in service (--planned keeps planned ones)", nd.name)
		case p.byName[nd.name] != nil:
			return nil, fmt.Errorf("%s: a second device is called %q; if they are at different sites, give --site", nd.origin, nd.name)
		default:
			d := p.device(nd.name)
			d.labels, d.platform, sites[nd.site] = []string{nd.role}, nd.platform, true
			if address, _, _ := strings.Cut(nd.address, "/"); address != "" {
				d.aliases = []string{address}
			}
		}
	}
	if len(sites) == 0 && inv.opts.Site != "" {
		return nil, fmt.Errorf("%s: no device is in service at site %q", p.source, inv.opts.Site)
	}
	if names := slices.Collect(maps.Keys(sites)); len(names) == 1 {
		p.name = cmp.Or(names[0], p.name)
	}
	return left, nil
}

// addCable adds a link for each pair of a cable's ends. One end against several is a breakout.
func (inv *inventory) addCable(p *plan, c netboxCable, left map[string]bool) error {
	a, b := c.sides[0], c.sides[1]
	if len(a) > len(b) {
		a, b = b, a
	}
	switch {
	case !inv.inService(c.status):
		p.dropped.add("cables that are not in service (--planned keeps planned ones)", c.origin)
		return nil
	case len(a) == 0:
		p.dropped.add("cables with a loose end", c.origin)
		return nil
	case len(a) > 1 && len(a) != len(b):
		return fmt.Errorf("%s: cannot tell how a cable's %d ends on one side pair with its %d on the other", c.origin, len(a), len(b))
	}
	for i, far := range b {
		near := a[min(i, len(a)-1)]
		if reason := cmp.Or(inv.unusable(p, near, left), inv.unusable(p, far, left)); reason != "" {
			p.dropped.add(reason, c.origin)
			continue
		}
		from, to := inv.port(p, near), inv.port(p, far)
		capacity := inv.interfaceOf(near).speed
		if len(a) < len(b) && from.side == "" {
			from.label, capacity = fmt.Sprint(from.label, "/", i+1), capacity/input.Rate(len(b))
			p.assumed.add("the lanes of breakout cables are numbered in the order of their far ends", from.String())
		}
		capacity = cmp.Or(c.speed, slower(capacity, inv.interfaceOf(far).speed))
		if err := p.connect(from, to, fabric.Wire{Capacity: capacity}, c.origin); err != nil {
			return err
		}
	}
	return nil
}

func (inv *inventory) interfaceOf(t termination) netboxInterface {
	return inv.interfaces[termination{device: t.device, name: t.name}]
}

// kindOf reduces dcim.frontport, or "DCIM | front port", to frontport.
func kindOf(t termination) string { return strings.TrimPrefix(records.Key(t.kind), "dcim") }

// unusable says why a cable that ends at t is no link of the fabric, or gives "".
func (inv *inventory) unusable(p *plan, t termination, left map[string]bool) string {
	switch {
	case !slices.Contains([]string{"", "interface", "frontport", "rearport"}, kindOf(t)):
		return "console, power and circuit cables"
	case t.device == "":
		return "cables that end on no named device"
	case p.byName[t.device] == nil && (left[t.device] || inv.opts.Site != ""):
		return "cables to dropped devices"
	}
	return inv.interfaceOf(t).unusable
}

func (inv *inventory) port(p *plan, t termination) port {
	if p.byName[t.device] == nil && len(inv.devices) > 0 {
		p.assumed.add("devices that have cables but are missing from the list of devices exist", t.device)
	}
	if t.name == "" {
		p.assumed.add("cables may name no port, though alerts then cannot find them by one")
	}
	e := port{device: p.device(t.device), label: t.name}
	if kind := kindOf(t); kind == "frontport" || kind == "rearport" {
		e.side = strings.TrimSuffix(kind, "port")
		e.class, e.certain = isPanel, true
	}
	return e
}

var errOldExport = errors.New("this export names cable ends by numeric id only: export the table with its Device A, Termination A, Device B and Termination B columns, or use the API")
