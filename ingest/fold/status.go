package fold

import (
	"time"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/schemas"
)

// Status is a fabric's state for people to read.
type Status struct {
	Fabric string `json:"fabric"`
	// Topology and Traffic are hashes, empty until loaded.
	Topology string `json:"topology"`
	Traffic  string `json:"traffic"`
	Revision int64  `json:"revision"`
	// Pending says that Revision has no action yet.
	Pending bool `json:"pending"`

	Incidents []string `json:"incidents"`
	// Waiting lists incidents kept for a topology to be loaded, Gone those whose place it has lost, and Echoes the
	// link-downs that our own mitigations explain.
	Waiting []string `json:"waiting"`
	Gone    []string `json:"gone"`
	Echoes  []string `json:"echoes"`

	Faults []FaultStatus `json:"faults"`
	// InForce is Operator and those of Placements that are in force or on their way there.
	InForce    []fabric.Mitigation `json:"in_force"`
	Operator   []fabric.Mitigation `json:"operator"`
	Placements []schemas.Placement `json:"placements"`

	Paused  *schemas.Command `json:"paused,omitempty"`
	Tripped bool             `json:"tripped"`
	// Approval is what the last action asks swarm approve for.
	Approval  *schemas.Approval `json:"approval,omitempty"`
	NextTimer time.Time         `json:"next_timer,omitzero"`
	// Last is the last action, without its ranking.
	Last *schemas.Action `json:"last,omitempty"`
}

// FaultStatus is a fault and its hold-down.
type FaultStatus struct {
	schemas.Fault
	// HoldDownEnds is set for a remembered fault, unless it has relapsed so often that only a repair ends it.
	HoldDownEnds time.Time `json:"hold_down_ends,omitzero"`
	Relapses     int       `json:"relapses"`
}

// Status describes the state. Its lists are never nil.
func (s *State) Status() Status {
	l, job := &s.ledger, s.ledger.job()
	status := Status{
		Fabric: l.Fabric, Topology: l.Topology, Traffic: l.Traffic,
		Revision: l.Current.Number, Pending: l.Current.Number > 0 && !l.Current.Decided,
		Incidents: job.Incidents, Waiting: []string{}, Gone: append([]string{}, job.Gone...), Echoes: []string{},
		Faults: []FaultStatus{}, InForce: job.InForce(), Operator: append([]fabric.Mitigation{}, l.Operator...),
		Placements: append([]schemas.Placement{}, job.Placements...),
		Paused:     l.History.Paused, Tripped: l.History.Tripped, Approval: l.request(), NextTimer: l.nextDue(), Last: l.Last,
	}
	for _, in := range l.Incidents {
		if in.Echo != nil {
			status.Echoes = append(status.Echoes, in.ID)
		} else if l.Topology == "" {
			status.Waiting = append(status.Waiting, in.ID)
		}
	}
	for _, f := range l.Faults {
		if f.active() {
			status.Faults = append(status.Faults, FaultStatus{f.Fault, f.Trial, f.Trials})
		}
	}
	return status
}
