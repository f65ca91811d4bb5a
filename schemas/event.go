package schemas

import (
	"errors"
	"fmt"
	"time"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/input"
)

// EventKind says which of an Event's payloads is set.
type EventKind string

// The kinds of event.
const (
	EventIncident EventKind = "incident" // Incident
	EventFeedback EventKind = "feedback" // Feedback
	EventLoad     EventKind = "load"     // Load
	EventProposal EventKind = "proposal" // Proposal
	EventSettings EventKind = "settings" // Settings
	EventPause    EventKind = "pause"    // Command, optional
	EventResume   EventKind = "resume"   // Command, optional
	EventApprove  EventKind = "approve"  // Command, optional
	EventTimer    EventKind = "timer"    // nothing: Time is the news
)

// Event is an entry of a fabric's log. Appending one twice, or again much later, changes nothing, except for commands.
type Event struct {
	Fabric string `json:"fabric"`
	// Time is when the event was appended. It is the fold's only clock.
	Time time.Time `json:"time"`
	Kind EventKind `json:"kind"`

	Incident *Incident `json:"incident,omitempty"`
	Feedback *Feedback `json:"feedback,omitempty"`
	Load     *Load     `json:"load,omitempty"`
	Proposal *Action   `json:"proposal,omitempty"`
	Settings *Settings `json:"settings,omitempty"`
	Command  *Command  `json:"command,omitempty"`

	// Origin and Raw are the input record, for when the fold has to reject it.
	Origin Origin `json:"origin,omitzero"`
	Raw    []byte `json:"raw,omitempty"`
}

// Load names, by their hashes, a fabric's new topology, traffic profile or both.
type Load struct {
	Topology string `json:"topology,omitempty"`
	Traffic  string `json:"traffic,omitempty"`
	// Measured is the profile's own time, if it came as a message. Absent, the profile is as new as the event.
	Measured time.Time `json:"measured,omitzero"`
}

// Command is who paused, resumed or approved, and why.
type Command struct {
	By     string `json:"by,omitempty"`
	Reason string `json:"reason,omitempty"`
	// ActionID is the action whose request is approved. Absent, it is the standing request.
	ActionID string `json:"action_id,omitempty"`
}

// Settings is all that the fold depends on besides events. They enter the log as an event themselves, so folding it
// again gives the same revisions whatever the configuration has become.
type Settings struct {
	// AssumeApplied counts every executed action as applied at once, for actuators that never answer.
	AssumeApplied bool `json:"assume_applied"`
	// FeedbackTimeout is how long an action may go unanswered before its steps count as failed.
	FeedbackTimeout input.Duration `json:"feedback_timeout"`
	// RetryAfter is how long a failed step is left out. It doubles with each attempt.
	RetryAfter input.Duration `json:"retry_after"`
	// MaxAttempts is how often a step may fail before it waits for a repair or an operator.
	MaxAttempts int `json:"max_attempts"`
	// HoldDown is how long a mitigation stays after the fault that it hides is resolved. It doubles with each relapse.
	HoldDown input.Duration `json:"hold_down"`
	// MaxRelapses is how often a fault may come back before only a repair lifts its mitigation.
	MaxRelapses int `json:"max_relapses"`
	// EchoGrace is how long after we restore a link its link-down report may stay open before it is believed.
	EchoGrace input.Duration `json:"echo_grace"`
	// DriftThreshold is the change in traffic past which open failures are ranked again.
	DriftThreshold input.Share `json:"drift_threshold"`
	// Policy is a digest of the other stages' configuration. When it changes, open failures are ranked again.
	Policy string `json:"policy,omitempty"`
}

// DefaultSettings returns the settings of a fabric whose log has named none.
func DefaultSettings() Settings {
	const minute = input.Duration(60)
	return Settings{
		FeedbackTimeout: 5 * minute, RetryAfter: 10 * minute, MaxAttempts: 3,
		HoldDown: 30 * minute, MaxRelapses: 5, EchoGrace: 10 * minute, DriftThreshold: 0.1,
	}
}

// Check refuses settings that the fold cannot work with.
func (s Settings) Check() error {
	const year = 365 * 86400
	var errs []error
	require := func(ok bool, key, rule string) {
		if !ok {
			errs = append(errs, document.At(errors.New(key+" must be "+rule), key))
		}
	}
	duration := func(d input.Duration, key string) { require(d > 0 && d <= year, key, "above 0 and at most 365d") }
	duration(s.FeedbackTimeout, "feedback_timeout")
	duration(s.RetryAfter, "retry_after")
	duration(s.HoldDown, "hold_down")
	duration(s.EchoGrace, "echo_grace")
	require(s.MaxAttempts >= 1 && s.MaxAttempts <= 20, "max_attempts", "from 1 to 20")
	require(s.MaxRelapses >= 0 && s.MaxRelapses <= 20, "max_relapses", "from 0 to 20")
	require(s.DriftThreshold >= 0 && s.DriftThreshold <= 1, "drift_threshold", "from 0 to 100%")
	return errors.Join(errs...)
}

// Check refuses an event whose payload is missing or wrong whatever the fabric's state.
func (e *Event) Check() error {
	switch {
	case e.Time.Year() < 1970 || e.Time.Year() > 9000:
		return fmt.Errorf("the event's time, %s, is missing or out of range", e.Time.Format(time.RFC3339))
	case e.Kind == EventIncident && e.Incident != nil:
		return e.Incident.Check()
	case e.Kind == EventFeedback && e.Feedback != nil:
		return e.Feedback.Check()
	case e.Kind == EventSettings && e.Settings != nil:
		return e.Settings.Check()
	case e.Kind == EventLoad && e.Load != nil, e.Kind == EventProposal && e.Proposal != nil && e.Proposal.Revision > 0,
		e.Kind == EventPause, e.Kind == EventResume, e.Kind == EventApprove, e.Kind == EventTimer:
		return nil
	}
	return fmt.Errorf("an event of kind %.40q is unknown or lacks its payload", e.Kind)
}
