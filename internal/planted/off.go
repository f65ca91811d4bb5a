//go:build !planted

package planted

// Active is false in a normal build.
func Active(Bug) bool { return false }
