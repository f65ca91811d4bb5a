package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/testenv/testbed"
)

// emulation is what swarm emulate was asked for.
type emulation struct {
	topology              *topologySource
	traffic, save, flows  string
	incidents, candidates []string
	healthy               bool
	settings              testbed.Settings
}

func newEmulateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "emulate",
		Short: "Measure an incident's candidates with real TCP",
		Long: `Emulate sends the traffic through the fabric's links in user space, with this kernel's TCP, and prints the
metrics of each candidate. All candidates get the same flows. Without an incident it measures the healthy fabric.

It needs Linux, root and iproute2, and touches only network namespaces of its own. A run takes real time, about
80 s on the paper's fabric; a faster fabric is slowed down to fit one core. A run that stalls is discarded.`,
		Example: `  sudo swarm emulate --topology topology.yaml --traffic traffic.yaml --incident incident.yaml --candidate none
  sudo swarm emulate --topology topology.yaml --traffic traffic.yaml --incident a.yaml --incident b.yaml --save truth/mine`,
		Args: cobra.NoArgs,
	}
	e := newEmulation(cmd)
	runner, wantsJSON := stackFlags(cmd), outputFlag(cmd)
	cobra.CheckErr(errors.Join(cmd.MarkFlagRequired("topology"), cmd.MarkFlagRequired("traffic")))
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		e.settings.Run, e.settings.Log = runner(), logProgress
		truth, err := e.run(cmd)
		switch {
		case truth.Healthy == nil && len(truth.Cases) == 0:
			return err
		case wantsJSON():
			return errors.Join(err, printJSON(cmd, truth))
		}
		return errors.Join(err, truth.WriteTable(cmd.OutOrStdout()))
	}
	return cmd
}

func newEmulation(cmd *cobra.Command) *emulation {
	e, flags := &emulation{topology: topologyFlags(cmd)}, cmd.Flags()
	flags.StringVar(&e.traffic, "traffic", "", "traffic `file`")
	flags.StringSliceVar(&e.incidents, "incident", nil, "incident `file`, whose name becomes the case's (repeatable)")
	flags.StringSliceVar(&e.candidates, "candidate", nil, "measure only the candidate of this `name` (repeatable)")
	flags.BoolVar(&e.healthy, "healthy", false, "measure the healthy fabric as well")
	flags.StringVar(&e.save, "save", "", "add the inputs and the results to this `folder` of ground truth")
	flags.StringVar(&e.flows, "flows", "", "write every counted flow to this CSV `file`")
	flags.Uint64Var(&e.settings.Seed, "seed", 1, "seed of flows, hashes and losses")
	flags.IntVar(&e.settings.Traces, "traces", 1, "runs with different flows to average")
	flags.DurationVar(&e.settings.Window, "window", 0, "flows that start within this time count (default: enough for 5,500)")
	flags.DurationVar(&e.settings.Warmup, "warmup", 0, "time before the window (default: 2/11 of it)")
	flags.DurationVar(&e.settings.Drain, "drain", 0, "time after the window (default: 3/11 of it)")
	flags.Float64Var(&e.settings.Slowdown, "slowdown", 0, "run so many times slower than the fabric (default: as needed)")
	flags.Var(quantity{&e.settings.Mark, "size"}, "ecn-threshold", "queue length from which DCTCP's packets are marked (default: a sixth of the buffer)")
	return e
}

// run returns what it has measured, even with an error.
func (e *emulation) run(cmd *cobra.Command) (none testbed.Truth, err error) {
	if s := e.settings; s.Traces < 1 || min(s.Window, s.Warmup, s.Drain) < 0 || !(s.Slowdown >= 0) {
		return none, usagef("--traces must be at least 1, and --window, --warmup, --drain and --slowdown not negative")
	}
	if len(e.candidates) > 0 && len(e.incidents) == 0 {
		return none, usagef("--candidate needs an --incident")
	}
	demand, err := e.loadDemand(cmd)
	if err != nil {
		return none, err
	}
	cases, err := e.loadCases(cmd.Context(), demand)
	if err != nil {
		return none, err
	}
	keep, err := e.keeper(demand, cases)
	if err != nil {
		return none, err
	}
	if e.flows != "" {
		file, err := os.Create(e.flows)
		if err != nil {
			return none, err
		}
		defer file.Close()
		e.settings.Observe = testbed.FlowsAsCSV(file)
	}
	bed, err := testbed.New(demand, e.settings)
	if err != nil {
		return none, err
	}
	return bed.MeasureAll(cmd.Context(), e.healthy || len(cases) == 0, cases, keep)
}

func (e *emulation) loadDemand(cmd *cobra.Command) (*traffic.Demand, error) {
	topo, err := e.topology.load(cmd)
	if err != nil {
		return nil, err
	}
	profile, err := traffic.Load(e.traffic)
	if err != nil {
		return nil, err
	}
	return traffic.Bind(profile, topo)
}

func (e *emulation) loadCases(ctx context.Context, demand *traffic.Demand) (map[string]ranking.Incident, error) {
	cases := map[string]ranking.Incident{}
	for _, path := range e.incidents {
		name := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
		if _, taken := cases[name]; taken {
			return nil, usagef("two incident files are named %s", name)
		}
		incident, err := ranking.LoadIncident(path, demand.Topology())
		if err != nil {
			return nil, err
		}
		if cases[name], err = testbed.Spell(ctx, demand, incident, e.candidates); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return cases, nil
}

// keeper returns what --save does with results, after writing the inputs.
func (e *emulation) keeper(demand *traffic.Demand, cases map[string]ranking.Incident) (func(testbed.Truth) error, error) {
	if e.save == "" {
		return func(testbed.Truth) error { return nil }, nil
	}
	folder, err := testbed.Create(e.save, demand)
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
