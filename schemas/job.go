package schemas

import (
	"time"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
)

// Cause is what made a revision.
type Cause string

// The causes.
const (
	CauseIncident Cause = "incident"
	CauseDrift    Cause = "drift"
	CauseTopology Cause = "topology"
	CauseFeedback Cause = "feedback"
	CauseOperator Cause = "operator"
	CauseTimer    Cause = "timer"
)

// Job is one revision of a fabric: all that ranking it and guarding the choice need.
type Job struct {
	Fabric   string `json:"fabric"`
	Revision int64  `json:"revision"`
	Cause    Cause  `json:"cause"`
	// Trigger is the cause in words.
	Trigger string `json:"trigger"`
	// Time is when the revision was due. The deadline runs from it.
	Time time.Time `json:"time"`
	// Heard is the time of the fabric's newest report, if a report made the revision.
	Heard time.Time `json:"heard,omitzero"`

	Topology string `json:"topology"`
	Traffic  string `json:"traffic"`
	// Measured is the traffic profile's time.
	Measured time.Time `json:"measured"`

	Incidents []string `json:"incidents"`
	Faults    []Fault  `json:"faults"`
	// Gone lists the open incidents whose place the topology no longer has.
	Gone []string `json:"gone,omitempty"`
	// Echoes are reported down, which our own mitigation would explain. They may be down all the same.
	Echoes []fabric.Place `json:"echoes,omitempty"`
	// Operator is what operators have put in force themselves.
	Operator   []fabric.Mitigation `json:"operator,omitempty"`
	Placements []Placement         `json:"placements,omitempty"`
	History    History             `json:"history"`
}

// Fault is a failure, however many reports name it.
type Fault struct {
	Failure fabric.Failure `json:"failure"`
	// Worsened is when the log learnt of it, or last of its getting worse.
	Worsened time.Time `json:"worsened"`
	// Seen is the time of its newest report.
	Seen time.Time `json:"seen"`
	// Remembered marks a fault that was resolved while our mitigation hid it, and is taken to be there still.
	Remembered bool `json:"remembered,omitempty"`
}

// Standing is how far a mitigation of ours has got.
type Standing string

// The standings. All but Out count as lost capacity.
const (
	Applying Standing = "applying" // asked for, not yet confirmed
	In       Standing = "in"       // confirmed
	Undoing  Standing = "undoing"  // its undo was asked for, not yet confirmed
	Unknown  Standing = "unknown"  // the actuator never answered
	Out      Standing = "out"      // not in force, and listed for its history
)

// Placement is a mitigation that we have asked for.
type Placement struct {
	Mitigation fabric.Mitigation `json:"mitigation"`
	Standing   Standing          `json:"standing"`
	// Changed is when we last asked for it or for its undo, and Withdrawn when we last asked for its undo.
	Changed   time.Time `json:"changed"`
	Withdrawn time.Time `json:"withdrawn,omitzero"`
	// NoApply and NoUndo bar a step that has failed.
	NoApply bool `json:"no_apply,omitempty"`
	NoUndo  bool `json:"no_undo,omitempty"`
	// Groups is what a wcmp step last set.
	Groups []Group `json:"groups,omitempty"`
}

// Intended reports whether the mitigation is in force or on its way there.
func (p Placement) Intended() bool { return p.Standing == In || p.Standing == Applying }

// MaxHistory is how many changes, and how many failures, a History holds.
const MaxHistory = 256

// History is what the guards need to know of the past.
type History struct {
	// Changes holds the times of the latest executed actions that put something in force, and Failures those of the
	// latest that failed or went unanswered. Resuming a tripped breaker empties both.
	Changes  []time.Time `json:"changes,omitempty"`
	Failures []time.Time `json:"failures,omitempty"`
	Tripped  bool        `json:"tripped,omitempty"`
	Paused   *Command    `json:"paused,omitempty"`
	Approved *Approval   `json:"approved,omitempty"`
}

// Approval is a request for an operator's consent, or that consent.
type Approval struct {
	Mitigations []fabric.Mitigation `json:"mitigations"`
	Expires     time.Time           `json:"expires"`
	By          string              `json:"by,omitempty"`
}

// InForce lists what is in force or on its way there: the operators' mitigations, then ours.
func (j *Job) InForce() []fabric.Mitigation {
	set := append([]fabric.Mitigation{}, j.Operator...)
	for _, p := range j.Placements {
		if p.Intended() {
			set = append(set, p.Mitigation)
		}
	}
	return set
}

// Failures lists the faults' failures.
func (j *Job) Failures() []fabric.Failure {
	failures := make([]fabric.Failure, len(j.Faults))
	for i, f := range j.Faults {
		failures[i] = f.Failure
	}
	return failures
}

// Ranking is a job with its Result, or with the Error that says why it has none.
type Ranking struct {
	Job    Job             `json:"job"`
	Result *ranking.Result `json:"result,omitempty"`
	Error  string          `json:"error,omitempty"`
}
