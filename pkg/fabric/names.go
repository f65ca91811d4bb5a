package fabric

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"unicode"

	"github.com/swarm-rank/swarm/internal/syntax/document"
)

// errUnknown is wrapped by errors about a node, port or link that the topology lacks.
var errUnknown = errors.New("unknown")

// aliasIndex holds nodes by their names and aliases in lower case, whole and without a domain.
type aliasIndex struct{ whole, short map[string][]Node }

func (t *Topology) indexAliases() aliasIndex {
	index := aliasIndex{make(map[string][]Node, len(t.names)), map[string][]Node{}}
	add := func(name string, n Node) {
		name = strings.ToLower(name)
		if !slices.Contains(index.whole[name], n) {
			index.whole[name] = append(index.whole[name], n)
		}
		if host := withoutDomain(name); host != name && !slices.Contains(index.short[host], n) {
			index.short[host] = append(index.short[host], n)
		}
	}
	for n, name := range t.names {
		add(name, Node(n))
	}
	for n, s := range t.spec.Switches {
		for _, alias := range s.Aliases {
			add(alias, Node(n))
		}
	}
	for _, s := range t.spec.Servers {
		for _, alias := range s.Aliases {
			if n, ok := t.byName[s.Name]; ok {
				add(alias, n)
			}
		}
	}
	return index
}

func withoutDomain(name string) string {
	if net.ParseIP(name) != nil {
		return name
	}
	host, _, _ := strings.Cut(name, ".")
	return host
}

// lookup returns the nodes of the closest spelling that has any.
func (index aliasIndex) lookup(name, lab string) []Node {
	name = strings.ToLower(strings.TrimSpace(name))
	host := name
	if h, port, err := net.SplitHostPort(name); err == nil && strings.TrimFunc(port, unicode.IsDigit) == "" {
		host = h
	}
	short := withoutDomain(host)
	for _, found := range [][]Node{
		index.whole[name], index.whole[host], index.short[host], index.whole[short],
		index.whole[strings.TrimPrefix(short, "clab-"+strings.ToLower(lab)+"-")],
	} {
		if found != nil {
			return found
		}
	}
	return nil
}

// FindNode resolves a switch's or server's name: exactly, else by an alias that
// fits one node alone. An alias is a listed one, another letter case, a name with
// or without a domain, either with ":port" behind it, or clab-FABRIC-NAME.
func (t *Topology) FindNode(name string) (Node, error) { return t.find("device", name, t.aliases) }

func (t *Topology) find(what, name string, aliases func() aliasIndex) (Node, error) {
	if n, ok := t.byName[name]; ok {
		return n, nil
	}
	switch found := aliases().lookup(name, t.Name()); len(found) {
	case 0:
		return 0, fmt.Errorf("%w %s %q in fabric %q%s", errUnknown, what, name, t.Name(), suggest(name, t.names[:min(len(t.names), len(t.tier)+1000)]))
	case 1:
		return found[0], nil
	default:
		return 0, fmt.Errorf("the name %q is ambiguous: it could be %q or %q", name, t.names[found[0]], t.names[found[1]])
	}
}

func suggest(word string, known []string) string {
	if near := document.Nearest(word, known); near != "" {
		return fmt.Sprintf("; did you mean %q?", near)
	}
	return ""
}

// FindServers resolves the name of a server, of a counted entry of servers, or of a switch that has servers.
func (t *Topology) FindServers(name string) ([]Node, error) {
	if _, exact := t.byName[name]; !exact && t.groups[name] != nil {
		return t.groups[name], nil
	}
	n, err := t.FindNode(name)
	if errors.Is(err, errUnknown) {
		if group := t.groupInAnyCase(name); group != nil {
			return group, nil
		}
	}
	switch {
	case err != nil:
		return nil, err
	case t.IsServer(n):
		return []Node{n}, nil
	}
	if servers := t.ServersOf(n); servers != nil {
		return servers, nil
	}
	return nil, fmt.Errorf("switch %q has no servers", name)
}

func (t *Topology) groupInAnyCase(name string) (found []Node) {
	for key, group := range t.groups {
		if strings.EqualFold(key, name) {
			if found != nil {
				return nil
			}
			found = group
		}
	}
	return found
}

// findPort resolves a node's port to its link: exactly, else by a spelling that
// fits one port alone, such as Et1 for Ethernet1 or e1-1 for ethernet-1/1.
func (t *Topology) findPort(n Node, port string) (LinkID, error) {
	return t.pickPort(n, port, t.LinksOf(n))
}

func (t *Topology) pickPort(n Node, port string, among []LinkID) (LinkID, error) {
	known := make([]string, len(among))
	for i, l := range among {
		known[i] = t.links[l].Ports[slices.Index(t.links[l].Ends[:], n)]
	}
	for _, spell := range []func(string) string{func(s string) string { return s }, strings.ToLower, plainPort} {
		want := spell(port)
		fits := func(name string) bool { return name != "" && spell(name) == want }
		i := slices.IndexFunc(known, fits)
		if i < 0 {
			continue
		}
		if j := slices.IndexFunc(known[i+1:], fits); j >= 0 {
			return 0, fmt.Errorf("port %q of %q is ambiguous: it could be %q or %q", port, t.names[n], known[i], known[i+1+j])
		}
		return among[i], nil
	}
	return 0, fmt.Errorf("%w port %q of %q%s", errUnknown, port, t.names[n], suggest(port, known))
}

// portKinds expands the usual abbreviations of interface types.
var portKinds = map[string]string{
	"e": "ethernet", "et": "ethernet", "eth": "ethernet",
	"po": "portchannel",
	"gi": "gigabitethernet", "gig": "gigabitethernet", "gige": "gigabitethernet",
	"te": "tengigabitethernet", "tengige": "tengigabitethernet",
	"twe": "twentyfivegigabitethernet", "twentyfivegige": "twentyfivegigabitethernet",
	"fo": "fortygigabitethernet", "fortygige": "fortygigabitethernet",
	"hu": "hundredgigabitethernet", "hundredgige": "hundredgigabitethernet",
}

// plainPort spells a port with its type in full and slashes between its numbers.
func plainPort(port string) string {
	port = strings.ToLower(strings.TrimSpace(port))
	i := strings.IndexFunc(port, unicode.IsDigit)
	if i < 0 {
		return port
	}
	kind := strings.NewReplacer("-", "", " ", "", "_", "").Replace(port[:i])
	if full, ok := portKinds[kind]; ok {
		kind = full
	}
	return kind + strings.NewReplacer("-", "/", "_", "/").Replace(port[i:])
}

// findLink resolves a link by its two ends, in either order. Among parallel
// links, port picks one: it is a port of the first end, or else of the second.
func (t *Topology) findLink(ends []string, port string) (LinkID, error) {
	if len(ends) != 2 {
		return 0, fmt.Errorf("a link needs two ends, and %q has %d", ends, len(ends))
	}
	a, errA := t.FindNode(ends[0])
	b, errB := t.FindNode(ends[1])
	if err := errors.Join(errA, errB); err != nil {
		return 0, err
	}
	links := t.between(a, b)
	switch {
	case len(links) == 0:
		return 0, fmt.Errorf("%w link: nothing joins %q and %q in fabric %q", errUnknown, ends[0], ends[1], t.Name())
	case len(links) == 1 && (port == "" || t.links[links[0]].Ports == [2]string{}):
		return links[0], nil
	case port == "":
		return 0, fmt.Errorf("%d links join %q and %q: add a port, such as %q", len(links), ends[0], ends[1], t.links[links[0]].Ports[0])
	}
	l, err := t.pickPort(a, port, links)
	if errors.Is(err, errUnknown) {
		if l, err := t.pickPort(b, port, links); err == nil {
			return l, nil
		}
	}
	return l, err
}
