//go:build unix

// Command faults runs the real swarm binary under faults, on three Apache Kafka brokers and Redis with
// two processes per stage, and has an independent checker judge what outside clients saw.
//
//	go run ./testenv/faults                              # each kind of fault once
//	go run ./testenv/faults -faults 100 -reports 10000   # the long run
//	go run ./testenv/faults -planted                     # the checker must catch each planted bug
//
// Everything listens on loopback and ends with the run. A failed run keeps its history and logs.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/swarm-rank/swarm/internal/planted"
	"github.com/swarm-rank/swarm/testenv/faults/internal/checker"
	"github.com/swarm-rank/swarm/testenv/internal/rig"
)

// plan is one run.
type plan struct {
	seed             uint64
	fabrics, reports int
	rate             float64
	faults           []fault
	bug              planted.Bug
}

func main() {
	var p plan
	flag.Uint64Var(&p.seed, "seed", 1, "seed of the reports and of the order of faults")
	flag.IntVar(&p.fabrics, "fabrics", 50, "number of fabrics")
	flag.IntVar(&p.reports, "reports", 1000, "least number of reports")
	flag.Float64Var(&p.rate, "rate", 20, "reports a second")
	count := flag.Int("faults", 0, "number of faults (default: each kind once)")
	only := flag.String("only", "", "comma-separated `names` of the kinds of fault to use")
	plant := flag.Bool("planted", false, "run once with each planted bug, and fail unless the checker catches it")
	binary := flag.String("binary", "", "the swarm `binary` to run (default: build one)")
	limit := flag.Duration("limit", time.Hour, "longest time to run")
	flag.Parse()
	log.SetFlags(log.Ltime)

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	ctx, cancel := context.WithTimeout(ctx, *limit)
	kinds, err := faultsNamed(*only)
	if err == nil {
		p.faults = schedule(kinds, *count, p.seed)
		err = inFolder(func(dir string) error {
			if *plant {
				return withRig(ctx, dir, 1, *binary, "planted", func(r *rig.Rig, binary string) error { return catchPlanted(ctx, r, binary, p) })
			}
			return withRig(ctx, dir, 3, *binary, "", func(r *rig.Rig, binary string) error { return prove(ctx, r, binary, p) })
		})
	}
	cancel()
	stop()
	if err != nil {
		log.Fatal("FAIL: ", err)
	}
}

func inFolder(work func(dir string) error) error {
	dir, err := os.MkdirTemp("", "swarm-faults")
	if err != nil {
		return err
	}
	if err := work(dir); err != nil {
		return fmt.Errorf("%w\nThe history and logs are in %s", err, dir)
	}
	return os.RemoveAll(dir)
}

func withRig(ctx context.Context, dir string, brokers int, binary, tags string, work func(*rig.Rig, string) error) (err error) {
	if binary == "" {
		if binary, err = rig.Build(ctx, dir, tags); err != nil {
			return err
		}
	}
	r, err := rig.Start(ctx, dir, brokers, true)
	if err != nil {
		return err
	}
	defer r.Close()
	return work(r, binary)
}

func prove(ctx context.Context, r *rig.Rig, binary string, p plan) error {
	began := time.Now()
	recorded, err := execute(ctx, r, binary, p)
	if err != nil {
		return fmt.Errorf("seed %d: %w", p.seed, err)
	}
	took, v := time.Since(began).Round(time.Second), checker.Check(recorded.History)
	switch {
	case len(v.Violations) > 0:
		return fmt.Errorf("seed %d: %d violations:%s", p.seed, len(v.Violations), describe(v))
	case v.Reports < p.reports || v.Open == 0 || len(v.Last) < p.fabrics:
		return fmt.Errorf("the load was too thin: %d reports, %d left open, %d fabrics with an action", v.Reports, v.Open, len(v.Last))
	}
	replayed, err := replay(ctx, recorded.events, v.Last)
	if err != nil {
		return fmt.Errorf("seed %d: replay: %w", p.seed, err)
	}
	if replayed != v.Revisions {
		return fmt.Errorf("seed %d: the log holds %d decisions, but %d were published", p.seed, replayed, v.Revisions)
	}
	fmt.Printf("PASS seed %d: %d faults in %s; %d reports over %d fabrics, none lost, %d left open; %d bad records rejected; "+
		"%d revisions with one action each, %d repeated deliveries; all equal to the replay of %d events\n",
		p.seed, recorded.faults, took, v.Reports, len(v.Last), v.Open, recorded.bad(), v.Revisions, v.Repeats, len(recorded.events))
	return nil
}

func describe(v checker.Verdict) string {
	var text strings.Builder
	for _, violation := range v.Violations[:min(len(v.Violations), 20)] {
		fmt.Fprintf(&text, "\n  %s: %s", violation.Rule, violation.Detail)
	}
	return text.String()
}

// catchPlanted gives each bug the faults that expose it.
func catchPlanted(ctx context.Context, r *rig.Rig, binary string, p plan) error {
	for _, c := range []struct {
		bug    planted.Bug
		faults string
		rate   float64
		breaks checker.Rule
	}{
		{planted.CommitEarly, "kill-ingest,kill-ingest", 40, checker.Lost},
		// So few reports that most revisions are still current when they are proposed again.
		{planted.NoDeduplication, "rewind-publish,rewind-publish,rewind-publish", 2, checker.TwoActions},
		{planted.NoRefill, "flush-redis", 40, checker.WrongFinish},
	} {
		var err error
		if p.faults, err = faultsNamed(c.faults); err != nil {
			return err
		}
		p.bug, p.fabrics, p.reports, p.rate = c.bug, 10, 0, c.rate
		recorded, err := execute(ctx, r, binary, p)
		if err != nil {
			return fmt.Errorf("%s: %w", c.bug, err)
		}
		v := checker.Check(recorded.History)
		if !v.Breaks(c.breaks) {
			return fmt.Errorf("the checker missed the planted bug %s%s", c.bug, describe(v))
		}
		fmt.Printf("CAUGHT %s: %d violations, including %q\n", c.bug, len(v.Violations), c.breaks)
	}
	return nil
}
