package store

import "math"

// WithoutRedis makes the store leave Redis alone from now on, so that a lookup writes no key. Blobs then come from Kafka.
func (s *Store) WithoutRedis() { s.restUntil.Store(math.MaxInt64) }
