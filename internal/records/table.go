package records

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

const (
	// sniffBytes is how much of a table is looked at to find its header and its spellings.
	sniffBytes    = 256 << 10
	maxTitleLines = 100
)

// ErrNoHeader says that a text has no row with a layout's required columns.
var ErrNoHeader = errors.New("no header row")

// Layout describes a kind of table.
type Layout struct {
	// Columns gives each column's other headers, best first. A column's own name is the best of all.
	// Headers are compared by [Key].
	Columns map[string][]string
	// Required lists the columns that mark a row as the header.
	Required []string
	// Ragged allows rows with more cells than the header. Otherwise they are errors, since an
	// unquoted comma shifts every cell after it.
	Ragged bool
}

// Table reads CSV whose cells are parted by commas, semicolons, tabs, bars or spaces. It skips
// titles above the header, blank rows, rows that start with "# " and repeats of the header.
type Table struct {
	// Locale is the one given, with its gaps filled from the first rows.
	Locale Locale

	name    string
	ragged  bool
	header  header
	csv     *csv.Reader
	limited *rowLimit
	row     []string
	width   int
	line    int
	err     error
	// oneRow says that err is about one row, and that the next can be read.
	oneRow bool
}

// NewTable finds layout's header in text, as [Unpack] gives it. Errors start with name.
func NewTable(name string, text io.Reader, layout Layout, locale Locale) (*Table, error) {
	r := bufio.NewReaderSize(text, sniffBytes)
	head, err := r.Peek(sniffBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	h, err := findHeader(head, layout)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if locale = locale.learn(h.sample(head[h.end:])); locale.DecimalMark == "" && h.comma != ';' {
		locale.DecimalMark = "point"
	}
	if _, err := r.Discard(h.end); err != nil {
		return nil, err
	}
	t := &Table{Locale: locale, name: name, ragged: layout.Ragged, header: h, limited: &rowLimit{r: r}, line: h.line}
	t.csv = newCSV(t.limited, h.comma)
	t.csv.ReuseRecord = true
	return t, nil
}

func newCSV(r io.Reader, comma rune) *csv.Reader {
	c := csv.NewReader(r)
	c.Comma, c.FieldsPerRecord, c.TrimLeadingSpace = comma, -1, comma != '\t'
	return c
}

// trimRow drops the spaces around cells, and the empty cells at the end.
func trimRow(row []string) []string {
	for i := range row {
		row[i] = strings.TrimSpace(row[i])
	}
	for len(row) > 0 && row[len(row)-1] == "" {
		row = row[:len(row)-1]
	}
	return row
}

// Next moves to the next row.
func (t *Table) Next() bool {
	for t.err == nil {
		t.limited.used = 0
		row, err := t.csv.Read()
		if err != nil {
			t.fail(err)
			break
		}
		line, _ := t.csv.FieldPos(0)
		t.row, t.width, t.line = trimRow(row), len(row), t.header.line+line
		switch {
		case len(t.row) == 0 || strings.HasPrefix(t.row[0], "# ") || t.row[0] == "```" || slices.Equal(t.row, t.header.cells):
		case len(t.row) > len(t.header.cells) && !t.ragged:
			t.oneRow = true
			t.err = t.Locate(fmt.Errorf("%d cells under a header of %d: quote any cell that holds %q", len(t.row), len(t.header.cells), t.header.comma))
		default:
			return true
		}
	}
	return false
}

func (t *Table) fail(err error) {
	t.line++
	if syntax, ok := errors.AsType[*csv.ParseError](err); ok {
		t.line, err = t.header.line+syntax.StartLine, syntax.Err
		t.oneRow = syntax.Line == syntax.StartLine // else an open quote has swallowed other rows
	}
	t.err = t.Locate(err)
}

// Err returns what stopped Next, unless that was the end of the text.
func (t *Table) Err() error {
	if errors.Is(t.err, io.EOF) {
		return nil
	}
	return t.err
}

// Resume clears an error that concerns one row alone, so that Next goes on, and reports whether it did.
func (t *Table) Resume() bool {
	resumed := t.oneRow
	if resumed {
		t.err, t.oneRow = nil, false
	}
	return resumed
}

// Has reports whether the header has the column.
func (t *Table) Has(column string) bool { return t.header.has(column) }

// Reaches reports whether the current row is long enough to have the column, even if that cell is empty.
func (t *Table) Reaches(column string) bool { return t.header.columns[column] < t.width }

// Header returns the column's header as the file spells it, or "".
func (t *Table) Header(column string) string { return t.header.cell(t.header.cells, column) }

// Get returns the current row's cell in the column, or "".
func (t *Table) Get(column string) string { return t.header.cell(t.row, column) }

// Row returns the current row up to its last cell with text. It is valid until the next call of Next.
func (t *Table) Row() []string { return t.row }

// Line returns the line on which the current row starts.
func (t *Table) Line() int { return t.line }

// Locate prefixes err with the place of the current row.
func (t *Table) Locate(err error) error { return fmt.Errorf("%s:%d: %w", t.name, t.line, err) }

// rowLimit fails once too much has been read for one row, as after a quote that never closes.
type rowLimit struct {
	r    io.Reader
	used int
}

func (l *rowLimit) Read(p []byte) (int, error) {
	if l.used > MaxRecordBytes {
		return 0, errRecordTooLarge
	}
	n, err := l.r.Read(p)
	l.used += n
	return n, err
}
