// Package ranking ranks the mitigations of an incident by their estimated effect on flows.
package ranking

import (
	"context"
	"errors"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// Rank orders an incident's candidates, best first.
func Rank(_ context.Context, topo *fabric.Topology, _ *traffic.Profile, incident Incident, _ Options) (*Result, error) {
	if _, err := incident.Canonical(topo); err != nil {
		return nil, err
	}
	return nil, errors.ErrUnsupported
}
