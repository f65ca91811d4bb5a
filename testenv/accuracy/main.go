// Command accuracy holds swarm's rankings against measured TCP, and prints the tables of docs/accuracy.md.
//
// From the repository's root:
//
//	go run ./testenv/accuracy [-only bars,flips] [-write docs/accuracy.md]
//	go run ./testenv/accuracy FOLDER...
//
// With folders that swarm emulate saved, it scores those alone, and exits 1 if a bar is missed.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"

	"github.com/swarm-rank/swarm/pkg/ranking"
)

// study is the measured scenarios, and the samples that its parts share.
type study struct {
	paper, fresh []scenario
	options      ranking.Options
	plotPath     string // empty for no plot
}

// part is one table. In the manual it stands between <!-- NAME --> and <!-- /NAME -->.
type part struct {
	name string
	make func(*study, context.Context) (string, error)
}

var parts = []part{
	{"bars", (*study).bars}, {"fresh", (*study).freshBars}, {"baselines", (*study).baselines},
	{"flips", (*study).flips}, {"two-links", (*study).twoLinks}, {"ablations", (*study).ablations},
}

func main() {
	only := flag.String("only", "", "comma-separated `parts`: bars, fresh, baselines, flips, two-links, ablations")
	manual := flag.String("write", "", "replace the tables in this Markdown `file`, and write accuracy.svg beside it")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	var err error
	if flag.NArg() > 0 {
		err = scoreFolders(ctx, flag.Args())
	} else {
		err = runStudy(ctx, strings.FieldsFunc(*only, func(r rune) bool { return r == ',' }), *manual)
	}
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "accuracy:", err)
		os.Exit(1)
	}
}

func defaults() ranking.Options {
	options := ranking.DefaultOptions()
	options.Cache = ranking.NewCache()
	return options
}

func scoreFolders(ctx context.Context, paths []string) error {
	scenarios, err := loadScenarios(paths...)
	if err != nil {
		return err
	}
	text, met, err := barsTable(ctx, scenarios, defaults())
	if fmt.Print(text); err == nil && !met {
		return errors.New("a bar was missed")
	}
	return err
}

// newStudy takes every folder under truth but the paper's as fresh.
func newStudy(truth string) (s *study, err error) {
	s = &study{options: defaults()}
	paper := filepath.Join(truth, "paper")
	if s.paper, err = loadScenarios(paper); err != nil {
		return nil, err
	}
	files, err := filepath.Glob(filepath.Join(truth, "*", "truth.json"))
	for i := range files {
		files[i] = filepath.Dir(files[i])
	}
	if err == nil {
		s.fresh, err = loadScenarios(slices.DeleteFunc(files, func(path string) bool { return path == paper })...)
	}
	return s, err
}

func runStudy(ctx context.Context, only []string, manual string) error {
	for _, name := range only {
		if !slices.ContainsFunc(parts, func(p part) bool { return p.name == name }) {
			return fmt.Errorf("there is no part %q; see -help", name)
		}
	}
	s, err := newStudy(filepath.Join("testenv", "truth"))
	if err != nil {
		return err
	}
	if manual != "" {
		s.plotPath = filepath.Join(filepath.Dir(manual), "accuracy.svg")
	}
	for _, p := range parts {
		if len(only) > 0 && !slices.Contains(only, p.name) {
			continue
		}
		text, err := p.make(s, ctx)
		if err == nil {
			fmt.Printf("%s\n\n%s\n", p.name, text)
			err = replaceBlock(manual, p.name, text)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
	}
	return nil
}

// replaceBlock does nothing without a path.
func replaceBlock(path, name, text string) error {
	if path == "" {
		return nil
	}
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

// table is Markdown. Columns are separated by " | ".
type table struct{ strings.Builder }

func newTable(header string) *table {
	t := &table{}
	t.row("%s", header)
	t.WriteString(strings.Repeat("|---", strings.Count(header, "|")+1) + "|\n")
	return t
}

func (t *table) row(format string, args ...any) { fmt.Fprintf(t, "| "+format+" |\n", args...) }
