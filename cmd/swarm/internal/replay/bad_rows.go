package replay

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/schemas"
)

// BadRow is a row that cannot be used.
type BadRow struct {
	Source string `json:"source"`
	// Line is a file's line, an Avro file's record from 1, or a Kafka offset.
	Line   int64  `json:"line"`
	Reason string `json:"reason"`
}

// Error is safe to print on a terminal.
func (b BadRow) Error() string {
	return plaintext.Printable(fmt.Sprintf("%s:%d: %s", b.Source, b.Line, b.Reason))
}

// refuse lists a bad row.
func (l *Log) refuse(origin schemas.Origin, reason string) {
	row := BadRow{origin.Topic, origin.Offset, reason}
	if l.badCount++; l.scene.OnBad != nil {
		l.scene.OnBad(row)
	}
	if !slices.Contains(l.sources, row.Source) {
		l.sources = append(l.sources, row.Source)
	}
	at, _ := slices.BinarySearchFunc(l.bad, row, func(a, b BadRow) int {
		return cmp.Or(slices.Index(l.sources, a.Source)-slices.Index(l.sources, b.Source), cmp.Compare(a.Line, b.Line), -1)
	})
	l.bad = slices.Insert(l.bad, at, row)[:min(len(l.bad)+1, maxKept)]
}

// FirstBad returns the bad row that stands first in the sources, or nil.
func (l *Log) FirstBad() error {
	if len(l.bad) == 0 {
		return nil
	}
	return l.bad[0]
}
