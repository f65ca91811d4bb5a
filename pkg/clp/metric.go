package clp

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// ShortFlowBytes is the size of the largest flow that counts by its completion time. Longer ones count by throughput.
const ShortFlowBytes = 150e3

// Metric names a statistic of short flows' completion time, as in fct_p99.9_s or
// fct_avg_s, or of long flows' throughput, as in throughput_p50_bps.
type Metric string

// The metrics of the paper.
const (
	FCTP99        Metric = "fct_p99_s"
	ThroughputP1  Metric = "throughput_p1_bps"
	ThroughputAvg Metric = "throughput_avg_bps"
)

// LowerIsBetter is true of completion times.
func (m Metric) LowerIsBetter() bool { return strings.HasPrefix(string(m), "fct_") }

// Check refuses a name that is no metric.
func (m Metric) Check() error {
	_, err := m.parse()
	return err
}

// statistic is a parsed Metric.
type statistic struct {
	short, mean bool
	quantile    float64
}

var metricForm = regexp.MustCompile(`^(?:fct_(avg|p[0-9.]+)_s|throughput_(avg|p[0-9.]+)_bps)$`)

func (m Metric) parse() (statistic, error) {
	if parts := metricForm.FindStringSubmatch(string(m)); parts != nil {
		which := parts[1] + parts[2]
		percent, err := strconv.ParseFloat(which[1:], 64)
		if which == "avg" || err == nil && percent <= 100 {
			return statistic{m.LowerIsBetter(), which == "avg", percent / 100}, nil
		}
	}
	return statistic{}, fmt.Errorf("unknown metric %q: write it like fct_p99_s, fct_avg_s, throughput_p1_bps or throughput_avg_bps", m)
}

// weighted is one flow's value, and how many flows of the fabric it stands for.
type weighted struct{ value, weight float64 }

// of computes the statistic, which is 0 of no flows. It reorders them.
func (s statistic) of(flows []weighted) float64 {
	total, sum := 0.0, 0.0
	for _, f := range flows {
		total += f.weight
		sum += f.weight * f.value
	}
	switch {
	case total == 0:
		return 0
	case s.mean:
		return sum / total
	}
	return selectByWeight(flows, s.quantile*total)
}

// selectByWeight finds the least value at or below which more than the weight target lies, in linear expected time.
func selectByWeight(flows []weighted, target float64) float64 {
	for {
		a, b, c := flows[0].value, flows[len(flows)/2].value, flows[len(flows)-1].value
		pivot := max(min(a, b), min(max(a, b), c))
		less, more, below, equal := 0, len(flows), 0.0, 0.0
		for i := 0; i < more; {
			switch f := flows[i]; {
			case f.value < pivot:
				flows[i], flows[less] = flows[less], f
				below += f.weight
				less++
				i++
			case f.value > pivot:
				more--
				flows[i], flows[more] = flows[more], f
			default:
				equal += f.weight
				i++
			}
		}
		switch {
		case target < below && less > 0:
			flows = flows[:less]
		case target < below+equal || more == len(flows):
			return pivot
		default:
			flows, target = flows[more:], target-below-equal
		}
	}
}
