package maxmin

import (
	"math"
	"math/bits"
)

// level is a lower bound on the fair share of a link. It is the share itself while the link's load stays at load.
type level struct {
	share, load float64
	link        int32
}

// bands files levels by the leading bits of their shares: eight bands to a doubling, the last open-ended.
// Most links stop being overloaded before their band comes up, and so never pay for being sorted.
type bands struct {
	lists  [64][]level
	filled uint64 // a bit for each list that is not empty
	base   uint64
}

const bandShift = 52 - 3

func (b *bands) startAt(least float64) { b.base = math.Float64bits(least) >> bandShift }

func (b *bands) of(share float64) int { return int(min(math.Float64bits(share)>>bandShift-b.base, 63)) }

func (b *bands) add(band int, l level) {
	b.lists[band] = append(b.lists[band], l)
	b.filled |= 1 << band
}

// takeLowest empties the lowest band. Its levels stay valid until something is added to it.
func (b *bands) takeLowest() (band int, levels []level) {
	band = bits.TrailingZeros64(b.filled)
	b.filled &^= 1 << band
	levels, b.lists[band] = b.lists[band], b.lists[band][:0]
	return band, levels
}

// heap keeps the least share first.
type heap []level

func (h heap) order() {
	for i := len(h)/2 - 1; i >= 0; i-- {
		h.sink(i)
	}
}

func (h heap) sink(i int) {
	for child := 2*i + 1; child < len(h); i, child = child, 2*child+1 {
		if child+1 < len(h) && h[child+1].share < h[child].share {
			child++
		}
		if h[i].share <= h[child].share {
			return
		}
		h[i], h[child] = h[child], h[i]
	}
}

func (h heap) withoutFirst() heap {
	h[0], h = h[len(h)-1], h[:len(h)-1]
	h.sink(0)
	return h
}
