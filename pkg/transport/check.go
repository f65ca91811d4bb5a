package transport

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/swarm-rank/swarm/internal/syntax/document"
)

func checkVersion(version int) error {
	switch version {
	case Version:
		return nil
	case 0:
		return errors.New("these are not transport tables, which start with a version; swarm calibrate writes them")
	}
	return document.At(fmt.Errorf("the tables are of version %d, and this swarm reads version %d", version, Version), "version")
}

func (m *Measurements) check() error {
	if err := checkVersion(m.Version); err != nil {
		return err
	}
	if m.Protocol == "" {
		return document.At(errors.New("the protocol needs a name"), "protocol")
	}
	n := len(m.Levels)
	if n < 2 || m.Levels[0] != 0 || m.Levels[n-1] != 1 || checkQuantiles(m.Levels, n, 0, 1) != nil {
		return document.At(errors.New("levels must rise from 0 to 1"), "levels")
	}
	return cmp.Or(
		document.At(checkCells(m.Trips.Cells, n), "trips", "cells"),
		document.At(checkCells(m.Long.Cells, n), "long", "cells"),
		document.At(checkCells(m.Queue.Cells, n), "queue", "cells"),
		document.At(within("buffer_bdps", m.Queue.BufferBDPs, tiny, huge), "queue"))
}

// tiny and huge bound what must be positive and finite, with room left for arithmetic.
const tiny, huge = 1e-12, 1e12

type cell interface {
	check(levels int) error
	position() [3]float64
}

func checkCells[C cell](cells []C, levels int) error {
	if len(cells) == 0 {
		return errors.New("a table needs at least one cell")
	}
	seen := map[[3]float64]bool{}
	for i, c := range cells {
		if err := c.check(levels); err != nil {
			return document.At(err, i)
		}
		if seen[c.position()] {
			return document.At(errors.New("an earlier cell is at the same grid point"), i)
		}
		seen[c.position()] = true
	}
	return nil
}

func (c TripCell) position() [3]float64  { return [3]float64{float64(c.Segments), c.Drop, c.AckDrop} }
func (c LongCell) position() [3]float64  { return [3]float64{c.RTT, c.Drop} }
func (c QueueCell) position() [3]float64 { return [3]float64{c.Utilisation, c.Flows} }

func (c TripCell) check(int) error {
	if c.Drop > 0 && c.AckDrop > 0 && c.Drop != c.AckDrop {
		return errors.New("drop and ack_drop must be equal, or one of them zero")
	}
	if len(c.Outcomes) == 0 {
		return errors.New("the cell has no outcomes")
	}
	for i, o := range c.Outcomes {
		if len(o) != 3 || !(min(o[0], o[1]) >= 0 && o[2] > 0 && slices.Max(o) <= huge) || o[1] != math.Trunc(o[1]) {
			return document.At(errors.New("an outcome is [extra round trips, whole timeouts, flows], none negative and flows above 0"), "outcomes", i)
		}
	}
	return cmp.Or(within("segments", float64(c.Segments), 1, huge), within("drop", c.Drop, 0, 1), within("ack_drop", c.AckDrop, 0, 1))
}

func (c LongCell) check(levels int) error {
	return cmp.Or(within("rtt_s", c.RTT, tiny, huge), within("drop", c.Drop, tiny, 1),
		within("timeouts_per_segment", c.TimeoutsPerSegment, 0, huge), checkQuantiles(c.Quantiles, levels, tiny, huge))
}

func (c QueueCell) check(levels int) error {
	return cmp.Or(within("utilisation", c.Utilisation, 0, 1), within("flows", c.Flows, 0, huge),
		within("drop", c.Drop, 0, 1), checkQuantiles(c.Quantiles, levels, 0, 1))
}

func within(key string, value, low, high float64) error {
	if value >= low && value <= high {
		return nil
	}
	return document.At(fmt.Errorf("%s must be from %g to %g, not %g", key, low, high, value), key)
}

func checkQuantiles(values []float64, levels int, low, high float64) error {
	if len(values) != levels || !slices.IsSorted(values) {
		return document.At(fmt.Errorf("quantiles must be %d values, one for each level, that never fall", levels), "quantiles")
	}
	return cmp.Or(within("quantiles", values[0], low, high), within("quantiles", values[levels-1], low, high))
}
