// Package draw turns integers into random draws without shared state.
//
// A flow's every choice is a hash of the flow's own key, so two candidates
// see the same draws however differently their simulations unfold.
package draw

const golden = 0x9e3779b97f4a7c15

// Mix returns the n-th draw of key. It is the SplitMix64 generator of Steele,
// Lea and Flood (2014), read at an offset.
func Mix(key, n uint64) uint64 {
	z := key + (n+1)*golden
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Unit maps a draw to [0, 1).
func Unit(h uint64) float64 { return float64(int64(h>>11)) * 0x1p-53 }

// Below maps the high half of a draw to [0, n).
func Below(h uint64, n int) int { return int((h >> 32) * uint64(n) >> 32) }

// Low maps the low half of a draw to [0, 1). It is independent of Below.
func Low(h uint64) float64 { return float64(uint32(h)) * 0x1p-32 }

// Stream is a sequence of draws. It is a math/rand/v2 Source.
type Stream uint64

// Uint64 returns the next draw.
func (s *Stream) Uint64() uint64 {
	h := Mix(uint64(*s), 0)
	*s += golden
	return h
}
