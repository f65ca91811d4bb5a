package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/transport"
)

var rankingConfig = section("ranking", ranking.DefaultOptions)

// rankingFlags adds the flags of the commonest ranking.Options. The function that
// it returns gives the config file's ranking section overlaid with the flags that were set.
func rankingFlags(cmd *cobra.Command) func() (ranking.Options, error) {
	options := ranking.DefaultOptions()
	all := optionFlags(&options)
	metrics := all.StringSlice("metric", nil, "also report this `metric`, such as fct_p50_s or throughput_p5_bps")
	tables := all.StringArray("tables", nil, "transport tables `file` from swarm calibrate, in place of the built-in ones")
	cmd.Flags().AddFlagSet(all)
	complete(cmd, "comparator", "priority-fct", "priority-avg", "priority-p1", "linear")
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
	f := pflag.NewFlagSet("ranking", pflag.ContinueOnError)
	f.StringVar(&o.Comparator, "comparator", o.Comparator, "priority-fct, priority-avg, priority-p1, linear, priority:METRIC,... or linear:METRIC=WEIGHT,...")
	f.Uint64Var(&o.Seed, "seed", o.Seed, "seed of every random draw")
	f.BoolVar(&o.Reference, "reference", o.Reference, "turn every shortcut off: whole fabric, cold start, exact solver, every sample of every candidate")
	f.IntVarP(&o.TrafficSamples, "traffic-samples", "K", o.TrafficSamples, "most traffic samples for a candidate (default from the budget)")
	f.IntVarP(&o.RoutingSamples, "routing-samples", "N", o.RoutingSamples, "routing samples for each traffic sample")
	f.TextVar(&o.Precision, "precision", o.Precision, "sample the winner until its deciding intervals are within this `share` of the mean")
	f.TextVar(&o.Deadline, "deadline", o.Deadline, "return the best so far after this `time`; 0 for none")
	f.IntVar(&o.Workers, "workers", o.Workers, "samples simulated at once (default all cores)")
	return f
}
