package fold

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"sort"
	"time"

	"github.com/swarm-rank/swarm/schemas"
)

// The newest minClosed closures are always kept, and up to maxClosed while they are within stormSpan of the newest.
const (
	minClosed = 500
	maxClosed = 20_000
	stormSpan = 10 * time.Minute
)

// An entry is 8 bytes of an id's SHA-256, and then its closure's time in nanoseconds since 1970. A new id meets one of
// maxClosed others by a chance of 1 in 10^15.
const (
	digestBytes = 8
	entryBytes  = digestBytes + 8
)

var epoch = time.Unix(0, 0).UTC()

// closures remembers when incidents closed, so that a late or repeated report does not open them again.
type closures struct {
	// Entries are packed, in order of digest: a storm leaves thousands, which every checkpoint copies.
	Entries []byte `json:"entries,omitempty"`
	// Horizon is the newest closure that has been forgotten.
	Horizon time.Time `json:"horizon,omitzero"`
}

func (c *closures) len() int           { return len(c.Entries) / entryBytes }
func (c *closures) entry(i int) []byte { return c.Entries[i*entryBytes:][:entryBytes] }

func (c *closures) at(i int) time.Time {
	return epoch.Add(time.Duration(binary.BigEndian.Uint64(c.entry(i)[digestBytes:])))
}

func entryOf(r schemas.Incident) (entry [entryBytes]byte) {
	digest := sha256.Sum256([]byte(r.ID))
	copy(entry[:digestBytes], digest[:])
	binary.BigEndian.PutUint64(entry[digestBytes:], uint64(r.Time.Sub(epoch)))
	return entry
}

// find returns where an entry of the same id is, or would be.
func (c *closures) find(entry [entryBytes]byte) (int, bool) {
	return sort.Find(c.len(), func(i int) int { return bytes.Compare(entry[:digestBytes], c.entry(i)[:digestBytes]) })
}

// covers reports whether r's incident closed no earlier than r.
func (c *closures) covers(r schemas.Incident) bool {
	i, closed := c.find(entryOf(r))
	return closed && !r.Time.After(c.at(i))
}

func (c *closures) mayHaveForgotten(r schemas.Incident) bool { return !r.Time.After(c.Horizon) }

func (c *closures) add(r schemas.Incident, now time.Time) {
	entry := entryOf(r)
	switch i, known := c.find(entry); {
	case known && r.Time.After(c.at(i)):
		copy(c.entry(i), entry[:])
	case !known && !c.mayHaveForgotten(r):
		c.Entries = slices.Insert(c.Entries, i*entryBytes, entry[:]...)
		if c.len() > minClosed && c.len()%minClosed == 0 {
			c.trim(now)
		}
	}
}

func (c *closures) trim(now time.Time) {
	times := make([]time.Time, c.len())
	for i := range times {
		times[i] = c.at(i)
	}
	slices.SortFunc(times, func(a, b time.Time) int { return b.Compare(a) })
	cut := earlier(times[minClosed], earlier(times[0], now).Add(-stormSpan))
	if len(times) > maxClosed {
		cut = later(cut, times[maxClosed])
	}
	var kept []byte
	for i := range c.len() {
		if at := c.at(i); at.After(cut) {
			kept = append(kept, c.entry(i)...)
		} else {
			c.Horizon = later(c.Horizon, earlier(at, now))
		}
	}
	c.Entries = kept
}
