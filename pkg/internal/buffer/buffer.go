// Package buffer reuses slices, so that a warm simulation allocates nothing.
package buffer

import "slices"

// Resize returns n elements, in the memory of s if they fit. They hold whatever was there.
func Resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// Zeros is Resize with every element cleared.
func Zeros[T any](s []T, n int) []T {
	s = Resize(s, n)
	clear(s)
	return s
}
