package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/internal/flows"
	"github.com/swarm-rank/swarm/internal/records"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/input"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

var flowsConfig = section("flows", func() flows.Feeds { return nil })

func newTrafficCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "traffic", Short: "Fit a traffic profile to flow records, or check one"}
	cmd.AddCommand(newTrafficFitCommand(), newTrafficCheckCommand())
	return cmd
}

// fitRequest is the flags of traffic fit.
type fitRequest struct {
	opts            flows.Options
	racks           []string
	racksFile, base string
	span            input.Duration
	locale          *records.Locale
	source          *topologySource
}

func newTrafficFitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "fit FILE...",
		Short: "Write the traffic profile of goflow2 JSON or a CSV of flows",
		Long: `Writes the traffic profile of flow records: goflow2's JSON, or a table with at least a source, a destination
and bytes, such as nfdump's CSV. Files may be gzipped, and - is standard input.

Records that timeouts split are joined, and a flow that several exporters saw counts once. Sampled records
give the load and pair weights but not flow sizes. What was dropped or assumed goes to standard error.`,
		Example: `  swarm traffic fit flows.jsonl --rack leaf1=10.0.1.0/24 --rack leaf2=10.0.2.0/24 > traffic.yaml
  nfdump -R captures -o csv | swarm traffic fit - --racks-file racks.csv --topology fabric.yaml > traffic.yaml`,
		Args: cobra.MinimumNArgs(1),
	}
	r := fitRequest{locale: localeFlags(cmd), source: topologyFlags(cmd)}
	flags, write := cmd.Flags(), documentFlag(cmd)
	flags.StringSliceVar(&r.racks, "rack", nil, "`NAME=PREFIX`: addresses of a ToR, a counted entry of servers or a server")
	flags.StringVar(&r.racksFile, "racks-file", "", "CSV `file` with the columns prefix and rack")
	flags.StringVar(&r.base, "base", "", "traffic `file` that supplies what records cannot: transports, TCP settings, and sizes if they are sampled")
	flags.IntVar(&r.opts.Sampling, "sampling", 0, "sampling `rate` of records that state none, such as 1000; 1 if they are complete")
	flags.StringSliceVar(&r.opts.Exporters, "exporter", nil, "count only the records of these exporters' `addresses`")
	flags.Var(quantity{&r.opts.Join, "duration"}, "join", "longest pause across which a five-tuple's records are one flow (default 90s)")
	flags.Var(quantity{&r.span, "duration"}, "duration", "how long the capture lasted (default: by the records' times)")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		fit, err := r.fit(cmd, paths)
		if err != nil {
			return err
		}
		for _, note := range fit.Notes {
			fmt.Fprintln(cmd.ErrOrStderr(), "traffic:", note)
		}
		return write(fit.Profile)
	}
	return cmd
}

func (r *fitRequest) fit(cmd *cobra.Command, paths []string) (flows.Fit, error) {
	fitter, err := r.fitter(cmd)
	if err != nil {
		return flows.Fit{}, err
	}
	var base *traffic.Profile
	if r.base != "" {
		if base, err = traffic.Load(r.base); err != nil {
			return flows.Fit{}, err
		}
	}
	read := func(name string, text io.Reader) error { return fitter.ReadFile(cmd.Context(), name, text, *r.locale) }
	for _, path := range paths {
		if err := withText(cmd, path, read); err != nil {
			return flows.Fit{}, err
		}
	}
	return fitter.Fit(base, r.span)
}

func (r *fitRequest) fitter(cmd *cobra.Command) (_ *flows.Fitter, err error) {
	if r.span < 0 || r.opts.Join < 0 || r.opts.Sampling < 0 {
		return nil, usagef("--duration, --join and --sampling cannot be negative")
	}
	r.opts.Racks = flows.Racks{}
	for _, text := range r.racks {
		name, prefix, ok := strings.Cut(text, "=")
		if !ok {
			return nil, usagef("--rack %q is not NAME=PREFIX, such as leaf1=10.0.1.0/24", text)
		}
		r.opts.Racks[name] = append(r.opts.Racks[name], prefix)
	}
	if r.racksFile != "" {
		err = withText(cmd, r.racksFile, r.opts.Racks.Read)
	}
	var topo *fabric.Topology
	if err == nil && r.source.given() {
		topo, err = r.source.load(cmd)
	}
	if err != nil {
		return nil, err
	}
	return flows.NewFitter(r.opts, topo)
}

func newTrafficCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "check FILE",
		Short:   "Read a traffic profile and say what load it offers, on a topology if one is given",
		Example: "  swarm traffic check traffic.yaml --topology fabric.yaml",
		Args:    cobra.ExactArgs(1),
	}
	source, wantsJSON := topologyFlags(cmd), outputFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		profile, err := traffic.Load(args[0])
		var topo *fabric.Topology
		if err == nil && source.given() {
			topo, err = source.load(cmd)
		}
		if err != nil {
			return err
		}
		summary, err := flows.Summarise(profile, topo)
		switch {
		case err != nil:
			return fmt.Errorf("%s: %w", args[0], err)
		case wantsJSON():
			return printJSON(cmd, summary)
		}
		_, err = fmt.Fprint(cmd.OutOrStdout(), summary)
		return err
	}
	return cmd
}
