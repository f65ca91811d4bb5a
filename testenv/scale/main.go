// Command scale measures ranking on large fabrics, and prints the tables of docs/performance.md.
//
// From the repository's root:
//
//	go run ./testenv/scale [-only speed,simgrid] [-write docs/performance.md]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"

	"github.com/swarm-rank/swarm/testenv/internal/manual"
)

// A bench is one run of the command.
type bench struct {
	ctx       context.Context
	scratch   string
	swarm     string // the binary; empty until it is built
	plotPath  string // empty for no plot
	incidents int
	kept      string // a folder of the reference's rankings; empty for none
}

func main() {
	var b bench
	only := flag.String("only", "", "comma-separated `parts`: choices, speed, cores, reference, switches, simgrid, agreement")
	page := flag.String("write", "", "replace the tables in this Markdown `file`, and write performance.svg beside it")
	flag.StringVar(&b.swarm, "swarm", "", "time this `binary` instead of building one")
	flag.IntVar(&b.incidents, "incidents", 30, "distinct random incidents in the agreement study")
	flag.StringVar(&b.kept, "keep", "", "keep that study's reference rankings in this `folder` for later runs; empty it after changing the model")
	flag.Parse()
	if err := b.run(*only, *page); err != nil {
		fmt.Fprintln(os.Stderr, "scale:", err)
		os.Exit(1)
	}
}

func (b *bench) run(only, page string) (err error) {
	var stop func()
	b.ctx, stop = signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if b.scratch, err = os.MkdirTemp("", "swarm-scale"); err != nil {
		return err
	}
	defer os.RemoveAll(b.scratch)
	if page != "" {
		b.plotPath = filepath.Join(filepath.Dir(page), "performance.svg")
	}
	return manual.Run([]manual.Part{
		{Name: "speed", Make: b.speed}, {Name: "cores", Make: b.cores}, {Name: "choices", Make: b.choices}, {Name: "reference", Make: b.reference},
		{Name: "switches", Make: b.switches}, {Name: "simgrid", Make: b.simgrid}, {Name: "agreement", Make: b.agreement},
	}, only, page)
}

// output runs a command, and puts what it said on standard error into any error.
func output(cmd *exec.Cmd) ([]byte, error) {
	out, err := cmd.Output()
	if exit, failed := errors.AsType[*exec.ExitError](err); failed {
		return nil, fmt.Errorf("%s: %w: %s", cmd, err, exit.Stderr)
	}
	return out, err
}
