// Package planted holds deliberate bugs, which prove that the fault harness's checker can fail.
// They exist only in a binary built with the tag "planted"; in any other, Active is constant false
// and the compiler drops the code behind it.
package planted

// Bug names one deliberate bug.
type Bug string

const (
	// CommitEarly commits an offset before the output is durable.
	CommitEarly Bug = "commit-early"
	// NoDeduplication publishes every proposal for a revision instead of the first alone.
	NoDeduplication Bug = "no-deduplication"
	// NoRefill starts from an empty state when Redis has lost the checkpoint.
	NoRefill Bug = "no-refill"
)

// Variable is the environment variable that selects the bug in a planted build.
const Variable = "PLANTED_BUG"
