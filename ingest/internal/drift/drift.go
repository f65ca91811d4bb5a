// Package drift measures how far one traffic profile is from another.
package drift

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// Change is how much one aspect of the traffic moved: relative to its old value for a quantity, and as the share of
// flows that differ for a distribution.
type Change struct {
	What string
	Size float64
}

func (c Change) String() string { return fmt.Sprintf("%s changed by %.0f%%", c.What, 100*c.Size) }

// Largest returns the largest change between two demands on one topology. The failures must be canonical.
func Largest(old, fresh *traffic.Demand, failures []fabric.Failure) Change {
	p, q := old.Profile(), fresh.Profile()
	a, b := p.Sizes.Points(), q.Sizes.Points()
	tcp, freshTCP := p.Filled(), q.Filled()
	changes := []Change{
		{"the arrival rate", relative(p.FlowsPerSecond, q.FlowsPerSecond)},
		{"the mean flow size", relative(a.Mean(), b.Mean())},
		{"the offered load", relative(p.FlowsPerSecond*a.Mean(), q.FlowsPerSecond*b.Mean())},
		{"the distribution of flow sizes", kolmogorov(a, b)},
		{"the 99th percentile of flow sizes", relative(a.Quantile(0.99), b.Quantile(0.99))},
		{"the 99.9th percentile of flow sizes", relative(a.Quantile(0.999), b.Quantile(0.999))},
		{"the transport mix", variation(p.Shares(), q.Shares())},
		{"a TCP setting", max(relative(tcp.MinRTO, freshTCP.MinRTO), relative(tcp.MSS, freshTCP.MSS), relative(tcp.InitialWindow, freshTCP.InitialWindow))},
	}
	if !slices.Equal(p.Pairs, q.Pairs) {
		changes = append(changes, pairChanges(old, fresh, failures)...)
	}
	// Rounding lets the first of equal changes be the one named, on every machine.
	for i := range changes {
		changes[i].Size = math.Round(changes[i].Size*1e6) / 1e6
	}
	return slices.MaxFunc(changes, func(x, y Change) int { return cmp.Compare(x.Size, y.Size) })
}

func relative[T ~float64 | ~int](old, fresh T) float64 {
	switch old {
	case fresh:
		return 0
	case 0:
		return 1
	}
	return math.Abs(float64(fresh-old)) / float64(old)
}

// kolmogorov is the largest gap between two CDFs. Between points both are straight, so it lies at or just before one.
func kolmogorov(a, b traffic.CDF) (gap float64) {
	for _, point := range slices.Concat(a, b) {
		for _, size := range []float64{point[0], math.Nextafter(point[0], 0)} {
			gap = max(gap, math.Abs(a.Below(size)-b.Below(size)))
		}
	}
	return gap
}

// variation is the share of flows that would have to change protocol.
func variation(a, b map[string]float64) (moved float64) {
	for _, protocol := range slices.Sorted(maps.Keys(a)) {
		moved += max(0, a[protocol]-b[protocol])
	}
	return moved
}
