// Package fabric models a tiered datacenter network: its immutable Topology,
// the failures and mitigations that overlay it, and routing through the result.
package fabric

import (
	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/pkg/input"
)

// Spec is a topology as its file states it.
type Spec struct {
	Fabric   string       `json:"fabric"`
	Defaults Wire         `json:"defaults,omitzero"`
	Switches []SwitchSpec `json:"switches"`
	Links    []LinkSpec   `json:"links"`
	Servers  []ServerSpec `json:"servers"`
}

// Wire is what a link is made of, in each direction. A zero field takes the fabric's default.
type Wire struct {
	Capacity input.Rate     `json:"capacity,omitempty"`
	Delay    input.Duration `json:"delay,omitempty"`
	Buffer   input.Size     `json:"buffer,omitempty"`
}

// SwitchSpec is one switch.
type SwitchSpec struct {
	Name string `json:"name"`
	// Tier is 0 for a ToR. When nil, it is the distance from the nearest ToR.
	Tier *int `json:"tier,omitempty"`
	// Aliases are other names that monitoring uses, such as a management address.
	Aliases []string `json:"aliases,omitempty"`
}

// LinkSpec is one cable between two switches.
type LinkSpec struct {
	Ends []string `json:"ends"`
	// Ports names the port at each end, in the order of Ends.
	Ports []string `json:"ports,omitempty"`
	Wire
}

// ServerSpec is one server or, with a Count, the servers Name-0 to Name-(Count-1).
type ServerSpec struct {
	Name    string   `json:"name"`
	Count   *int     `json:"count,omitempty"`
	Uplinks []string `json:"uplinks"`
	// Ports has a pair for each uplink: the server's port, then the switch's.
	Ports   [][]string `json:"ports,omitempty"`
	Aliases []string   `json:"aliases,omitempty"`
	Wire
}

// Load reads a topology file, in YAML or JSON.
func Load(path string) (*Topology, error) {
	data, err := plaintext.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse reads a topology from data. Errors cite name and the line.
func Parse(name string, data []byte) (*Topology, error) {
	var spec Spec
	doc, err := document.Decode(name, data, &spec)
	if err != nil {
		return nil, err
	}
	t, err := New(spec)
	if err != nil {
		return nil, doc.Locate(err)
	}
	return t, nil
}
