package importer

import (
	"fmt"
	"strings"

	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
)

// notes collects what was assumed and what was dropped.
type notes struct{ assumed, dropped remarks }

// remarks keeps statements in the order first made, each with the things that it concerns.
type remarks struct {
	order    []string
	subjects map[string]*list
}

func (r *remarks) add(statement string, subjects ...string) {
	if r.subjects == nil {
		r.subjects = map[string]*list{}
	}
	if r.subjects[statement] == nil {
		r.order, r.subjects[statement] = append(r.order, statement), &list{}
	}
	for _, s := range subjects {
		r.subjects[statement].add(s)
	}
}

func (r *remarks) lines() []string {
	lines := make([]string, len(r.order))
	for i, statement := range r.order {
		if lines[i] = statement; r.subjects[statement].count > 0 {
			lines[i] += ": " + r.subjects[statement].String()
		}
	}
	return lines
}

// list counts names and keeps the first few.
type list struct {
	first []string
	count int
}

func (l *list) add(name string) {
	const shown = 8
	if l.count++; l.count <= shown {
		l.first = append(l.first, plaintext.Printable(name))
	}
}

func (l *list) String() string {
	text := strings.Join(l.first, ", ")
	if more := l.count - len(l.first); more > 0 {
		text += fmt.Sprintf(" and %d more", more)
	}
	return text
}
