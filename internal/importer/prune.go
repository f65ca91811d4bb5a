package importer

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var errNoFabric = errors.New("no switch is cabled to another switch or to a server")

// prune leaves the switches and servers of the fabric, and one cable for each link between them.
func (p *plan) prune(rules []RoleRule) error {
	if err := p.applyLabels(rules); err != nil {
		return err
	}
	p.dropRepeats()
	p.tracePanels()
	p.dropDevices(func(d *device) string {
		return when(d.class == isOutside, "management, telemetry and other devices outside the fabric (--role)")
	})
	p.dropDevices(func(d *device) string {
		return when(!d.certain && servesManagement(d), "devices cabled mostly to management ports (--role)")
	})
	p.dropCables(func(c *cable) string {
		if c.ends[0].device == c.ends[1].device {
			return "cables from a device to itself"
		}
		return when(c.ends[0].isManagement() || c.ends[1].isManagement(), "cables on management, console or power ports")
	})
	p.dropDevices(unlinked)
	p.inferRoles()
	p.dropCables(func(c *cable) string {
		return when(c.ends[0].class == isServer && c.ends[1].class == isServer, "cables between servers, which never forward")
	})
	p.dropDevices(unlinked)
	if len(p.cables) == 0 {
		return errNoFabric
	}
	return p.keepOneIsland()
}

func unlinked(d *device) string {
	return when(len(d.cables) == 0, "devices with no link to the fabric")
}

// dropRepeats drops a cable that is listed again, as from its other end.
func (p *plan) dropRepeats() {
	seen := map[[2]port]bool{}
	p.dropCables(func(c *cable) string {
		a, b := c.ends[0], c.ends[1]
		repeat := a.label != "" && b.label != "" && (seen[c.ends] || seen[[2]port{b, a}])
		seen[c.ends] = true
		return when(repeat, "cables listed twice")
	})
}

// checkPorts refuses a port with two cables.
func (p *plan) checkPorts() error {
	used := map[port]*cable{}
	for _, c := range p.cables {
		for _, end := range c.ends {
			if other := used[end]; other != nil && end.label != "" {
				return fmt.Errorf("%s: port %s has two cables: %s, and %s", c.origin, end, other, c)
			}
			used[end] = c
		}
	}
	return nil
}

var managementPort = regexp.MustCompile(`(?i)mgmt|management|^(ma\d|fxp\d|me0|vme$|em0$|oob|i?drac|ilo|ipmi|bmc|cimc|con(sole)?\b|console|psu?\s*-?\d|power)`)

// isManagement knows such ports by name. On a switch whose other ports have another kind of name, eth0 is one.
func (e port) isManagement() bool {
	if strings.EqualFold(e.label, "eth0") {
		return slices.ContainsFunc(e.cables, func(c *cable) bool {
			near, _ := c.from(e.device)
			return switchPort.MatchString(near.label)
		})
	}
	return managementPort.MatchString(e.label)
}

// servesManagement recognises an unlabelled out-of-band switch, which would otherwise pass for a spine:
// most of its cables to other switches end on their management ports.
func servesManagement(d *device) bool {
	management, data := 0, 0
	for _, c := range d.cables {
		switch near, far := c.from(d); {
		case near.isManagement():
		case far.isManagement():
			management++
		case far.class == isSwitch || switchPort.MatchString(far.label):
			data++
		}
	}
	return management > data && management > 1
}

// keepOneIsland drops the parts that are cut off and have no servers. It refuses several parts with servers.
func (p *plan) keepOneIsland() error {
	islands := p.islands()
	withServers := slices.DeleteFunc(slices.Clone(islands), func(island []*device) bool {
		return !slices.ContainsFunc(island, func(d *device) bool { return d.class == isServer })
	})
	if len(withServers) > 0 {
		islands = withServers
	}
	if len(islands) > 1 {
		var parts list
		for _, island := range islands {
			parts.add(fmt.Sprintf("%s (%d devices)", island[0].name, len(island)))
		}
		return fmt.Errorf("no cable joins these %d parts: %s; a fabric is one, so keep one with --site or --role PATTERN=ignore", parts.count, &parts)
	}
	kept := map[*device]bool{}
	for _, d := range islands[0] {
		kept[d] = true
	}
	p.dropDevices(func(d *device) string { return when(!kept[d], "switches that no server can reach") })
	return nil
}

// islands lists the connected parts, each starting with a switch.
func (p *plan) islands() (islands [][]*device) {
	seen := map[*device]bool{}
	for _, first := range p.all(isSwitch) {
		if seen[first] {
			continue
		}
		island := []*device{first}
		seen[first] = true
		for i := 0; i < len(island); i++ {
			for _, c := range island[i].cables {
				if _, far := c.from(island[i]); !seen[far.device] {
					seen[far.device], island = true, append(island, far.device)
				}
			}
		}
		islands = append(islands, island)
	}
	return islands
}
