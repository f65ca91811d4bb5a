package records

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
)

type header struct {
	cells   []string
	columns map[string]int
	comma   rune
	// line is the header's number, and end the offset of the line after it.
	line, end int
}

func findHeader(head []byte, layout Layout) (header, error) {
	var h header
	nearest, missing := 0, layout.Required
	for line := range bytes.Lines(head) {
		if h.line, h.end = h.line+1, h.end+len(line); h.line > maxTitleLines {
			break
		}
		for _, h.comma = range ",;\t| " {
			h.cells, _ = newCSV(bytes.NewReader(line), h.comma).Read() // What is not CSV is a title.
			h.cells = trimRow(h.cells)
			twice := h.match(layout)
			absent := slices.DeleteFunc(slices.Clone(layout.Required), h.has)
			switch {
			case len(absent) == 0 && twice != "":
				return h, fmt.Errorf("line %d: two columns are called %q", h.line, twice)
			case len(absent) == 0:
				return h, nil
			case len(absent) < len(missing):
				nearest, missing = h.line, absent
			}
		}
	}
	if nearest > 0 {
		return h, fmt.Errorf("%w: line %d lacks the columns %s", ErrNoHeader, nearest, strings.Join(missing, ", "))
	}
	return h, fmt.Errorf("%w with the columns %s", ErrNoHeader, strings.Join(missing, ", "))
}

// match finds layout's columns among the cells. It returns a header that stands twice, if one is needed.
func (h *header) match(layout Layout) (twice string) {
	keys := make([]string, len(h.cells))
	for i, cell := range h.cells {
		keys[i] = Key(cell)
	}
	h.columns = map[string]int{}
	for column, others := range layout.Columns {
		for _, name := range slices.Concat([]string{column}, others) {
			if i := slices.Index(keys, Key(name)); i >= 0 {
				if h.columns[column] = i; slices.Contains(keys[i+1:], keys[i]) {
					twice = max(twice, h.cells[i])
				}
				break
			}
		}
	}
	return twice
}

func (h *header) has(column string) bool {
	_, ok := h.columns[column]
	return ok
}

// sample returns the known columns' cells in the whole lines of body.
func (h *header) sample(body []byte) (cells []string) {
	if len(body)+h.end == sniffBytes {
		body = body[:bytes.LastIndexByte(body, '\n')+1]
	}
	c := newCSV(bytes.NewReader(body), h.comma)
	for row, err := c.Read(); err == nil; row, err = c.Read() {
		for _, i := range h.columns {
			if i < len(row) {
				cells = append(cells, strings.TrimSpace(row[i]))
			}
		}
	}
	return cells
}

func (h *header) cell(row []string, column string) string {
	if i, ok := h.columns[column]; ok && i < len(row) {
		return row[i]
	}
	return ""
}
