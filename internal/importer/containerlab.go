package importer

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/fabric"
)

type lab struct {
	Name     string  `json:"name"`
	Prefix   *string `json:"prefix"`
	Topology struct {
		Defaults labNode            `json:"defaults"`
		Kinds    map[string]labNode `json:"kinds"`
		Groups   map[string]labNode `json:"groups"`
		Nodes    map[string]labNode `json:"nodes"`
		Links    []labLink          `json:"links"`
	} `json:"topology"`
}

type labNode struct {
	Kind   string         `json:"kind"`
	Group  string         `json:"group"`
	Image  string         `json:"image"`
	Labels map[string]any `json:"labels"`
	IPv4   string         `json:"mgmt-ipv4"`
	IPv6   string         `json:"mgmt-ipv6"`
	// OldIPv4 is the spelling before containerlab 0.42.
	OldIPv4 string `json:"mgmt_ipv4"`
}

type labLink struct {
	Type      string         `json:"type"`
	Endpoints []labEndpoint  `json:"endpoints"`
	Endpoint  labEndpoint    `json:"endpoint"`
	Labels    map[string]any `json:"labels"`
	Vars      map[string]any `json:"vars"`
}

type labEndpoint struct {
	Node      string `json:"node"`
	Interface string `json:"interface"`
}

// UnmarshalText reads the brief form, node:interface.
func (e *labEndpoint) UnmarshalText(text []byte) error {
	node, name, _ := strings.Cut(string(text), ":")
	e.Node, e.Interface = strings.TrimSpace(node), strings.TrimSpace(name)
	return nil
}

func readContainerlab(f File, opts Options) (*plan, error) {
	var l lab
	doc, err := document.DecodeKnown(f.Name, expandVariables(f.Text), &l)
	if (err != nil || len(l.Topology.Nodes) == 0) && bytes.Contains(f.Text, []byte("{{")) {
		return nil, fmt.Errorf("%s: this lab is a Go template: render it with its variables first, and give the result", f.Name)
	}
	if err != nil {
		return nil, err
	}
	if len(l.Topology.Nodes) == 0 {
		return nil, doc.Locate(document.At(errors.New("a containerlab topology needs nodes"), "topology"))
	}
	p := newPlan(f.Name, "containerlab", cmp.Or(l.Name, stem(f.Name)))
	for _, name := range slices.Sorted(maps.Keys(l.Topology.Nodes)) {
		l.describe(p.device(name))
	}
	for i, link := range l.Topology.Links {
		if err := p.addLabLink(link, opts); err != nil {
			return nil, doc.Locate(document.At(err, "topology", "links", i))
		}
	}
	return p, nil
}

var variable = regexp.MustCompile(`\$\{(\w+)(?::?[-=]([^{}\n]*))?\}`)

// expandVariables replaces ${NAME} and ${NAME:=default} from the environment, as containerlab does.
// One with neither a value nor a default becomes its name, which keeps the YAML valid.
func expandVariables(text []byte) []byte {
	return variable.ReplaceAllFunc(text, func(use []byte) []byte {
		m := variable.FindSubmatch(use)
		return []byte(cmp.Or(os.Getenv(string(m[1])), string(m[2]), string(m[1])))
	})
}

// describe fills in d from the node's own settings, then its group's, its kind's and the defaults.
func (l *lab) describe(d *device) {
	t := l.Topology
	node := t.Nodes[d.name]
	group := t.Groups[cmp.Or(node.Group, t.Kinds[node.Kind].Group, t.Defaults.Group)]
	kindName := cmp.Or(node.Kind, group.Kind, t.Defaults.Kind)
	kind := t.Kinds[kindName]
	image, _, _ := strings.Cut(path.Base(cmp.Or(node.Image, group.Image, kind.Image, t.Defaults.Image)), ":")
	d.platform = kindName + " " + image
	for _, layer := range []labNode{node, group, kind, t.Defaults} {
		d.labels = append(d.labels, pick(layer.Labels, "role", "tier", "layer", "function"), layer.Group)
	}
	d.labels = append(d.labels, pick(node.Labels, "graph-icon"))
	for _, alias := range []string{l.container(d.name), node.IPv4, node.OldIPv4, node.IPv6} {
		if alias != "" && alias != d.name {
			d.aliases = append(d.aliases, alias)
		}
	}
	if kindName == "bridge" || kindName == "ovs-bridge" {
		d.class, d.certain = isPanel, true
	}
}

// container is the name under which a node runs, and so the one that telemetry reports.
func (l *lab) container(node string) string {
	switch {
	case l.Name == "":
		return node
	case l.Prefix == nil:
		return "clab-" + l.Name + "-" + node
	case *l.Prefix == "":
		return node
	case *l.Prefix == "__lab-name":
		return l.Name + "-" + node
	}
	return *l.Prefix + "-" + l.Name + "-" + node
}

// pick returns the value of the first of keys that m has.
func pick[V any](m map[string]V, keys ...string) string {
	for _, key := range keys {
		if value, ok := m[key]; ok && any(value) != nil {
			return fmt.Sprint(value)
		}
	}
	return ""
}

var speedKeys = []string{"capacity", "speed", "bandwidth", "bw"}

func (p *plan) addLabLink(link labLink, opts Options) error {
	const outward = "links that leave the lab"
	if len(link.Endpoints) == 0 && link.Endpoint.Node != "" {
		p.dropped.add(outward, link.Endpoint.Node+":"+link.Endpoint.Interface)
		return nil
	}
	if len(link.Endpoints) != 2 {
		return fmt.Errorf("a link needs two endpoints, and this has %d", len(link.Endpoints))
	}
	var ends [2]port
	for i, e := range link.Endpoints {
		d := p.byName[e.Node]
		if other := link.Endpoints[1-i]; d == nil && slices.Contains([]string{"host", "mgmt-net", "macvlan"}, e.Node) {
			p.dropped.add(outward, other.Node+":"+other.Interface)
			return nil
		}
		if d == nil {
			return p.unknownDevice(e.Node)
		}
		ends[i] = port{device: d, label: p.nativePort(d, e.Interface)}
	}
	capacity, err := speed(cmp.Or(pick(link.Labels, speedKeys...), pick(link.Vars, speedKeys...)), opts, 0)
	if err != nil {
		return err
	}
	return p.connect(ends[0], ends[1], fabric.Wire{Capacity: capacity}, p.source)
}

func (p *plan) unknownDevice(name string) error {
	if near := document.Nearest(name, slices.Sorted(maps.Keys(p.byName))); near != "" {
		return fmt.Errorf("unknown node %q; did you mean %q?", name, near)
	}
	return fmt.Errorf("unknown node %q", name)
}

// nativePort renames a SONiC node's ports, because its Ethernet4 is the lab's eth2 and would otherwise be taken for eth4.
func (p *plan) nativePort(d *device, label string) string {
	kind, _, _ := strings.Cut(d.platform, " ")
	n, err := strconv.Atoi(strings.TrimPrefix(label, "eth"))
	if err != nil || n < 1 || kind != "sonic-vs" && kind != "sonic-vm" {
		return label
	}
	p.assumed.add("SONiC's ports have its own names: eth1 is Ethernet0, eth2 is Ethernet4, and so on")
	return fmt.Sprint("Ethernet", 4*(n-1))
}
