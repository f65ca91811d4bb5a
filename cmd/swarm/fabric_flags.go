package main

import (
	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// fabricSource is where a command's topology and traffic come from.
type fabricSource struct {
	topology *topologySource
	traffic  string
}

// fabricFlags adds --topology, the flags that steer its import, and --traffic.
func fabricFlags(cmd *cobra.Command) *fabricSource {
	s := &fabricSource{topology: topologyFlags(cmd)}
	cmd.Flags().StringVar(&s.traffic, "traffic", "", "traffic `file`")
	return s
}

// load returns nil for what was not given.
func (s *fabricSource) load(cmd *cobra.Command) (topo *fabric.Topology, profile *traffic.Profile, err error) {
	if s.topology.given() {
		topo, err = s.topology.load(cmd)
	}
	if err == nil && s.traffic != "" {
		profile, err = traffic.Load(s.traffic)
	}
	return topo, profile, err
}
