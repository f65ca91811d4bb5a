package race

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// An Estimate is a metric's mean and its interval, which one sample is too few to give.
type Estimate struct {
	Mean, Low, High float64
	// Factor is what the samples were scaled by, to be comparable with runners that have more.
	Factor float64
}

// Estimate sums up one metric of s, which shares the runners' draws. The interval is
// Student's on the mean's logarithm, and holds at whichever look the race stopped.
func (f *Field) Estimate(s Samples, scope, metric int) Estimate {
	mean, spread, factor := f.level(s, scope, metric)
	width := 1.0
	if spread > 0 {
		width = math.Exp(student(s.Len()).Quantile(1-f.risk()/2) * spread)
	}
	return Estimate{mean, mean / width, min(mean*width, huge), factor}
}

// level estimates a metric's mean, and its standard error as a share of it.
//
// A runner that left early saw only the first samples, which may have been easy or hard
// for everyone. If it moves with the anchor, it is scaled by the factor that the anchor's
// later samples showed: a ratio estimator, which keeps the two comparable.
func (f *Field) level(s Samples, scope, metric int) (mean, spread, factor float64) {
	n, most := s.Len(), f.anchor.Len()
	own := slices.Clone(s[scope][metric])
	mean = stat.Mean(own, nil)
	if mean == 0 || n == 1 {
		return mean, 0, 1
	}
	floats.Scale(1/mean, own)
	variance := stat.Variance(own, nil)
	plain := math.Sqrt(variance / float64(n))
	if n >= most {
		return mean, plain, 1
	}
	early := f.anchor[scope][metric][:n]
	earlyMean := stat.Mean(early, nil)
	factor = stat.Mean(f.anchor[scope][metric], nil) / earlyMean
	floats.AddScaled(own, -1/earlyMean, early)
	residual := stat.Variance(own, nil)
	// A factor beyond 2 comes from a rare jump, such as a timeout, that the early samples say nothing about.
	if !(residual < variance && factor > 0.5 && factor < 2) {
		return mean, plain, 1
	}
	return mean * factor, math.Sqrt(residual/float64(n) + (variance-residual)/float64(most)), factor
}

// student is the distribution of the studentised mean of n samples.
func student(n int) distuv.StudentsT { return distuv.StudentsT{Sigma: 1, Nu: float64(n - 1)} }

// positive is the probability that the true mean of some samples is above 0.
func positive(samples []float64) float64 {
	mean, deviation := stat.MeanStdDev(samples, nil)
	switch {
	case len(samples) == 1:
		return 0.5
	case deviation > 0:
		return student(len(samples)).CDF(mean / stat.StdErr(deviation, float64(len(samples))))
	case mean > 0:
		return 1
	}
	return 0
}
