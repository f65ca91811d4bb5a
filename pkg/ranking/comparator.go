package ranking

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/swarm-rank/swarm/internal/syntax/decimal"
	"github.com/swarm-rank/swarm/pkg/clp"
)

// A Comparator orders candidates. Each criterion in turn keeps those that tie with
// the best: fabric-wide, then in the failures' pods, then at their lower switches.
// The fewest changes, and then the gentlest, win among those that are left.
type Comparator struct {
	Name     string
	Criteria []Criterion
}

// A Criterion scores a candidate in one scope.
type Criterion struct {
	Name string
	// Metrics names what Value reads, such as fct_p50_s.
	Metrics []clp.Metric
	// Value takes the means of Metrics, and those of the healthy fabric if ReadsHealthy.
	// It must be a pure function, and not negative.
	Value        func(means, healthy []float64) float64
	ReadsHealthy bool
	// HigherIsBetter is false for a cost.
	HigherIsBetter bool
	// Tie is the share of the best value by which another may be worse and still tie.
	Tie float64
	// TiesInNoise widens the tie to differences that the samples cannot tell from none.
	TiesInNoise bool
}

const priorityTie, linearTie = 0.10, 0.01

var presets = map[string]string{
	"priority-fct": "priority:fct_p99_s,throughput_p1_bps,throughput_avg_bps",
	"priority-avg": "priority:throughput_avg_bps,fct_p99_s,throughput_p1_bps",
	"priority-p1":  "priority:throughput_p1_bps,throughput_avg_bps,fct_p99_s",
	"linear":       "linear:fct_p99_s=1,throughput_p1_bps=1,throughput_avg_bps=1",
}

// ParseComparator reads a comparator as Options.Comparator spells it.
func ParseComparator(spec string) (c Comparator, err error) {
	c.Name = spec
	if preset, ok := presets[spec]; ok {
		spec = preset
	}
	switch kind, terms, _ := strings.Cut(spec, ":"); {
	case kind == "priority" && terms != "":
		c.Criteria, err = priority(strings.Split(terms, ","))
	case kind == "linear" && terms != "":
		c.Criteria, err = linear(strings.Split(terms, ","))
	default:
		err = errors.New("it must be priority-fct, priority-avg, priority-p1, linear, priority:METRIC,METRIC or linear:METRIC=WEIGHT,METRIC=WEIGHT")
	}
	if err != nil {
		return Comparator{}, fmt.Errorf("comparator is %q: %w", c.Name, err)
	}
	return c, nil
}

func priority(names []string) (criteria []Criterion, _ error) {
	for _, name := range names {
		metric := clp.Metric(strings.TrimSpace(name))
		if err := metric.Check(); err != nil {
			return nil, err
		}
		criteria = append(criteria, Criterion{
			Name: string(metric), Metrics: []clp.Metric{metric}, HigherIsBetter: !metric.LowerIsBetter(), Tie: priorityTie,
			Value: func(means, _ []float64) float64 { return means[0] },
		})
	}
	return criteria, nil
}

// linear is the paper's weighted sum of how many times worse than healthy each metric is.
func linear(terms []string) ([]Criterion, error) {
	c := Criterion{Name: "linear", ReadsHealthy: true, Tie: linearTie, TiesInNoise: true}
	var weights []float64
	for _, term := range terms {
		metric, weight, err := parseTerm(term)
		if err != nil {
			return nil, err
		}
		c.Metrics, weights = append(c.Metrics, metric), append(weights, weight)
	}
	if slices.Max(weights) == 0 {
		return nil, errors.New("one weight at least must be above 0")
	}
	c.Value = func(means, healthy []float64) (sum float64) {
		for i, metric := range c.Metrics {
			switch {
			case healthy[i] == 0 || weights[i] == 0: // the scope has no such flows, or they do not count
			case metric.LowerIsBetter():
				sum += weights[i] * means[i] / healthy[i]
			default:
				sum += weights[i] * healthy[i] / means[i]
			}
		}
		return sum
	}
	return []Criterion{c}, nil
}

func parseTerm(term string) (clp.Metric, float64, error) {
	name, text, _ := strings.Cut(term, "=")
	metric := clp.Metric(strings.TrimSpace(name))
	if err := metric.Check(); err != nil {
		return metric, 0, err
	}
	weight, err := decimal.Parse(text)
	if err != nil || weight < 0 {
		return metric, 0, fmt.Errorf("%[1]s needs a weight of 0 or more, as in %[1]s=1", metric)
	}
	return metric, weight, nil
}

func (c Comparator) check() error {
	if len(c.Criteria) == 0 {
		return fmt.Errorf("comparator %q has no criteria", c.Name)
	}
	for _, criterion := range c.Criteria {
		if err := checkMetrics(criterion.Metrics); err != nil {
			return err
		}
		if criterion.Value == nil || len(criterion.Metrics) == 0 || !(criterion.Tie >= 0 && criterion.Tie < 1) {
			return fmt.Errorf("criterion %q needs Metrics, a Value, and a Tie of at least 0 and below 1", criterion.Name)
		}
	}
	return nil
}

func (c Comparator) readsHealthy() bool {
	return slices.ContainsFunc(c.Criteria, func(c Criterion) bool { return c.ReadsHealthy })
}
