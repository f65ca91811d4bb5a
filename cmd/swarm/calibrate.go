package main

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/pkg/transport"
	"github.com/swarm-rank/swarm/testenv/calibrate"
	"github.com/swarm-rank/swarm/testenv/emulator"
)

func newCalibrateCommand() *cobra.Command {
	var options calibrate.Options
	var out, base string
	cmd := &cobra.Command{
		Use:   "calibrate --protocol NAME --out FILE",
		Short: "Measure a congestion control's transport tables",
		Long: `Measures what loss and load do to flows of one congestion control: the round trips and timeouts that
a flow needs (trips), the rate of a loss-limited flow (long), and queueing delay (queue).

With the kernel's TCP this needs Linux, root and iproute2, and takes 10 minutes on half a core.
It touches only network namespaces of its own. dctcp runs in ns-3 unless --stack says otherwise.`,
		Example: "  sudo swarm calibrate --protocol cubic --out cubic.json\n" +
			"  sudo swarm calibrate --protocol bbr --only queue --effort 2 --out bbr.json",
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	flags.StringVar(&options.Protocol, "protocol", "cubic", "congestion control, by its Linux `name`")
	flags.StringVar(&out, "out", "", "`file` to write the tables to")
	flags.StringSliceVar(&options.Only, "only", nil, "measure only these of "+strings.Join(calibrate.Tables(), ", "))
	flags.StringVar(&base, "base", "", "`file` that supplies the tables left out by --only (default: the built-in ones)")
	flags.Float64Var(&options.Effort, "effort", 1, "scales the number of runs, and with it the samples and the time")
	flags.Uint64Var(&options.Seed, "seed", 1, "seed of arrivals and losses")
	runner := stackFlags(cmd)
	_ = cmd.MarkFlagRequired("out") // it was defined just above
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if options.Base, err = calibrationBase(options, base); err != nil {
			return err
		}
		if err := checkWritable(out); err != nil {
			return err
		}
		options.Run, options.Log = runner(), logProgress
		tables, err := calibrate.Measure(cmd.Context(), options)
		if err != nil {
			return err
		}
		data, err := tables.Measurements().Encode()
		if err != nil {
			return err
		}
		return os.WriteFile(out, data, 0o644)
	}
	return cmd
}

// calibrationBase checks the options, and loads the tables that --only leaves out.
func calibrationBase(options calibrate.Options, path string) (none transport.Measurements, err error) {
	if !(options.Effort > 0 && options.Effort <= 1000) {
		return none, usagef("--effort must be above 0 and at most 1000")
	}
	for _, name := range options.Only {
		if !slices.Contains(calibrate.Tables(), name) {
			return none, usagef("--only takes %s, not %q", strings.Join(calibrate.Tables(), ", "), name)
		}
	}
	if len(options.Only) == 0 {
		return none, nil
	}
	tables, err := transport.Builtin(options.Protocol)
	if path != "" {
		tables, err = transport.Load(path)
	}
	if err != nil {
		return none, fmt.Errorf("--only needs the other tables: %w", err)
	}
	if tables.Protocol != options.Protocol {
		return none, fmt.Errorf("%s holds tables of %s, not %s", path, tables.Protocol, options.Protocol)
	}
	return tables.Measurements(), nil
}

// checkWritable fails now, rather than after a long measurement, and leaves the path as it was.
func checkWritable(path string) error {
	_, before := os.Lstat(path)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o644)
	if err != nil {
		return err
	}
	if err := file.Close(); err != nil || !errors.Is(before, os.ErrNotExist) {
		return err
	}
	return os.Remove(path)
}

// stackFlags adds the flags that choose whose TCP runs a plan.
func stackFlags(cmd *cobra.Command) func() emulator.Runner {
	var stack string
	choiceVar(cmd.Flags(), &stack, "stack", "whose TCP to run; auto is ns-3 for dctcp and else the kernel", "auto", "kernel", "ns-3")
	attempts := cmd.Flags().Int("attempts", 5, "how often to try a run that stalls")
	return func() emulator.Runner {
		run := map[string]emulator.Runner{"auto": emulator.ByProtocol, "kernel": emulator.Run, "ns-3": emulator.Simulate}[stack]
		return emulator.Retrying(run, *attempts, func(err error) { slog.Warn("running again", "cause", err) })
	}
}

func logProgress(format string, args ...any) { slog.Info(fmt.Sprintf(format, args...)) }
