package importer

import (
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// class is what a device is to the fabric.
type class int

const (
	unknown class = iota
	isSwitch
	isServer
	// isPanel passes cables through.
	isPanel
	// isOutside is management, telemetry, power and whatever else carries no flows.
	isOutside
)

// level orders the words for switches. It is no tier, since a spine is tier 1 in one fabric and 2 in another.
type level int

const (
	noLevel level = iota
	torLevel
	leafLevel
	aggLevel
	spineLevel
	coreLevel
)

type role struct {
	class class
	level level
	// tier is set only by a rule.
	tier *int
}

var roleNames = map[string]role{
	"server": {class: isServer}, "switch": {class: isSwitch}, "panel": {class: isPanel}, "ignore": {class: isOutside},
	"tor": {class: isSwitch, level: torLevel}, "leaf": {class: isSwitch, level: leafLevel}, "agg": {class: isSwitch, level: aggLevel},
	"spine": {class: isSwitch, level: spineLevel}, "superspine": {class: isSwitch, level: coreLevel},
}

// RoleRule gives a role to the devices whose name or label matches a pattern.
type RoleRule struct {
	text, pattern string
	role          role
}

// ParseRoleRule reads PATTERN=ROLE. The pattern may hold *, ? and [a-z], and ignores letter case.
func ParseRoleRule(text string) (RoleRule, error) {
	pattern, name, _ := strings.Cut(strings.ToLower(text), "=")
	r, known := roleNames[strings.TrimSpace(name)]
	if tier, err := strconv.Atoi(name); err == nil && tier >= 0 {
		r, known = role{class: isSwitch, tier: &tier}, true
	}
	if _, err := path.Match(pattern, ""); err != nil || !known {
		return RoleRule{}, fmt.Errorf("%q is not PATTERN=ROLE, the role being a tier's number or one of %s", text, strings.Join(slices.Sorted(maps.Keys(roleNames)), ", "))
	}
	return RoleRule{text, strings.TrimSpace(pattern), r}, nil
}

func (r RoleRule) matches(d *device) bool {
	// To path.Match a slash is special, and to a device's name it is not.
	plain := func(s string) string { return strings.ReplaceAll(strings.ToLower(s), "/", "\x00") }
	return slices.ContainsFunc(append([]string{d.name}, d.labels...), func(name string) bool {
		ok, _ := path.Match(plain(r.pattern), plain(name))
		return ok && name != ""
	})
}

// vocabulary gives the words that betray a role, the most telling first. Those with a star also count inside a longer word.
var vocabulary = []struct{ role, words string }{
	{"ignore", "oob mgmt management ipmi console pdu ups power telemetry gnmic prometheus grafana loki influxdb telegraf collector sflow syslog netq"},
	{"panel", "*panel patch pp odf cassette"},
	{"superspine", "*superspine sspine ssp core"},
	{"spine", "*spine spn"},
	{"agg", "agg aggr aggregation dist distribution"},
	{"leaf", "*leaf leaves lf border exit"},
	{"tor", "tor access rsw"},
	{"switch", "*switch sw *router rtr r pe firewall fw gateway gw dcgw internet wan isp dci"},
	{"server", "*server srv svr *host h *client pc compute storage hypervisor esx esxi worker gpu dgx vm tgen iperf baremetal"},
}

var (
	word  = regexp.MustCompile(`[A-Z]+[a-z]*|[a-z]+`)
	super = regexp.MustCompile(`(?i)super[-_ ]*spine`)
)

func roleOfWord(w string) role {
	for _, entry := range vocabulary {
		for known := range strings.FieldsSeq(entry.words) {
			known, inside := strings.CutPrefix(known, "*")
			if w == known || len(known) > 2 && w == known+"s" || inside && strings.Contains(w, known) {
				return roleNames[entry.role]
			}
		}
	}
	return role{}
}

// roleIn reads a role from a name or a label. The last telling word wins, so leaf1-host2 is a server
// and storage-leaf1 a switch; but a management switch or a syslog server is outside, and a lone letter counts only by itself.
func roleIn(text string) (found role) {
	// These two would be spoilt by splitting.
	text = super.ReplaceAllString(strings.ReplaceAll(text, "ToR", "-tor-"), "-superspine-")
	words := word.FindAllString(text, -1)
	for _, w := range words {
		switch r := roleOfWord(strings.ToLower(w)); {
		case r.class == isOutside:
			found = r
		case found.class == isOutside && r.level == noLevel:
		case r.class == unknown, len(w) == 1 && found.class != unknown, len(w) == 1 && len(words) > 1 && r.class == isSwitch:
		case r.class == isSwitch && r.level == noLevel && found.class == isSwitch:
		default:
			found = r
		}
	}
	return found
}

var (
	networkOS  = regexp.MustCompile(`(?i)\bsrl\b|sr-?linux|\bsr-?os|srsim|nokia|\b[cv]?eos\b|arista|cisco|juniper|junos|crpd|\bvr-|xrd|nx-?os|nexus|sonic|cumulus|cvx|frr|quagga|bird|gobgp|holo|vyos|ocnos|aruba|mikrotik|huawei|ftos|forti|paloalto|\brare\b|6wind|arrcus`)
	switchPort = regexp.MustCompile(`(?i)^(swp\d|ethernet-?\d|et-?\d|[gx]e-\d|e\d+-\d|eth\d+/\d|(hundred|forty|ten)gig)`)
	serverPort = regexp.MustCompile(`(?i)^(en[opsx]\d|vmnic\d|nic ?\d)`)
	outOfBand  = regexp.MustCompile(`(?i)(^|[^a-z])(oob|mgmt)([^a-z]|$)`)
)

// applyLabels sets each device's role from the rules, or else from what the source says of it.
func (p *plan) applyLabels(rules []RoleRule) error {
	for _, d := range p.devices {
		if !d.certain {
			d.role = p.labelled(d)
		}
	}
	for _, rule := range rules {
		used := false
		for _, d := range p.devices {
			if rule.matches(d) {
				d.role, d.certain, used = rule.role, true, true
			}
		}
		if !used {
			return fmt.Errorf("--role %s matches no device's name or label", rule.text)
		}
	}
	return nil
}

func (p *plan) labelled(d *device) role {
	if outOfBand.MatchString(d.name) {
		return role{class: isOutside}
	}
	byName := roleIn(d.name)
	for _, label := range d.labels {
		r := roleIn(label)
		switch {
		// Labs often label every switch a leaf, or group a leaf with its storage servers.
		case r.class == isSwitch && r.level <= leafLevel && byName.level > r.level,
			r.class == isServer && byName.level != noLevel && networkOS.MatchString(d.platform):
			return byName
		case r.class != unknown:
			return r
		}
	}
	switch {
	case byName.class == isServer:
		p.assumed.add("servers, by their names (--role)", d.name)
	case byName.class == unknown && networkOS.MatchString(d.platform):
		return role{class: isSwitch}
	}
	return byName
}

// inferRoles decides what the unlabelled devices are, from their ports and their neighbours.
func (p *plan) inferRoles() {
	for _, guess := range []func(*device) class{byPorts, byNeighbours, byDefault} {
		open := p.all(unknown)
		guesses := make([]class, len(open))
		for i, d := range open {
			guesses[i] = guess(d)
		}
		for i, d := range open {
			switch d.class = guesses[i]; d.class {
			case isServer:
				p.assumed.add("servers, by how they are cabled (--role)", d.name)
			case isSwitch:
				p.assumed.add("switches, by how they are cabled (--role)", d.name)
			}
		}
	}
}

func byPorts(d *device) class {
	for _, c := range d.cables {
		switch near, _ := c.from(d); {
		case switchPort.MatchString(near.label):
			return isSwitch
		case serverPort.MatchString(near.label):
			return isServer
		}
	}
	return unknown
}

// byNeighbours calls a dead end a server, unless a server hangs off it.
func byNeighbours(d *device) class {
	switch {
	case len(d.neighbours(isServer)) > 0:
		return isSwitch
	case len(d.neighbours(isSwitch))+len(d.neighbours(unknown)) == 1:
		return isServer
	}
	return unknown
}

// byDefault takes a device for a multi-homed server if all its neighbours are switches and it differs
// from them in its system, which is no network OS, or in how it names its ports. Any other forwards.
func byDefault(d *device) class {
	if len(d.neighbours(unknown)) > 0 || len(d.neighbours(isServer)) > 0 {
		return isSwitch
	}
	for _, c := range d.cables {
		near, far := c.from(d)
		otherSystem := d.platform != "" && far.platform != "" && d.platform != far.platform
		hostPort := near.label != "" && switchPort.MatchString(far.label) && far.level <= leafLevel
		if !otherSystem && !hostPort {
			return isSwitch
		}
	}
	return isServer
}
