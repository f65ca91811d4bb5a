package pipeline

import "time"

// Locale settles spellings in inputs that could mean two things. Its zero value refuses them.
type Locale struct {
	// DateOrder is "dmy" or "mdy".
	DateOrder string
	// DecimalMark is "point" or "comma".
	DecimalMark string
	// Zone is that of times which name none. Nil is UTC.
	Zone *time.Location
}
