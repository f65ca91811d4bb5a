package flows

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/swarm-rank/swarm/pkg/traffic"
)

// cdfSteps are the probabilities at which a fitted CDF is exact. They crowd towards the tail, which holds most bytes.
var cdfSteps = func() (steps []float64) {
	for i := 1; i <= 38; i++ {
		steps = append(steps, float64(i)/40)
	}
	return append(steps, 0.96, 0.97, 0.98, 0.99, 0.995, 0.998, 0.999, 0.9999, 1)
}()

// fitCDF sorts sizes and returns a CDF through their quantiles. Between two of those it has one more point,
// placed so that the mean there is the sample's.
func fitCDF(sizes []float64) traffic.CDF {
	slices.Sort(sizes)
	n, from := float64(len(sizes)), 0
	cdf := traffic.CDF{{sizes[0], 0}}
	add := func(size, p float64) {
		last := len(cdf) - 1
		point := [2]float64{math.Round(size), math.Round(p*1e8) / 1e8}
		if last > 0 && cdf[last-1][0] == point[0] { // One size needs only its first and last point.
			cdf = cdf[:last]
		}
		cdf = append(cdf, point)
	}
	for _, step := range cdfSteps {
		to := int(math.Round(step * n))
		if to == from {
			continue
		}
		low, high, mean := sizes[max(from-1, 0)], sizes[to-1], stat.Mean(sizes[from:to], nil)
		if mean = max(low, min(mean, high)); high > low {
			add(mean, (float64(from)+float64(to-from)*(high-mean)/(high-low))/n)
		}
		add(high, float64(to)/n)
		from = to
	}
	return cdf
}
