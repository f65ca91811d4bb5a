package pipeline

import "github.com/swarm-rank/swarm/pkg/input"

// Feed is a Kafka topic of goflow2's JSON records, fitted window by window into a fabric's traffic profile.
// The section "flows" of the config file is a list of them.
type Feed struct {
	Topic  string `json:"topic"`
	Fabric string `json:"fabric"`
	// Window is how often a profile is fitted. It defaults to 5 minutes.
	Window input.Duration `json:"window,omitempty"`
	// MinFlows is how many five-tuples a profile must rest on, so that noise does not pass for drift.
	// A window with fewer runs on into the next. It defaults to 10,000.
	MinFlows int `json:"min_flows,omitempty"`
	// Racks gives the address prefixes of each rack. They give pair weights and mark the fabric's edge.
	// Without them every flow counts, and the pairs stay as they are.
	Racks map[string][]string `json:"racks,omitempty"`
	// Sampling is the sampling rate, as in 1000, of records that state none. With 1 they are taken as complete.
	Sampling int `json:"sampling,omitempty"`
	// Exporters, if given, are the only ones whose records count.
	Exporters []string `json:"exporters,omitempty"`
	// Join is the longest pause across which two records of a five-tuple are one flow. It defaults to 90 s.
	Join input.Duration `json:"join,omitempty"`
}
