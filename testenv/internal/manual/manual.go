// Package manual keeps the measured tables of the pages under docs/ current.
package manual

import (
	"fmt"
	"os"
	"slices"
	"strings"
)

// A Part is one measured table. On its page it stands between <!-- NAME --> and <!-- /NAME -->.
type Part struct {
	Name string
	Make func() (string, error)
}

// Run makes and prints the parts that only names, separated by commas, or all if it is empty.
// If page is not empty, it also replaces them in that Markdown file.
func Run(parts []Part, only, page string) error {
	names := strings.FieldsFunc(only, func(r rune) bool { return r == ',' })
	for _, name := range names {
		if !slices.ContainsFunc(parts, func(p Part) bool { return p.Name == name }) {
			return fmt.Errorf("there is no part %q; see -help", name)
		}
	}
	for _, p := range parts {
		if len(names) > 0 && !slices.Contains(names, p.Name) {
			continue
		}
		text, err := p.Make()
		if err == nil {
			fmt.Printf("%s\n\n%s\n", p.Name, text)
		}
		if err == nil && page != "" {
			err = replace(page, p.Name, text)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", p.Name, err)
		}
	}
	return nil
}

func replace(path, name, text string) error {
	page, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	opening, closing := "<!-- "+name+" -->\n", "<!-- /"+name+" -->"
	before, rest, _ := strings.Cut(string(page), opening)
	_, after, found := strings.Cut(rest, closing)
	if !found {
		return fmt.Errorf("%s has no block between %q and %q", path, opening, closing)
	}
	return os.WriteFile(path, []byte(before+opening+text+closing+after), 0o644)
}

// Table is Markdown, whose columns the caller separates with " | ".
type Table struct{ strings.Builder }

// NewTable starts a table.
func NewTable(header string) *Table {
	t := &Table{}
	t.Row("%s", header)
	t.WriteString(strings.Repeat("|---", strings.Count(header, "|")+1) + "|\n")
	return t
}

// Row adds a row.
func (t *Table) Row(format string, args ...any) { fmt.Fprintf(t, "| "+format+" |\n", args...) }
