package pages

import (
	"fmt"
	"maps"
	"math"

	"github.com/swarm-rank/swarm/internal/syntax/metric"
	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/ranking"
)

// plot is the distributions of one metric in one scope, as box plots on one axis.
type plot struct {
	Metric, Better string
	// Decides says that candidates lost here.
	Decides     bool
	Rows        []plotRow
	Healthy     string // where the healthy mean is
	Least, Most string // the values at the axis's ends
	Logarithmic bool
}

// plotRow is one box plot. Its places are percentages of the width.
type plotRow struct {
	Name, Class, Value, Title string
	// Empty says that the scope has no flows that the metric counts.
	Empty                          bool
	P5, P25, P50, P95, Mean, Width string
}

// subject is a candidate, or the healthy fabric.
type subject struct {
	name, class string
	ranking.Impact
}

// scopePlots is a scope's plots, one for each metric.
type scopePlots struct {
	Name  string
	Open  bool
	Plots []plot
}

// plotScopes plots the fabric and then each scope. Only the fabric and the scope that decided start open.
// The healthy fabric is the last subject.
func plotScopes(subjects []subject, decided ranking.Decider) (all []scopePlots) {
	healthy := subjects[len(subjects)-1].Impact
	names := []string{ranking.FabricScope}
	for _, scope := range healthy.Scopes {
		names = append(names, scope.Name)
	}
	for _, name := range names {
		s := scopePlots{Name: name, Open: name == ranking.FabricScope || name == decided.Scope}
		for _, measure := range metric.Columns(maps.Keys(healthy.Metrics)) {
			p := newPlot(subjects, name, measure)
			p.Decides = decided == ranking.Decider{Scope: name, Metric: measure}
			s.Plots = append(s.Plots, p)
		}
		all = append(all, s)
	}
	return all
}

func newPlot(subjects []subject, scope, measure string) plot {
	axis := axis{least: math.Inf(1)}
	for _, s := range subjects {
		axis.cover(s.In(scope)[measure])
	}
	p := plot{Metric: metric.Label(measure), Better: "higher is better", Logarithmic: axis.logarithmic()}
	if clp.Metric(measure).LowerIsBetter() {
		p.Better = "lower is better"
	}
	format := func(value float64) string { return metric.Format(measure, value) }
	if axis.most > 0 {
		p.Least, p.Most = format(axis.least), format(axis.most)
	}
	for _, s := range subjects {
		e := s.In(scope)[measure]
		row := plotRow{Name: s.name, Class: s.class, Value: "no flows", Empty: e.Mean == 0}
		if !row.Empty {
			row.Value = format(e.Mean)
			row.Title = fmt.Sprintf("mean %s (%s to %s); 5%% to 95%% of %d samples: %s to %s", row.Value, format(e.Low), format(e.High), s.Samples, format(e.P5), format(e.P95))
			row.P5, row.P25, row.P50, row.P95, row.Mean = axis.at(e.P5), axis.at(e.P25), axis.at(e.P50), axis.at(e.P95), axis.at(e.Mean)
			row.Width = percentage(axis.share(e.P75) - axis.share(e.P25))
		}
		p.Rows, p.Healthy = append(p.Rows, row), row.Mean
	}
	return p
}

// axis spans the values above zero.
type axis struct{ least, most float64 }

func (a *axis) cover(e ranking.Estimate) {
	for _, value := range []float64{e.P5, e.Mean, e.P95} {
		if value > 0 {
			a.least, a.most = min(a.least, value), max(a.most, value)
		}
	}
}

func (a axis) logarithmic() bool { return a.most > 8*a.least }

// share places a value from 0 to 1, less a little room at each end.
func (a axis) share(value float64) float64 {
	const room = 0.02
	value = min(max(value, a.least), a.most)
	switch {
	case a.least == a.most:
		return 0.5
	case a.logarithmic():
		return room + (1-2*room)*math.Log(value/a.least)/math.Log(a.most/a.least)
	}
	return room + (1-2*room)*(value-a.least)/(a.most-a.least)
}

func (a axis) at(value float64) string { return percentage(a.share(value)) }

func percentage(share float64) string { return fmt.Sprintf("%.2f%%", 100*share) }
