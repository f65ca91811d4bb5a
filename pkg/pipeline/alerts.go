package pipeline

import (
	"errors"
	"fmt"
	"regexp"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/input"
)

// Alerts maps monitoring's records to incidents. It is the section "alerts" of the config file.
// Start from DefaultAlerts.
type Alerts struct {
	// Fabric is that of records which name none.
	Fabric string      `json:"fabric,omitempty"`
	From   AlertFields `json:"from"`
	// Rules say what an alert means. The first that matches wins.
	Rules []AlertRule `json:"rules,omitempty"`
	// Guess lets an alert that no rule matches and that states no kind be known by its name, such as InterfaceDown.
	Guess bool `json:"guess"`
	// DropRate is that of a loss alert which states none. With 0, such an alert is rejected.
	DropRate input.Share `json:"drop_rate"`
	// IgnorePorts matches the ports that are no cable of a fabric.
	IgnorePorts Pattern       `json:"ignore_ports"`
	Gnmic       ErrorCounters `json:"gnmic"`
}

// AlertFields lists, for each part of an incident, the names to look for, best first. A name is a label,
// an annotation or a gnmic tag; values.B is the value of Grafana's query B.
type AlertFields struct {
	Fabric    []string `json:"fabric"`
	Device    []string `json:"device"`
	Port      []string `json:"port"`
	Peer      []string `json:"peer"`
	Kind      []string `json:"kind"`
	DropRate  []string `json:"drop_rate"`
	Remaining []string `json:"remaining"`
}

// AlertRule gives a meaning to the alerts whose labels all match. Its amounts are for alerts that state none.
type AlertRule struct {
	Match     map[string]Pattern `json:"match"`
	Ignore    bool               `json:"ignore,omitempty"`
	Kind      fabric.Kind        `json:"kind,omitempty"`
	DropRate  input.Share        `json:"drop_rate,omitempty"`
	Remaining input.Share        `json:"remaining,omitempty"`
}

// ErrorCounters says when a port's error counters make an incident.
type ErrorCounters struct {
	// Threshold is the drop rate that opens one. Half of it closes it.
	Threshold input.Share `json:"threshold"`
	// MinErrors is how many errors a drop rate must rest on.
	MinErrors int `json:"min_errors"`
	// Refresh is how often a fault that persists is reported again.
	Refresh input.Duration `json:"refresh"`
}

// DefaultAlerts knows the names that snmp_exporter, gnmic and Telegraf use.
func DefaultAlerts() Alerts {
	return Alerts{
		From: AlertFields{
			Fabric:    []string{"swarm_fabric", "fabric"},
			Device:    []string{"swarm_switch", "switch", "source", "device", "sysName", "hostname", "snmp_target", "instance"},
			Port:      []string{"swarm_port", "interface_name", "ifName", "interface", "port", "ifDescr", "name"},
			Peer:      []string{"swarm_peer"},
			Kind:      []string{"swarm_kind", "kind"},
			DropRate:  []string{"swarm_drop_rate", "drop_rate"},
			Remaining: []string{"swarm_remaining", "remaining"},
		},
		Guess:       true,
		DropRate:    0.001,
		IgnorePorts: Pattern{regexp.MustCompile(anchored(`(?i)(mgmt|management|ma|lo|loopback|system|vlan|vxlan|irb|null|tunnel|po|port-?channel|lag|ae|bond)[-\d/.]*`))},
		Gnmic:       ErrorCounters{Threshold: 1e-6, MinErrors: 10, Refresh: 60},
	}
}

// Check refuses settings that could never give an incident.
func (c Alerts) Check() error {
	for i, r := range c.Rules {
		if err := r.check(); err != nil {
			return document.At(err, "rules", i)
		}
	}
	switch g := c.Gnmic; {
	case len(c.From.Device) == 0:
		return document.At(errors.New("at least one name is needed"), "from", "device")
	case !isShare(c.DropRate):
		return document.At(errNotAShare, "drop_rate")
	case !isShare(g.Threshold) || g.Threshold == 0:
		return document.At(errNotAShare, "gnmic", "threshold")
	case g.MinErrors < 1:
		return document.At(errors.New("it must be at least 1"), "gnmic", "min_errors")
	case !(g.Refresh >= 1):
		return document.At(errors.New("it must be at least 1s"), "gnmic", "refresh")
	}
	return nil
}

var errNotAShare = errors.New("it must be a share between 0 and 1, such as 0.001 or 0.1%")

func isShare(s input.Share) bool { return s >= 0 && s <= 1 }

func isKind(k fabric.Kind) bool { return k == fabric.Loss || k == fabric.Capacity || k == fabric.Down }

func (r AlertRule) check() error {
	switch {
	case len(r.Match) == 0:
		return errors.New("a rule needs labels to match, such as match: {alertname: LinkDown}")
	case r.Ignore == isKind(r.Kind) || r.Ignore && r.Kind != "":
		return errors.New("a rule needs either ignore: true or a kind: loss, capacity or down")
	case !isShare(r.DropRate) || !isShare(r.Remaining):
		return errNotAShare
	}
	return nil
}

// Pattern is a regular expression that must match a whole value, as in Alertmanager.
type Pattern struct{ re *regexp.Regexp }

func anchored(expression string) string { return "^(?:" + expression + ")$" }

// UnmarshalText compiles the expression.
func (p *Pattern) UnmarshalText(text []byte) (err error) {
	if _, err := regexp.Compile(string(text)); err != nil {
		return fmt.Errorf("not a regular expression: %w", err)
	}
	p.re, err = regexp.Compile(anchored(string(text)))
	return err
}

// MarshalText gives the expression back.
func (p Pattern) MarshalText() ([]byte, error) {
	if p.re == nil {
		return nil, nil
	}
	text := p.re.String()
	return []byte(text[len("^(?:") : len(text)-len(")$")]), nil
}

// Matches reports whether the expression matches the whole value. The zero Pattern matches only "".
func (p Pattern) Matches(value string) bool {
	return p.re == nil && value == "" || p.re != nil && p.re.MatchString(value)
}
