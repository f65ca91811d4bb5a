package transport

import "slices"

// axis holds values at rising coordinates. Once built it is never empty.
type axis[V any] struct {
	at     []float64
	values []V
}

// slot returns the value at x, adding a zero one if there is none. The pointer holds until the next call.
func (a *axis[V]) slot(x float64) *V {
	i, found := slices.BinarySearch(a.at, x)
	if !found {
		var zero V
		a.at, a.values = slices.Insert(a.at, i, x), slices.Insert(a.values, i, zero)
	}
	return &a.values[i]
}

func (a *axis[V]) last() *V { return &a.values[len(a.values)-1] }

// bracket returns the indexes on either side of x in a rising list, and how far x lies from the first towards the
// second. Outside the list, and for NaN, both are an end's.
func bracket(at []float64, x float64) (low, high int, weight float64) {
	if !(x > at[0]) {
		return 0, 0, 0
	}
	low, high = 0, len(at)-1
	if x >= at[high] {
		return high, high, 0
	}
	for high-low > 1 {
		if middle := (low + high) / 2; at[middle] <= x {
			low = middle
		} else {
			high = middle
		}
	}
	return low, high, (x - at[low]) / (at[high] - at[low])
}

// mix is exact at both ends. The conversion forbids a fused multiply-add, so every processor gives the same bits.
func mix(a, b, weight float64) float64 { return a + float64((b-a)*weight) }

// interpolate is linear in the coordinate.
func (a *axis[V]) interpolate(x float64, value func(V) float64) float64 {
	low, high, weight := bracket(a.at, x)
	if weight == 0 {
		return value(a.values[low])
	}
	return mix(value(a.values[low]), value(a.values[high]), weight)
}

// indexRows arranges cells by two coordinates. Rows may differ in their columns.
func indexRows[C any](cells []C, position func(*C) (row, column float64)) axis[axis[*C]] {
	var rows axis[axis[*C]]
	for i := range cells {
		row, column := position(&cells[i])
		*rows.slot(row).slot(column) = &cells[i]
	}
	return rows
}
