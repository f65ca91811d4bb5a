package fabric

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"sync"
)

// Node is a switch or a server. Switches are numbered first, from 0.
type Node int32

// LinkID is a cable. Those between switches are numbered first, from 0.
type LinkID int32

// Hop is one direction of a link: twice its id going up, and one more going down.
type Hop int32

// Up is the direction from the link's first end to its second.
func (l LinkID) Up() Hop { return Hop(l << 1) }

// Down is the direction from the link's second end to its first.
func (l LinkID) Down() Hop { return Hop(l<<1 | 1) }

// Link is the cable that the hop runs on.
func (h Hop) Link() LinkID { return LinkID(h >> 1) }

// Link is a cable of a Topology, with its defaults filled in.
type Link struct {
	// Ends has the lower end first.
	Ends  [2]Node
	Ports [2]string
	Wire
}

// Rack is the servers that attach to the same switches.
type Rack struct {
	Switches []Node
	Servers  []Node
}

// Topology is a checked fabric. It is immutable and safe for concurrent use;
// callers must not change the slices that it returns.
type Topology struct {
	spec    Spec
	assumed []string

	names  []string
	byName map[string]Node
	groups map[string][]Node // servers, by the name of their counted entry
	tier   []int8            // by switch
	byTier []Node            // switches, lowest tier first
	pod    []int32           // by switch

	links       []Link
	switchLinks int
	into        []Node     // by hop: where it arrives
	attached    [][]LinkID // by switch: all of its links
	rises       [][]Hop    // by switch: its uplinks, and the same-tier links that may carry traffic
	falls       [][]Hop    // by switch: its links to lower switches
	firstUplink []LinkID   // by server, and one past the last

	racks    []Rack
	rackOf   []int32   // by server
	waysDown [][][]Hop // by rack, then by parent of its ToR; nil unless that is a plain one

	hash    func() string
	aliases func() aliasIndex
}

// Name is the fabric's name.
func (t *Topology) Name() string { return t.spec.Fabric }

// Spec is what the topology was built from.
func (t *Topology) Spec() Spec { return t.spec }

// Hash is the SHA-256 of the Spec's JSON, in hexadecimal.
func (t *Topology) Hash() string { return t.hash() }

// Assumed lists, in words, what the Spec left open and how it was settled.
func (t *Topology) Assumed() []string { return t.assumed }

// NumSwitches counts the switches.
func (t *Topology) NumSwitches() int { return len(t.tier) }

// NumServers counts the servers.
func (t *Topology) NumServers() int { return len(t.rackOf) }

// NumLinks counts the cables, those of servers included.
func (t *Topology) NumLinks() int { return len(t.links) }

// NodeName is the node's name in the Spec.
func (t *Topology) NodeName(n Node) string { return t.names[n] }

// IsServer tells a server from a switch.
func (t *Topology) IsServer(n Node) bool { return int(n) >= len(t.tier) }

// Tier is 0 for a ToR, more for the switches above, and -1 for a server.
func (t *Topology) Tier(n Node) int {
	if t.IsServer(n) {
		return -1
	}
	return int(t.tier[n])
}

// Pod numbers the parts that the fabric falls into without its top tier, from 0.
// In a leaf-spine each leaf is a pod. The top tier is in none: -1.
func (t *Topology) Pod(n Node) int {
	if t.IsServer(n) {
		n = t.racks[t.RackOf(n)].Switches[0]
	}
	return int(t.pod[n])
}

// Link describes a cable.
func (t *Topology) Link(l LinkID) Link { return t.links[l] }

// Into is the node at which a hop arrives.
func (t *Topology) Into(h Hop) Node { return t.into[h] }

// LinksOf lists every link of a node.
func (t *Topology) LinksOf(n Node) []LinkID {
	if !t.IsServer(n) {
		return t.attached[n]
	}
	var links []LinkID
	for l, end := t.serverLinks(n); l < end; l++ {
		links = append(links, l)
	}
	return links
}

// Uplinks lists a node's links to higher tiers.
func (t *Topology) Uplinks(n Node) []LinkID {
	var ups []LinkID
	for _, l := range t.LinksOf(n) {
		if t.Tier(t.links[l].Ends[1]) > t.Tier(n) {
			ups = append(ups, l)
		}
	}
	return ups
}

// Racks lists the racks, in the order of their first servers.
func (t *Topology) Racks() []Rack { return t.racks }

// RackOf is the index in Racks of a server's rack.
func (t *Topology) RackOf(server Node) int { return int(t.rackOf[int(server)-len(t.tier)]) }

// ServersOf lists the servers that attach to a switch.
func (t *Topology) ServersOf(sw Node) []Node {
	var servers []Node
	for _, l := range t.attached[sw] {
		if s := t.links[l].Ends[0]; t.IsServer(s) && (servers == nil || servers[len(servers)-1] != s) {
			servers = append(servers, s)
		}
	}
	return servers
}

func (t *Topology) serverLinks(server Node) (first, end LinkID) {
	i := int(server) - len(t.tier)
	return t.firstUplink[i], t.firstUplink[i+1]
}

func (t *Topology) sameTier(l LinkID) bool {
	return t.Tier(t.into[l.Up()]) == t.Tier(t.into[l.Down()])
}

func hashOf(spec Spec) func() string {
	return sync.OnceValue(func() string {
		data, err := json.Marshal(spec)
		if err != nil {
			panic(err) // New has checked that every number is finite
		}
		sum := sha256.Sum256(data)
		return hex.EncodeToString(sum[:])
	})
}
