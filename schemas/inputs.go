package schemas

import (
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

const (
	maxNameBytes = 256
	maxListed    = 4096 // places of a failure, or mitigations that an operator has in force
)

// Status is what a report says of its incident.
type Status string

// The statuses of a report.
const (
	Open     Status = "open"     // also an update
	Resolved Status = "resolved" // monitoring no longer sees it
	Repaired Status = "repaired" // somebody fixed it
)

// Incident is one report about a fault. Only an open one needs the Failure.
type Incident struct {
	ID     string `json:"id"`
	Fabric string `json:"fabric"`
	// Time says how fresh the report is and orders the reports of one incident. Absent, it is the Kafka record's.
	Time   time.Time `json:"time,omitzero"`
	Status Status    `json:"status"`
	fabric.Failure
}

// Check refuses what is wrong with the report on any topology.
func (in *Incident) Check() error {
	if err := errors.Join(checkName("id", in.ID), checkName("fabric", in.Fabric)); err != nil {
		return err
	}
	switch {
	case len(in.Places) > maxListed:
		return fmt.Errorf("places has over %d entries", maxListed)
	case in.Status == Open:
		return in.Failure.Check()
	case in.Status != Resolved && in.Status != Repaired:
		return fmt.Errorf("status is %.40q: it must be open, resolved or repaired", in.Status)
	}
	return nil
}

// Outcome is what feedback says.
type Outcome string

// The statuses of feedback.
const (
	Applied  Outcome = "applied"  // every step of the action
	Failed   Outcome = "failed"   // the steps before Step were applied, and none after
	Observed Outcome = "observed" // InForce is all that operators have put in force themselves
)

// Feedback is an actuator's answer to an action, or its account of what operators did.
type Feedback struct {
	Fabric   string    `json:"fabric"`
	ActionID string    `json:"action_id,omitempty"`
	Time     time.Time `json:"time,omitzero"`
	Status   Outcome   `json:"status"`
	// Step is the index, from 0, of the step that failed.
	Step    int                 `json:"step,omitempty"`
	Reason  string              `json:"reason,omitempty"`
	InForce []fabric.Mitigation `json:"in_force,omitempty"`
}

// Check refuses what is wrong with the feedback whatever the fabric's state.
func (f *Feedback) Check() error {
	switch {
	case f.Status != Applied && f.Status != Failed && f.Status != Observed:
		return fmt.Errorf("status is %.40q: it must be applied, failed or observed", f.Status)
	case f.Status != Observed && f.ActionID == "":
		return errors.New("action_id is missing")
	case f.Step < 0:
		return fmt.Errorf("step is %d: steps count from 0", f.Step)
	case len(f.InForce) > maxListed:
		return fmt.Errorf("in_force has over %d entries", maxListed)
	}
	return checkName("fabric", f.Fabric)
}

// Traffic is a fabric's new traffic profile.
type Traffic struct {
	Fabric string `json:"fabric"`
	// Time is when the profile was measured. One older than the fabric's current profile is ignored.
	Time    time.Time       `json:"time,omitzero"`
	Profile traffic.Profile `json:"profile"`
}

// Check refuses what is wrong with the profile on any topology.
func (t *Traffic) Check() error {
	if err := checkName("fabric", t.Fabric); err != nil {
		return err
	}
	if err := t.Profile.Check(); err != nil {
		return fmt.Errorf("profile: %w", err)
	}
	return nil
}

func checkName(field, name string) error {
	switch {
	case name == "" && field == "fabric":
		return errors.New("fabric is missing: give it in the message, or with --fabric")
	case name == "":
		return fmt.Errorf("%s is missing", field)
	case len(name) > maxNameBytes:
		return fmt.Errorf("%s is over %d bytes long", field, maxNameBytes)
	case strings.ContainsFunc(name, func(r rune) bool { return unicode.IsControl(r) || r == unicode.ReplacementChar }):
		return fmt.Errorf("%s %q holds a control character or is not UTF-8", field, name)
	}
	return nil
}
