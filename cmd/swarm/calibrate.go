package main

import (
	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/testenv/measure"
)

func newCalibrateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "calibrate --protocol NAME",
		Short: "Measure a congestion control's transport tables",
		Long: `Measures what loss and load do to flows of one congestion control: the round trips and timeouts that
a flow needs (trips), the rate of a loss-limited flow (long), and queueing delay (queue).

With the kernel's TCP this needs Linux, root and iproute2, and takes 10 minutes on half a core.
It touches only network namespaces of its own. dctcp runs in ns-3 unless --stack says otherwise.`,
		Example: "  sudo swarm calibrate --protocol cubic > cubic.json\n" +
			"  sudo swarm calibrate --protocol bbr --only queue --effort 2 > bbr.json",
		Args: cobra.NoArgs,
	}
	c, flags := &measure.Calibration{}, cmd.Flags()
	flags.StringVar(&c.Protocol, "protocol", "", "congestion control, by its Linux `name`")
	flags.StringSliceVar(&c.Only, "only", nil, "measure only these `tables`: trips, long, queue")
	flags.StringVar(&c.Base, "base", "", "`file` that supplies the tables left out by --only (default: the built-in ones)")
	flags.Float64Var(&c.Effort, "effort", 1, "scales the number of runs, and with it the samples and the time")
	flags.Uint64Var(&c.Seed, "seed", 1, "seed of arrivals and losses")
	stackFlags(flags, &c.Stack)
	require(cmd, "protocol")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := c.Check(); err != nil {
			return usageError{err}
		}
		tables, err := c.Run(cmd.Context())
		if err == nil {
			_, err = cmd.OutOrStdout().Write(tables)
		}
		return err
	}
	return cmd
}
