package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/swarm-rank/swarm/testenv/measure"
)

func newEmulateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "emulate",
		Short: "Measure an incident's candidates with real TCP",
		Long: `Emulate sends the traffic through the fabric's links in user space, with this kernel's TCP, and prints the
metrics of each candidate. All candidates get the same flows. Without an incident it measures the healthy fabric.

It needs Linux, root and iproute2, and touches only network namespaces of its own. A run takes real time, about
80 s at 100 flows a second; a fast fabric is slowed down to fit one core. A run that stalls is discarded.`,
		Example: `  sudo swarm emulate --topology topology.yaml --traffic traffic.yaml --incident incident.yaml --candidate none
  sudo swarm emulate --topology topology.yaml --traffic traffic.yaml --incident a.yaml --incident b.yaml --save truth/mine`,
		Args: cobra.NoArgs,
	}
	source, e, wantsJSON := fabricFlags(cmd), emulationFlags(cmd.Flags()), outputFlag(cmd)
	require(cmd, "topology", "traffic")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := e.Check(); err != nil {
			return usageError{err}
		}
		topo, profile, err := source.load(cmd)
		if err != nil {
			return err
		}
		e.JSON = wantsJSON()
		return e.Run(cmd.Context(), topo, profile, cmd.OutOrStdout())
	}
	return cmd
}

func emulationFlags(flags *pflag.FlagSet) *measure.Emulation {
	e := &measure.Emulation{}
	stackFlags(flags, &e.Stack)
	flags.StringSliceVar(&e.Incidents, "incident", nil, "incident `file`, whose name becomes the case's (repeatable)")
	flags.StringSliceVar(&e.Candidates, "candidate", nil, "measure only the candidate of this `name` (repeatable)")
	flags.BoolVar(&e.Healthy, "healthy", false, "measure the healthy fabric as well")
	flags.StringVar(&e.Save, "save", "", "add the inputs and the results to this `folder` of ground truth")
	flags.StringVar(&e.SaveFlows, "save-flows", "", "write every counted flow to this CSV `file`")
	flags.Uint64Var(&e.Seed, "seed", 1, "seed of flows, hashes and losses")
	flags.IntVar(&e.Traces, "traces", 1, "runs with different flows to average")
	durationVar(flags, &e.Window, "window", "flows that start within this time count (default: enough for 5,500)")
	durationVar(flags, &e.Warmup, "warmup", "time before the window (default: 2/11 of it)")
	durationVar(flags, &e.Drain, "drain", "time after the window (default: 3/11 of it)")
	flags.Float64Var(&e.Slowdown, "slowdown", 0, "run so many times slower than the fabric (default: as needed)")
	flags.Var(quantity{&e.ECNThreshold, "size"}, "ecn-threshold", "queue length from which DCTCP's packets are marked (default: a sixth of the buffer)")
	return e
}

// stackFlags adds the flags that choose whose TCP runs.
func stackFlags(flags *pflag.FlagSet, stack *measure.Stack) {
	choiceVar(flags, &stack.Name, "stack", "whose TCP to run; auto is ns-3 for dctcp and else the kernel", "auto", "kernel", "ns-3")
	flags.IntVar(&stack.Attempts, "attempts", 5, "how often to try a run that stalls")
}
