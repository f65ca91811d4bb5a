package measure

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/input"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/testenv/internal/testbed"
)

// Emulation measures the candidates of incidents. Its fields are the flags of swarm emulate,
// and those of time and size are derived from the fabric if zero.
type Emulation struct {
	Stack      Stack
	Incidents  []string // files; with none, the healthy fabric is measured
	Candidates []string // names; none means all
	Healthy    bool     // measure the healthy fabric as well
	Seed       uint64
	Traces     int // runs with different flows, which are averaged

	Warmup, Window, Drain time.Duration // the flows that start in the window count
	Slowdown              float64
	ECNThreshold          input.Size

	Save      string // folder of ground truth to add to
	SaveFlows string // CSV file for every counted flow
	JSON      bool   // print JSON in place of a table
}

// Check reports a mistake that shows without reading any file.
func (e Emulation) Check() error {
	if e.Traces < 1 || min(e.Window, e.Warmup, e.Drain) < 0 || !(e.Slowdown >= 0) {
		return errors.New("--traces must be at least 1, and --window, --warmup, --drain and --slowdown not negative")
	}
	if len(e.Candidates) > 0 && len(e.Incidents) == 0 {
		return errors.New("--candidate needs an --incident")
	}
	taken := map[string]bool{}
	for _, path := range e.Incidents {
		if taken[caseName(path)] {
			return fmt.Errorf("two incident files are named %s", caseName(path))
		}
		taken[caseName(path)] = true
	}
	return nil
}

func caseName(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

// Run prints to out what it has measured, even if it then fails.
func (e Emulation) Run(ctx context.Context, topo *fabric.Topology, profile *traffic.Profile, out io.Writer) error {
	demand, err := traffic.Bind(profile, topo)
	if err := errors.Join(err, e.Check()); err != nil {
		return err
	}
	truth, err := e.measure(ctx, demand)
	switch {
	case truth.Healthy == nil && len(truth.Cases) == 0:
		return err
	case e.JSON:
		encoder := json.NewEncoder(out)
		encoder.SetIndent("", "  ")
		return errors.Join(err, encoder.Encode(truth))
	}
	return errors.Join(err, truth.WriteTable(out))
}

func (e Emulation) measure(ctx context.Context, demand *traffic.Demand) (none testbed.Truth, err error) {
	settings := testbed.Settings{Seed: e.Seed, Traces: e.Traces, Warmup: e.Warmup, Window: e.Window, Drain: e.Drain,
		Slowdown: e.Slowdown, Mark: e.ECNThreshold, Log: logProgress}
	if settings.Run, err = e.Stack.runner(); err != nil {
		return none, err
	}
	cases, err := e.loadCases(ctx, demand)
	if err != nil {
		return none, err
	}
	keep, err := e.keeper(demand, cases)
	if err != nil {
		return none, err
	}
	if e.SaveFlows != "" {
		file, err := os.Create(e.SaveFlows)
		if err != nil {
			return none, err
		}
		defer file.Close()
		settings.Observe = testbed.FlowsAsCSV(file)
	}
	bed, err := testbed.New(demand, settings)
	if err != nil {
		return none, err
	}
	return bed.MeasureAll(ctx, e.Healthy || len(cases) == 0, cases, keep)
}

func (e Emulation) loadCases(ctx context.Context, demand *traffic.Demand) (map[string]ranking.Incident, error) {
	cases := map[string]ranking.Incident{}
	for _, path := range e.Incidents {
		incident, err := ranking.LoadIncident(path, demand.Topology())
		if err != nil {
			return nil, err
		}
		if cases[caseName(path)], err = testbed.Spell(ctx, demand, incident, e.Candidates); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return cases, nil
}

// keeper returns what --save does with results, after writing the inputs.
func (e Emulation) keeper(demand *traffic.Demand, cases map[string]ranking.Incident) (func(testbed.Truth) error, error) {
	if e.Save == "" {
		return func(testbed.Truth) error { return nil }, nil
	}
	folder, err := testbed.Create(e.Save, demand)
	if err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(cases)) {
		if err := folder.AddIncident(name, cases[name]); err != nil {
			return nil, err
		}
	}
	return folder.Add, nil
}
