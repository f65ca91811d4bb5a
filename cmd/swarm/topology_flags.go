package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/internal/importer"
	"github.com/swarm-rank/swarm/pkg/fabric"
)

// topologySource is where a command's fabric comes from, and how to import it.
type topologySource struct {
	paths, roles []string
	speedUnit    string
	opts         importer.Options
}

// topologyFlags adds --topology and the flags that steer an import.
func topologyFlags(cmd *cobra.Command) *topologySource {
	s := importFlags(cmd)
	cmd.Flags().StringSliceVar(&s.paths, "topology", nil, "topology `file`: swarm's own, containerlab, DOT or HPCC text; or NetBox's CSV files (repeat the flag) or URL")
	return s
}

func importFlags(cmd *cobra.Command) *topologySource {
	s, flags := &topologySource{}, cmd.Flags()
	flags.StringSliceVar(&s.roles, "role", nil, "`PATTERN=ROLE`: imported devices of that name or label are server, switch, tor, leaf, agg, spine, superspine, panel, ignore or a tier's number")
	flags.Var(quantity{&s.opts.LinkSpeed, "rate"}, "link-speed", "speed of links between switches that state none (imports default to 100Gbps)")
	flags.Var(quantity{&s.opts.ServerSpeed, "rate"}, "server-speed", "speed of imported or added servers' links that state none (default 25Gbps)")
	flags.StringVar(&s.speedUnit, "speed-unit", "", "`unit` of imported speeds that are bare numbers, such as Gbps")
	flags.IntVar(&s.opts.ServersPerRack, "servers-per-rack", 0, "servers to add to each ToR that lists none (default 16 if the fabric lists none at all)")
	flags.StringVar(&s.opts.Site, "site", "", "the one NetBox `site` to import")
	flags.BoolVar(&s.opts.Planned, "planned", false, "keep NetBox's planned devices and cables")
	return s
}

func (s *topologySource) given() bool { return len(s.paths) > 0 }

// load returns the fabric, and prints to standard error what was assumed or dropped.
func (s *topologySource) load(cmd *cobra.Command) (*fabric.Topology, error) {
	topo, summary, err := s.read(cmd)
	printNotes(cmd.ErrOrStderr(), "topology: ", summary)
	return topo, err
}

func (s *topologySource) read(cmd *cobra.Command) (*fabric.Topology, importer.Summary, error) {
	opts, err := s.options()
	if err != nil {
		return nil, importer.Summary{}, usageError{err}
	}
	return importer.Load(cmd.Context(), s.paths, opts)
}

func (s *topologySource) options() (importer.Options, error) {
	opts := s.opts
	opts.Token = cmp.Or(os.Getenv("SWARM_NETBOX_TOKEN"), os.Getenv("NETBOX_TOKEN"))
	switch {
	case !s.given():
		return opts, errors.New("--topology is needed")
	case opts.ServersPerRack < 0 || opts.LinkSpeed < 0 || opts.ServerSpeed < 0:
		return opts, errors.New("--servers-per-rack, --link-speed and --server-speed cannot be negative")
	case s.speedUnit != "" && opts.SpeedUnit.UnmarshalText([]byte("1 "+s.speedUnit)) != nil:
		return opts, fmt.Errorf("--speed-unit %q is not a unit such as Gbps, Mbps or Kbps", s.speedUnit)
	}
	for _, text := range s.roles {
		rule, err := importer.ParseRoleRule(text)
		if err != nil {
			return opts, fmt.Errorf("--role: %w", err)
		}
		opts.Roles = append(opts.Roles, rule)
	}
	return opts, nil
}

func printNotes(w io.Writer, prefix string, summary importer.Summary) {
	for _, line := range summary.Assumed {
		fmt.Fprintf(w, "%sassumed %s\n", prefix, line)
	}
	for _, line := range summary.Dropped {
		fmt.Fprintf(w, "%sdropped %s\n", prefix, line)
	}
}
