// Command apicheck compares the exported API of the module in this folder with a snapshot. The snapshot is text, with
// one line for each thing that a user can rely on, so a change is compatible if it removes no line.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
)

func main() {
	write := flag.Bool("write", false, "write the snapshot, for a release")
	flag.Parse()
	if err := run(flag.Arg(0), *write); err != nil {
		fmt.Fprintln(os.Stderr, "apicheck:", err)
		os.Exit(1)
	}
}

func run(snapshot string, write bool) error {
	packages, err := loadPublic()
	if err != nil {
		return err
	}
	now, err := describe(packages)
	if err != nil {
		return err
	}
	if write {
		return os.WriteFile(snapshot, []byte(strings.Join(now, "\n")+"\n"), 0o644)
	}
	text, err := os.ReadFile(snapshot)
	if err != nil {
		return err
	}
	released := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	if len(released) == 0 {
		return errors.New("the snapshot is empty")
	}
	if gone := lacking(released, now); len(gone) > 0 {
		return fmt.Errorf("the last release has these, and they are gone or changed:\n%s", strings.Join(gone, "\n"))
	}
	fmt.Printf("apicheck: all %d lines of the last release hold, and %d are new\n", len(released), len(now)-len(released))
	return nil
}

// lacking returns the lines of want that are not in have.
func lacking(want, have []string) []string {
	return slices.DeleteFunc(slices.Clone(want), func(line string) bool { return slices.Contains(have, line) })
}
