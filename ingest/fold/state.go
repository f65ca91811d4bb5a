// Package fold turns a fabric's events into jobs and decisions. It has no clock and does no I/O besides looking up
// immutable values by hash, so one log always gives one state.
package fold

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/schemas"
)

const stateVersion = 1

// What keeps a state small, however long its log.
const (
	memory       = 7 * 24 * time.Hour // how long a fault or a mitigation that is over is kept for its history
	maxOpen      = 10_000             // incidents
	maxAsks      = 8                  // for one mitigation
	maxReporters = 16                 // closed incidents that one fault remembers
)

// State is what a fabric's events add up to. It is not safe for concurrent use.
type State struct{ ledger ledger }

// ledger is the stored form of a State.
type ledger struct {
	Version  int              `json:"version"`
	Fabric   string           `json:"fabric"`
	Settings schemas.Settings `json:"settings"`

	Topology string    `json:"topology,omitempty"`
	Traffic  string    `json:"traffic,omitempty"`
	Measured time.Time `json:"measured,omitzero"`

	Incidents []*incident `json:"incidents,omitempty"` // open ones, by id
	Closed    closures    `json:"closed"`
	Heard     time.Time   `json:"heard,omitzero"`   // the newest report's time
	Faults    []*fault    `json:"faults,omitempty"` // by key

	Placed     []*placed           `json:"placed,omitempty"` // by key
	Operator   []fabric.Mitigation `json:"operator,omitempty"`
	ObservedAt time.Time           `json:"observed_at,omitzero"`
	History    schemas.History     `json:"history"`

	Current revision        `json:"current"`
	Last    *schemas.Action `json:"last,omitempty"` // without its ranking
}

// revision is the newest job, and what has happened since without making another.
type revision struct {
	Number  int64         `json:"number"`
	Cause   schemas.Cause `json:"cause,omitempty"`
	Time    time.Time     `json:"time,omitzero"`
	Traffic string        `json:"traffic,omitempty"`
	Faulty  bool          `json:"faulty,omitempty"`
	Decided bool          `json:"decided,omitempty"`
	Held    schemas.Held  `json:"held,omitzero"`
	// Undecided is the time of the first revision since the last decision, and Outdated says that a failure's figure
	// has changed and waits for the next.
	Undecided time.Time `json:"undecided,omitzero"`
	Outdated  bool      `json:"outdated,omitempty"`

	News []schemas.News `json:"news,omitempty"`
	// Refreshed is the oldest evidence that a report has renewed.
	Refreshed time.Time `json:"refreshed,omitzero"`
}

// New returns the state of a fabric with no events.
func New(fabric string) *State {
	return &State{ledger{Version: stateVersion, Fabric: fabric, Settings: schemas.DefaultSettings()}}
}

// Marshal returns the state as versioned JSON. Equal states give equal bytes.
func (s *State) Marshal() ([]byte, error) { return json.Marshal(&s.ledger) }

// Unmarshal is the reverse of Marshal. If it fails, fold the log again.
func Unmarshal(data []byte) (*State, error) {
	s := &State{}
	if err := json.Unmarshal(data, &s.ledger); err != nil {
		return nil, fmt.Errorf("stored state: %w", err)
	}
	if s.ledger.Version != stateVersion {
		return nil, fmt.Errorf("stored state has version %d, and this release reads version %d", s.ledger.Version, stateVersion)
	}
	return s, nil
}

// Next returns the event that the log's owner must append, stamped with the time then, once the clock reaches the
// returned event's Time. That is the owner's settings, at once, if the log holds others; else a timer, if one is needed.
func (s *State) Next(settings schemas.Settings) (schemas.Event, bool) {
	if settings != s.ledger.Settings {
		return schemas.Event{Fabric: s.ledger.Fabric, Kind: schemas.EventSettings, Settings: &settings}, true
	}
	due := s.ledger.nextDue()
	return schemas.Event{Fabric: s.ledger.Fabric, Kind: schemas.EventTimer, Time: due}, !due.IsZero()
}

// earlier returns the earlier of two times, of which a zero one means never.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// appendLatest appends to a copy of list, and keeps the last limit entries.
func appendLatest[T any](list []T, entry T, limit int) []T {
	list = list[max(0, len(list)+1-limit):len(list):len(list)]
	return append(list, entry)
}
