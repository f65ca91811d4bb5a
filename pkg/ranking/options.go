package ranking

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/input"
)

// Options are the settings of Rank, and the config file's ranking section.
// Start from DefaultOptions. Their JSON holds all that can change a Result, plug-ins aside.
type Options struct {
	// Comparator is priority-fct, priority-avg, priority-p1, linear, an order such as
	// "priority:throughput_p5_bps,fct_p99_s", or weights such as "linear:fct_p99_s=2,throughput_avg_bps=1".
	Comparator string `json:"comparator"`
	// Metrics are reported beside the comparator's and the paper's three.
	Metrics  []clp.Metric `json:"metrics"`
	Playbook Plays        `json:"playbook"`
	// WCMPTable is the most that a switch's optimised weights may add up to. Zero leaves them out.
	WCMPTable int    `json:"wcmp_table"`
	Seed      uint64 `json:"seed"`

	// Confidence is that of the intervals and of the race's verdicts. With MaxError
	// it sets the budget of samples for each candidate, by the DKW inequality.
	Confidence input.Share `json:"confidence"`
	MaxError   input.Share `json:"max_error"`
	// TrafficSamples is the paper's K, or 0 for as many as the budget allows. Each is routed RoutingSamples times.
	TrafficSamples int `json:"traffic_samples"`
	RoutingSamples int `json:"routing_samples"`
	// Racing stops sampling a candidate once it is clearly beaten, and the winner once it is settled.
	Racing bool `json:"racing"`
	// Precision keeps the winner's samples coming, until the intervals of its deciding metrics are within this
	// share of their means, or it has had the budget divided by the switches with failures. Zero asks for none.
	Precision input.Share `json:"precision"`
	// Deadline is a backstop: when it passes, Rank returns the best so far and says so. Zero is none.
	Deadline input.Duration `json:"deadline"`

	Simulator Simulator `json:"simulator"`
	// Reference turns every shortcut off, whatever the other settings say, and the deadline too.
	Reference bool `json:"reference"`

	// CustomComparator and CustomPlaybook, if set, replace Comparator and Playbook.
	CustomComparator *Comparator `json:"-"`
	CustomPlaybook   Playbook    `json:"-"`
	// Cache, if set, keeps samples from one call to the next. It never changes a Result.
	Cache *Cache `json:"-"`
	// Workers bounds the samples simulated at once, by default to the number of cores. It never changes a Result.
	Workers int `json:"-"`
	// Progress, if set, is told the share of the work that is done, from 0 to 1.
	Progress func(done float64) `json:"-"`
}

// DefaultOptions returns the settings that swarm rank uses without flags.
func DefaultOptions() Options {
	return Options{
		Comparator: "priority-fct", Playbook: DefaultPlays(), WCMPTable: 128, Seed: 1,
		Confidence: 0.95, MaxError: 0.2, RoutingSamples: 1, Racing: true, Precision: 0.05, Deadline: 240,
		Simulator: Simulator{Solver: exactSolver, Locality: true, WarmStart: true, Queueing: true},
	}
}

const maxSamples, maxWCMPTable = 100_000, 4096

// Check refuses settings that Rank cannot use.
func (o Options) Check() error {
	_, err := o.comparator()
	return errors.Join(
		document.At(err, "comparator"),
		document.At(checkMetrics(o.Metrics), "metrics"),
		document.At(o.Playbook.check(), "playbook"),
		within("wcmp_table", o.WCMPTable, 0, maxWCMPTable),
		within("confidence", o.Confidence, 0.5, 0.9999),
		within("max_error", o.MaxError, 0.01, 0.9),
		within("traffic_samples", o.TrafficSamples, 0, maxSamples/max(o.RoutingSamples, 1)),
		within("routing_samples", o.RoutingSamples, 1, maxSamples),
		within("precision", o.Precision, 0, 1),
		notNegative("deadline", o.Deadline),
		notNegative("workers", o.Workers),
		document.At(o.Simulator.check(), "simulator"))
}

func within[T ~int | ~float64](key string, value, least, most T) error {
	if value >= least && value <= most {
		return nil
	}
	return document.At(fmt.Errorf("%s is %v: it must be from %v to %v", key, value, least, most), key)
}

func notNegative[T ~int | ~float64](key string, value T) error {
	if value >= 0 {
		return nil
	}
	return document.At(fmt.Errorf("%s is %v: it must not be negative", key, value), key)
}

func checkMetrics(metrics []clp.Metric) error {
	for i, m := range metrics {
		if err := m.Check(); err != nil {
			return document.At(err, i)
		}
	}
	return nil
}

func (o Options) comparator() (Comparator, error) {
	if o.CustomComparator != nil {
		return *o.CustomComparator, o.CustomComparator.check()
	}
	return ParseComparator(o.Comparator)
}

// budget is the most traffic samples that a candidate gets.
func (o Options) budget() int {
	total := clp.SampleCount(float64(o.Confidence), float64(o.MaxError))
	return cmp.Or(o.TrafficSamples, max(2, int(math.Ceil(float64(total)/float64(o.RoutingSamples)))))
}

// resolved spells out what Reference stands for.
func (o Options) resolved() Options {
	if o.Reference {
		o.Racing, o.Deadline = false, 0
		o.Simulator.Solver, o.Simulator.Locality, o.Simulator.WarmStart, o.Simulator.Downscale = exactSolver, false, false, 0
	}
	return o
}
