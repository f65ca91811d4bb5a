package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"strings"
	"testing"
)

const released = `package p
const Version = "1"
type hidden struct{ Promoted int }
type Open struct{ A int }
type Closed struct{ hidden; b int }
type Doer interface{ Do(n int) }
func (Open) Value() {}
func (*Open) Pointer() {}
func Run[T any](name string, each func(n int)) error { return nil }
`

func linesOf(t *testing.T, source string) []string {
	t.Helper()
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "p.go", source, 0)
	if err != nil {
		t.Fatal(err)
	}
	pkg, err := new(types.Config).Check("p", files, []*ast.File{file}, nil)
	if err != nil {
		t.Fatal(err)
	}
	lines, err := describe([]*types.Package{pkg})
	if err != nil {
		t.Fatal(err)
	}
	return lines
}

func TestOnlyChangesThatBreakUsersLoseALine(t *testing.T) {
	for _, c := range []struct {
		old, changed string
		breaks       bool
	}{
		{"func Run", "func Walk() {}\nfunc Run", false},
		{"name string, each func(n int)", "title string, f func(i int)", false},
		{`"1"`, `"2"`, false},
		{"A int", "A, B int", false},
		{"b int", "b []int", false},
		{"(*Open) Pointer", "(Open) Pointer", false},
		{"func Run", "func run", true},
		{"name string,", "name string, more int,", true},
		{"each func(n int)", "each func(n int64)", true},
		{"T any", "T comparable", true},
		{`"1"`, "1", true},
		{"A int", "A int64", true},
		{"A int", "A int; B []int", true},
		{"Promoted int", "promoted int", true},
		{"Do(n int)", "Do(n int); Undo()", true},
		{"(Open) Value", "(*Open) Value", true},
	} {
		gone := lacking(linesOf(t, released), linesOf(t, strings.Replace(released, c.old, c.changed, 1)))
		if len(gone) > 0 != c.breaks {
			t.Errorf("%q to %q lost %q", c.old, c.changed, gone)
		}
	}
}
