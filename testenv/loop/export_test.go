package loop

import "time"

// Skip is skip.
func (l *Loop) Skip(to time.Time) { l.skip(to) }
