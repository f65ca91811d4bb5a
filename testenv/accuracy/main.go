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

	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/testenv/internal/manual"
)

// study is the measured scenarios, and the samples that its parts share.
type study struct {
	paper, fresh []scenario
	options      ranking.Options
	plotPath     string // empty for no plot
}

func main() {
	only := flag.String("only", "", "comma-separated `parts`: bars, fresh, baselines, flips, two-links, ablations")
	page := flag.String("write", "", "replace the tables in this Markdown `file`, and write accuracy.svg beside it")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	var err error
	if flag.NArg() > 0 {
		err = scoreFolders(ctx, flag.Args())
	} else {
		err = runStudy(ctx, *only, *page)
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

func runStudy(ctx context.Context, only, page string) error {
	s, err := newStudy(filepath.Join("testenv", "truth"))
	if err != nil {
		return err
	}
	if page != "" {
		s.plotPath = filepath.Join(filepath.Dir(page), "accuracy.svg")
	}
	part := func(name string, measure func(context.Context) (string, error)) manual.Part {
		return manual.Part{Name: name, Make: func() (string, error) { return measure(ctx) }}
	}
	return manual.Run([]manual.Part{part("bars", s.bars), part("fresh", s.freshBars), part("baselines", s.baselines),
		part("flips", s.flips), part("two-links", s.twoLinks), part("ablations", s.ablations)}, only, page)
}
