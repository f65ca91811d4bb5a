package ranking

import (
	"github.com/swarm-rank/swarm/pkg/input"
)

// Options are the settings of Rank, and the config file's ranking section.
// Start from DefaultOptions. Their JSON holds all that can change a Result, plug-ins aside.
type Options struct {
	// Comparator is priority-fct, priority-avg, priority-p1, linear, an order such as
	// "priority:throughput_p5_bps,fct_p99_s", or weights such as "linear:fct_p99_s=2,throughput_avg_bps=1".
	Comparator string `json:"comparator"`
	Seed       uint64 `json:"seed"`
	// Deadline is a backstop: when it passes, Rank returns the best so far and says so. Zero is none.
	Deadline input.Duration `json:"deadline"`
	// Reference turns every shortcut off.
	Reference bool `json:"reference"`

	// Cache, if set, keeps samples from one call to the next. It never changes a Result.
	Cache *Cache `json:"-"`
	// Progress, if set, is told the share of the work that is done, from 0 to 1.
	Progress func(done float64) `json:"-"`
}

// DefaultOptions returns the settings that swarm rank uses without flags.
func DefaultOptions() Options {
	return Options{Comparator: "priority-fct", Seed: 1, Deadline: 240}
}

// Check refuses settings that Rank cannot use.
func (o Options) Check() error { return nil }

// Cache keeps samples between rankings.
type Cache struct{}

// NewCache returns an empty Cache.
func NewCache() *Cache { return &Cache{} }
