package schemas

import (
	"strconv"
	"time"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
)

// Mode says whether an actuator should act.
type Mode string

// The modes.
const (
	Advise  Mode = "advise"
	Execute Mode = "execute"
)

// Action is the one decision about a revision.
type Action struct {
	ID string `json:"id"`
	// MessageUUID is the id again, in the form that Event-Driven Ansible looks for.
	MessageUUID string `json:"message_uuid"`
	Fabric      string `json:"fabric"`
	Revision    int64  `json:"revision"`
	Cause       Cause  `json:"cause"`
	// Trigger is the cause in words.
	Trigger string `json:"trigger"`
	// Incidents lists the open incidents that the decision covers, and Gone those whose place the topology has lost.
	Incidents []string `json:"incidents"`
	Gone      []string `json:"gone,omitempty"`

	Mode    Mode      `json:"mode"`
	Time    time.Time `json:"time"`
	Expires time.Time `json:"expires"`
	// Chosen names the entry of Ranking that Desired comes from. It is empty if none could be chosen.
	Chosen string `json:"chosen"`
	Reason string `json:"reason"`

	Failures []fabric.Failure    `json:"failures"`
	InForce  []fabric.Mitigation `json:"in_force"`
	// Desired is the whole set that should be in force, and Steps lead there from InForce.
	Desired []fabric.Mitigation `json:"desired"`
	Steps   []Step              `json:"steps"`

	Ranking []ranking.Entry   `json:"ranking"`
	Refused []ranking.Refusal `json:"refused"`
	Healthy *ranking.Impact   `json:"healthy,omitempty"`

	// Guards has every objection to the chosen candidate or a better one, then the guards that it passed.
	Guards []Verdict `json:"guards"`
	Held   *Held     `json:"held,omitempty"`
	Audit  Audit     `json:"audit"`
}

// ActionID is the id of a revision's action.
func ActionID(fabric string, revision int64) string {
	return fabric + "-" + strconv.FormatInt(revision, 10)
}

// Verdict is what a guard said of a candidate.
type Verdict struct {
	Guard     string `json:"guard"`
	Candidate string `json:"candidate"`
	Passed    bool   `json:"passed"`
	Reason    string `json:"reason,omitempty"`
}

// News is a change too small to make a revision, unless a decision was held back for want of it.
type News string

// The kinds of news.
const (
	NewsConfirmation News = "confirmation" // a step was confirmed, or an echo ended
	NewsProfile      News = "profile"      // a traffic profile arrived
)

// Held says that a guard kept something from being executed, and when to rank afresh. Advise mode never sets it.
type Held struct {
	Until  time.Time `json:"until,omitzero"`
	Awaits []News    `json:"awaits,omitempty"`
	// StaleBefore says to rank afresh when a fault last seen before this time is reported again.
	StaleBefore time.Time `json:"stale_before,omitzero"`
	// Approval is what swarm approve would allow.
	Approval *Approval `json:"approval,omitempty"`
	// Tripped says that the breaker has tripped. It stays so until swarm resume.
	Tripped bool `json:"tripped,omitempty"`
}

// Audit is what it takes to reproduce a decision.
type Audit struct {
	// Topology and Traffic are the hashes of the inputs.
	Topology     string `json:"topology"`
	Traffic      string `json:"traffic"`
	ModelVersion string `json:"model_version"`
	Comparator   string `json:"comparator"`
	Seed         uint64 `json:"seed"`
	TraceID      string `json:"trace_id"`
}
