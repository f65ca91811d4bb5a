package replay

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// runBytes is how much of a log is sorted in memory at a time.
const runBytes = 8 << 20

// spool sorts entries by time, and those of one time in the order added, in files of sorted runs.
type spool struct {
	folder   string
	runBytes int

	pending []entry
	bytes   int
	runs    []string
}

type entry struct {
	micros int64
	data   []byte
}

func byTime(a, b entry) int { return cmp.Compare(a.micros, b.micros) }

func (s *spool) add(at time.Time, data []byte) error {
	s.pending = append(s.pending, entry{at.UnixMicro(), data})
	if s.bytes += len(data); s.bytes < s.runBytes {
		return nil
	}
	return s.flush()
}

func (s *spool) flush() error {
	if len(s.pending) == 0 {
		return nil
	}
	slices.SortStableFunc(s.pending, byTime)
	var run []byte
	for _, e := range s.pending {
		run = append(binary.AppendVarint(binary.AppendVarint(run, e.micros), int64(len(e.data))), e.data...)
	}
	path := filepath.Join(s.folder, fmt.Sprint("run-", len(s.runs)))
	s.runs, s.pending, s.bytes = append(s.runs, path), nil, 0
	return os.WriteFile(path, run, 0o600)
}

// each merges the runs. It may be called again.
func (s *spool) each(visit func(at time.Time, data []byte) error) error {
	if err := s.flush(); err != nil {
		return err
	}
	var cursors []*cursor
	for _, path := range s.runs {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		c := &cursor{run: bufio.NewReader(file)}
		if err := c.next(); err != nil {
			return err
		}
		cursors = append(cursors, c)
	}
	for len(cursors) > 0 {
		c := slices.MinFunc(cursors, func(a, b *cursor) int { return byTime(a.entry, b.entry) }) // the first of equals
		if err := visit(time.UnixMicro(c.micros).UTC(), c.data); err != nil {
			return err
		}
		if err := c.next(); errors.Is(err, io.EOF) {
			cursors = slices.DeleteFunc(cursors, func(other *cursor) bool { return other == c })
		} else if err != nil {
			return err
		}
	}
	return nil
}

// cursor is a run and its least entry that has not been visited.
type cursor struct {
	run *bufio.Reader
	entry
}

func (c *cursor) next() (err error) {
	if c.micros, err = binary.ReadVarint(c.run); err != nil {
		return err
	}
	size, err := binary.ReadVarint(c.run)
	if err != nil {
		return err
	}
	c.data = make([]byte, size)
	_, err = io.ReadFull(c.run, c.data)
	return err
}
