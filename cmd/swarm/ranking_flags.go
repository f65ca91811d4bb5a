package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/transport"
)

var rankingConfig = section("ranking", ranking.DefaultOptions)

// rankingFlags adds the flags of ranking.Options, or only those named. The function that
// it returns gives the config file's ranking section overlaid with the flags that were set.
func rankingFlags(cmd *cobra.Command, only ...string) func() (ranking.Options, error) {
	options := ranking.DefaultOptions()
	all := optionFlags(&options)
	metrics := all.StringSlice("metric", nil, "also report this `metric`, such as fct_p50_s or throughput_p5_bps")
	tables := all.StringArray("tables", nil, "transport tables `file` from swarm calibrate, in place of the built-in ones")
	for _, name := range only {
		cmd.Flags().AddFlag(all.Lookup(name))
	}
	if len(only) == 0 {
		cmd.Flags().AddFlagSet(all)
	}
	return func() (ranking.Options, error) {
		merged, err := overlay(rankingConfig(cmd), all)
		if err != nil {
			return merged, err
		}
		for _, name := range *metrics {
			merged.Metrics = append(merged.Metrics, clp.Metric(name))
		}
		if err := merged.Check(); err != nil {
			return merged, usagef("%w", err)
		}
		for _, path := range *tables {
			loaded, err := transport.Load(path)
			if err != nil {
				return merged, err
			}
			merged.Simulator.Tables = append(merged.Simulator.Tables, ranking.TablesFile{Tables: loaded})
		}
		return merged, nil
	}
}

// overlay sets on some options each of their flags that was given.
func overlay(options ranking.Options, given *pflag.FlagSet) (_ ranking.Options, err error) {
	optionFlags(&options).VisitAll(func(flag *pflag.Flag) {
		if from := given.Lookup(flag.Name); from.Changed && err == nil {
			err = flag.Value.Set(from.Value.String())
		}
	})
	return options, err
}

// optionFlags binds flags to o's fields, and leaves their values as they are.
func optionFlags(o *ranking.Options) *pflag.FlagSet {
	f, s := pflag.NewFlagSet("ranking", pflag.ContinueOnError), &o.Simulator
	f.StringVar(&o.Comparator, "comparator", o.Comparator, "priority-fct, priority-avg, priority-p1, linear, priority:METRIC,... or linear:METRIC=WEIGHT,...")
	f.Uint64Var(&o.Seed, "seed", o.Seed, "seed of every random draw")
	f.BoolVar(&o.Reference, "reference", o.Reference, "turn every shortcut off: whole fabric, cold start, exact solver, every sample of every candidate")
	f.TextVar(&o.Confidence, "confidence", o.Confidence, "confidence of intervals and verdicts, as a `share`")
	f.TextVar(&o.MaxError, "max-error", o.MaxError, "error of the composite distributions, as a `share`; sets the budget of samples")
	f.IntVarP(&o.TrafficSamples, "traffic-samples", "K", o.TrafficSamples, "most traffic samples for a candidate (default from the budget)")
	f.IntVarP(&o.RoutingSamples, "routing-samples", "N", o.RoutingSamples, "routing samples for each traffic sample")
	f.BoolVar(&o.Racing, "racing", o.Racing, "stop sampling candidates that are clearly beaten")
	f.TextVar(&o.Precision, "precision", o.Precision, "sample the winner until its deciding intervals are within this `share` of the mean")
	f.TextVar(&o.Deadline, "deadline", o.Deadline, "return the best so far after this `time`; 0 for none")
	f.IntVar(&o.WCMPTable, "wcmp-table", o.WCMPTable, "most that a switch's optimised WCMP weights add up to; 0 for no such candidate")
	f.IntVar(&o.Workers, "workers", o.Workers, "samples simulated at once (default all cores)")
	f.TextVar(&s.Epoch, "epoch", s.Epoch, "`time` for which rates stay fixed; 0 derives it from the fabric")
	f.TextVar(&s.Window, "window", s.Window, "`time` over which a sample's measured flows start; 0 derives it from the fabric")
	f.StringVar(&s.Solver, "solver", s.Solver, "max-min solver: exact or approximate")
	f.BoolVar(&s.Locality, "locality", s.Locality, "simulate in full only the flows around the failures")
	f.BoolVar(&s.WarmStart, "warm-start", s.WarmStart, "start each sample from a network that is loaded already")
	f.IntVar(&s.Downscale, "downscale", s.Downscale, "keep one flow in so many, away from the failures or, without locality, everywhere (default automatic)")
	f.BoolVar(&s.Pipeline, "pipeline", s.Pipeline, "route the next candidate while epochs run; gains only with fewer workers than cores")
	f.BoolVar(&s.Queueing, "queueing", s.Queueing, "count queueing delay in completion times")
	return f
}
