// Package race orders candidates by noisy samples, and samples them only until the winner is known.
//
// Sample i of every runner comes from the same random draws, so each comparison
// is made on paired differences.
package race

import "gonum.org/v1/gonum/stat"

// Samples holds values by scope, metric and sample. None is negative.
type Samples [][][]float64

// Len counts the samples.
func (s Samples) Len() int {
	if len(s) == 0 {
		return 0
	}
	return len(s[0][0])
}

// A Runner is a candidate in a race.
type Runner struct {
	Samples Samples
	// Preference settles a full tie: the lowest wins.
	Preference int
}

// A Criterion is one step of a comparison.
type Criterion struct {
	// Metrics indexes the metrics whose means Value takes, for a runner and for the healthy fabric.
	Metrics []int
	// Value must not be negative.
	Value       func(means, healthy []float64) float64
	Higher      bool // whether a higher value is better
	Tie         float64
	TiesInNoise bool
}

// Rules say how runners compare.
type Rules struct {
	Criteria []Criterion
	// Levels lists scopes, the widest first. Every criterion is applied at one level before the next.
	Levels [][]int
	// Looks is the rising sample counts at which a race may stop.
	Looks []int
	// Confidence is that of each verdict and interval, over all the looks together.
	Confidence float64
}

// risk is the chance of error that one look may take: Bonferroni's share.
func (r Rules) risk() float64 { return (1 - r.Confidence) / float64(len(r.Looks)) }

// A Field is the standings of some runners at one moment.
type Field struct {
	Rules
	runners []Runner
	anchor  Samples       // those of a runner that has the most
	healthy [][]float64   // means, by scope and metric
	values  [][][]float64 // by runner, scope and criterion
}

// NewField needs at least one runner, each with a sample. healthy may be nil if no criterion reads it.
func NewField(rules Rules, runners []Runner, healthy Samples) *Field {
	f := &Field{Rules: rules, runners: runners}
	for _, r := range runners {
		if r.Samples.Len() > f.anchor.Len() {
			f.anchor = r.Samples
		}
	}
	f.healthy = f.means(healthy)
	for _, r := range runners {
		var values [][]float64
		for scope, means := range f.means(r.Samples) {
			row := make([]float64, len(f.Criteria))
			for c, criterion := range f.Criteria {
				row[c] = f.value(criterion, scope, pick(means, criterion.Metrics))
			}
			values = append(values, row)
		}
		f.values = append(f.values, values)
	}
	return f
}

func (f *Field) means(s Samples) [][]float64 {
	means := make([][]float64, len(s))
	for scope := range s {
		for metric := range s[scope] {
			mean, _, _ := f.level(s, scope, metric)
			means[scope] = append(means[scope], mean)
		}
	}
	return means
}

func (f *Field) value(c Criterion, scope int, means []float64) float64 {
	var healthy []float64
	if scope < len(f.healthy) {
		healthy = pick(f.healthy[scope], c.Metrics)
	}
	v := c.Value(means, healthy)
	if !(v > 0) {
		return 0
	}
	return min(v, huge)
}

// huge stands for infinity, and leaves room to square it.
const huge = 1e100

func pick(values []float64, indexes []int) []float64 {
	picked := make([]float64, len(indexes))
	for i, index := range indexes {
		picked[i] = values[index]
	}
	return picked
}

// series is a criterion's jackknife pseudo-values over a runner's first n samples, centred on its value.
// For a plain metric they are the samples themselves.
func (f *Field) series(runner, scope int, c Criterion, n int) []float64 {
	columns, means := make([][]float64, len(c.Metrics)), make([]float64, len(c.Metrics))
	for m, metric := range c.Metrics {
		columns[m] = f.runners[runner].Samples[scope][metric][:n]
		means[m] = stat.Mean(columns[m], nil)
	}
	series, others := make([]float64, n), make([]float64, len(means))
	for i := range series {
		for m, mean := range means {
			others[m] = mean + (mean-columns[m][i])/float64(max(n-1, 1))
		}
		series[i] = f.value(c, scope, others)
	}
	whole, centre := f.value(c, scope, means), stat.Mean(series, nil)
	for i, leftOut := range series {
		series[i] = whole + float64(n-1)*(centre-leftOut)
	}
	return series
}

// Most is the number of samples of the runners that ran longest.
func (f *Field) Most() int { return f.anchor.Len() }
