package schemas

import (
	"fmt"
	"time"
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
