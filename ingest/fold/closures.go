package fold

import (
	"maps"
	"slices"
	"time"

	"github.com/swarm-rank/swarm/schemas"
)

// The newest minClosed closures are always kept, and up to maxClosed while they are within stormSpan of the newest.
const (
	minClosed = 500
	maxClosed = 20_000
	stormSpan = 10 * time.Minute
)

// closures remembers when incidents closed, so that a late or repeated report does not open them again.
type closures struct {
	At map[string]time.Time `json:"at,omitempty"`
	// Horizon is the newest closure that has been forgotten.
	Horizon time.Time `json:"horizon,omitzero"`
}

// covers reports whether r's incident closed no earlier than r.
func (c *closures) covers(r schemas.Incident) bool {
	at, closed := c.At[r.ID]
	return closed && !r.Time.After(at)
}

func (c *closures) mayHaveForgotten(r schemas.Incident) bool { return !r.Time.After(c.Horizon) }

func (c *closures) add(r schemas.Incident, now time.Time) {
	if c.At == nil {
		c.At = map[string]time.Time{}
	}
	at, known := c.At[r.ID]
	if !known && c.mayHaveForgotten(r) {
		return
	}
	c.At[r.ID] = later(at, r.Time)
	if !known && len(c.At) > minClosed && len(c.At)%minClosed == 0 {
		c.trim(now)
	}
}

func (c *closures) trim(now time.Time) {
	times := slices.SortedFunc(maps.Values(c.At), func(a, b time.Time) int { return b.Compare(a) })
	cut := earlier(times[minClosed], earlier(times[0], now).Add(-stormSpan))
	if len(times) > maxClosed {
		cut = later(cut, times[maxClosed])
	}
	maps.DeleteFunc(c.At, func(_ string, at time.Time) bool {
		if !at.After(cut) {
			c.Horizon = later(c.Horizon, earlier(at, now))
		}
		return !at.After(cut)
	})
}
