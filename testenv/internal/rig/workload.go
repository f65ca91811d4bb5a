package rig

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/fabric/clos"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/publish"
	"github.com/swarm-rank/swarm/schemas"
)

// QuickRanking is a config section under which SmallFabric ranks in milliseconds, so that a run
// spends its time in the pipeline and not in the estimator.
const QuickRanking = `
ranking:
  traffic_samples: 2
  routing_samples: 1
  playbook: {link_loss: [disable_link], capacity: [wcmp]}
  simulator: {window: 500ms, epoch: 20ms}
`

// Config is what a config file sets, for running the cores as the pipeline does.
type Config struct {
	publish.Policy
	Ranking   ranking.Options  `json:"ranking"`
	Lifecycle schemas.Settings `json:"lifecycle"`
}

// ParseConfig reads the text of a config file.
func ParseConfig(text string) (Config, error) {
	config := Config{publish.DefaultPolicy(), ranking.DefaultOptions(), schemas.DefaultSettings()}
	_, err := document.Decode("config", []byte(text), &config)
	return config, err
}

// SmallFabric has leaf0 to leaf3, each joined to spine0 to spine2.
func SmallFabric() (*fabric.Topology, error) {
	spec, err := clos.Build{ServersPerToR: 2, Links: fabric.Wire{Capacity: 1e9, Delay: 1e-3, Buffer: 1e6}}.LeafSpine(4, 3)
	if err != nil {
		return nil, err
	}
	return fabric.New(spec)
}

// Traffic is web search at a rate.
func Traffic(flowsPerSecond float64) (*traffic.Profile, error) {
	return traffic.Parse("traffic", fmt.Appendf(nil, "{flows_per_second: %g, sizes: {preset: websearch}}", flowsPerSecond))
}

// FabricNames returns f0, f1 and so on.
func FabricNames(count int) []string {
	names := make([]string, count)
	for i := range names {
		names[i] = fmt.Sprint("f", i)
	}
	return names
}

// Report is an incident message, as the contract spells it.
type Report struct {
	ID        string    `json:"id"`
	Fabric    string    `json:"fabric"`
	Time      time.Time `json:"time"`
	Status    string    `json:"status"`
	Kind      string    `json:"kind,omitempty"`
	Link      []string  `json:"link,omitempty"`
	DropRate  float64   `json:"drop_rate,omitempty"`
	Remaining float64   `json:"remaining,omitempty"`
}

// Loss opens or updates an incident on the link from a leaf to a spine.
func Loss(fabric, id string, leaf, spine int, rate float64) Report {
	link := []string{fmt.Sprint("leaf", leaf), fmt.Sprint("spine", spine)}
	return Report{ID: id, Fabric: fabric, Time: time.Now().UTC(), Status: "open", Kind: "loss", Link: link, DropRate: rate}
}

// Closing ends an incident as resolved or repaired.
func Closing(fabric, id, status string) Report {
	return Report{ID: id, Fabric: fabric, Time: time.Now().UTC(), Status: status}
}

// JSON is the report as a record's value.
func (r Report) JSON() []byte {
	text, _ := json.Marshal(r) // its figures are finite
	return text
}
