package records

import (
	"bufio"
	"errors"
	"fmt"
	"io"
)

// JSON cuts a text into JSON objects: one a line, pretty-printed, run together, or the elements
// of top-level arrays. It does not validate them. Damage comes out as a record of its own, which
// the caller's decoder then refuses, and the records after it are unharmed.
type JSON struct {
	name        string
	r           *bufio.Reader
	data        []byte
	line, start int
	// arrays counts the top-level arrays that are open.
	arrays int
	err    error
}

// NewJSON reads text, as [Unpack] gives it. Errors start with name.
func NewJSON(name string, text io.Reader) *JSON {
	return &JSON{name: name, r: bufio.NewReaderSize(text, 64<<10), line: 1}
}

// LooksLikeJSON reports whether the first line of r that is no comment starts an object or an array. It consumes nothing.
func LooksLikeJSON(r *bufio.Reader) bool {
	head, _ := r.Peek(r.Size())
	comment := false
	for _, c := range head {
		if comment = startsComment(c) || comment && c != '\n'; !comment && c > ' ' {
			return c == '{' || c == '['
		}
	}
	return false
}

// startsComment knows the first characters of #, // and a Markdown fence.
func startsComment(c byte) bool { return c == '#' || c == '/' || c == '`' }

// Bytes returns the current record. It is valid until the next call of Next.
func (j *JSON) Bytes() []byte { return j.data }

// Line returns the line on which the current record starts.
func (j *JSON) Line() int { return j.start }

// InArray reports whether the current record is an element of an array.
func (j *JSON) InArray() bool { return j.arrays > 0 }

// Locate prefixes err with the place of the current record.
func (j *JSON) Locate(err error) error { return fmt.Errorf("%s:%d: %w", j.name, j.start, err) }

// Err returns what stopped Next, unless that was the end of the text.
func (j *JSON) Err() error {
	switch {
	case errors.Is(j.err, io.EOF) && j.arrays > 0:
		return fmt.Errorf("%s:%d: the file ends inside an array", j.name, j.line)
	case j.err == nil || errors.Is(j.err, io.EOF):
		return nil
	}
	return fmt.Errorf("%s:%d: %w", j.name, j.line, j.err)
}

// Next moves to the next record. It skips blank lines and comments.
func (j *JSON) Next() bool {
	for {
		j.data, j.start = j.data[:0], j.line
		c, ok := j.take()
		switch {
		case !ok:
			return false
		case c == '[':
			j.arrays++
		case c == ']' && j.arrays > 0:
			j.arrays--
		case c <= ' ' || c == ',':
		case c == '{':
			j.takeObject()
			return j.err == nil || errors.Is(j.err, io.EOF)
		default:
			for next := c; ok && next != '\n'; {
				next, ok = j.take()
			}
			if !startsComment(c) {
				return j.err == nil || errors.Is(j.err, io.EOF)
			}
		}
	}
}

func (j *JSON) take() (c byte, ok bool) {
	if j.err == nil && len(j.data) >= MaxRecordBytes {
		j.err = errRecordTooLarge
	}
	if j.err != nil {
		return 0, false
	}
	if c, j.err = j.r.ReadByte(); j.err != nil {
		return 0, false
	}
	if c == '\n' {
		j.line++
	}
	j.data = append(j.data, c)
	return c, true
}

// takeObject reads to the brace that closes the one just taken, or to the end of a line that was cut short.
func (j *JSON) takeObject() {
	quoted, escaped := false, false
	for depth := 1; depth > 0; {
		c, ok := j.take()
		switch {
		case !ok, c == '\n' && (quoted || j.cutShort()):
			return
		case escaped:
			escaped = false
		case quoted:
			quoted, escaped = c != '"', c == '\\'
		case c == '"':
			quoted = true
		case c == '{':
			depth++
		case c == '}':
			depth--
		}
	}
}

// cutShort reports whether an unfinished first line is followed by what looks like another record.
func (j *JSON) cutShort() bool {
	if j.line != j.start+1 {
		return false
	}
	next, _ := j.r.Peek(1)
	opensList := len(j.data) >= 2 && j.data[len(j.data)-2] == '['
	return string(next) == "{" && !opensList
}
