// Package checker judges the history of a run. It knows the messages' contract and imports nothing
// of swarm, so that a mistake in the product cannot hide itself here.
package checker

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"
)

// Origin is a record's place in Kafka.
type Origin struct {
	Topic     string
	Partition int32
	Offset    int64
}

// Input is a record that Kafka acknowledged to the harness.
type Input struct {
	Origin Origin
	// Bad marks a record that must be rejected, and Aborted one that must leave no trace.
	Bad, Aborted bool
	// The rest is set for a report.
	Fabric, ID, Status string
	Time               time.Time
}

// History is what clients outside the pipeline sent and saw.
type History struct {
	Inputs []Input
	// Logged has the incident id of each report in the event log, by the record that it came from.
	Logged []Logged
	// Rejected has the origin of each rejection.
	Rejected []Origin
	// Actions are the records of the actions topic, each partition's in order.
	Actions []json.RawMessage
}

// Logged is a report in the event log.
type Logged struct {
	Origin Origin
	ID     string
}

// Rule names an invariant.
type Rule string

// The invariants.
const (
	Lost        Rule = "lost"         // an acknowledged report is in the event log, and a bad record among the rejected
	Phantom     Rule = "phantom"      // what is logged, rejected or covered by an action was sent, and sent as such
	TwoActions  Rule = "two-actions"  // a revision has one action, however often it is delivered
	Backwards   Rule = "backwards"    // no new revision is lower than one before it
	Forgotten   Rule = "forgotten"    // an action starts from the set that the last executed one desired
	WrongFinish Rule = "wrong-finish" // a fabric's last action covers exactly its open incidents
)

// Violation is one breach of a rule.
type Violation struct {
	Rule   Rule
	Detail string
}

// Verdict is the outcome of a check.
type Verdict struct {
	Violations []Violation
	// Reports were acknowledged, and Open incidents remain.
	Reports, Open int
	// Revisions had an action, and Repeats is how many more deliveries there were.
	Revisions, Repeats int
	// Last is each fabric's last action.
	Last map[string]json.RawMessage
}

// Breaks tells whether a rule was broken.
func (v *Verdict) Breaks(rule Rule) bool {
	return slices.ContainsFunc(v.Violations, func(violation Violation) bool { return violation.Rule == rule })
}

func (v *Verdict) fail(rule Rule, format string, args ...any) {
	v.Violations = append(v.Violations, Violation{rule, fmt.Sprintf(format, args...)})
}

// Check judges a history that was recorded until the pipeline had drained.
func Check(h History) Verdict {
	v := Verdict{Last: map[string]json.RawMessage{}}
	v.checkInputs(h)
	newest := newestReports(h.Inputs)
	v.checkFinish(newest, v.checkActions(h.Actions, newest))
	return v
}

func (v *Verdict) checkInputs(h History) {
	sent, seen := map[Origin]Input{}, map[Origin]bool{}
	for _, input := range h.Inputs {
		sent[input.Origin] = input
	}
	for _, logged := range h.Logged {
		if input, ok := sent[logged.Origin]; !ok || input.Aborted || !input.Bad && input.ID != logged.ID {
			v.fail(Phantom, "%s is logged from %v, which held no such report", logged.ID, logged.Origin)
		} else if !input.Bad {
			seen[logged.Origin] = true
		}
	}
	for _, origin := range h.Rejected {
		if sent[origin].Bad {
			seen[origin] = true
		} else {
			v.fail(Phantom, "%v was rejected, but is no bad record", origin)
		}
	}
	for _, input := range h.Inputs {
		if !input.Aborted && !seen[input.Origin] {
			v.fail(Lost, "%v (%q) is not accounted for", input.Origin, input.ID)
		}
		if !input.Aborted && !input.Bad {
			v.Reports++
		}
	}
}

// newestReports gives each incident's last word, by fabric and id: the latest by its own time, and on a tie the closing one.
func newestReports(inputs []Input) map[string]map[string]Input {
	newest := map[string]map[string]Input{}
	for _, input := range inputs {
		if input.Bad || input.Aborted {
			continue
		}
		if newest[input.Fabric] == nil {
			newest[input.Fabric] = map[string]Input{}
		}
		old := newest[input.Fabric][input.ID]
		if input.Time.After(old.Time) || input.Time.Equal(old.Time) && input.Status != "open" {
			newest[input.Fabric][input.ID] = input
		}
	}
	return newest
}

type action struct {
	ID, Fabric, Mode string
	Revision         int64
	Incidents        []string
	InForce          []json.RawMessage `json:"in_force"`
	Desired          []json.RawMessage
}

// checkActions follows the actions as an actuator would, and returns each fabric's last.
func (v *Verdict) checkActions(records []json.RawMessage, reported map[string]map[string]Input) map[string]action {
	first, last, inForce := map[string]json.RawMessage{}, map[string]action{}, map[string][]string{}
	for _, record := range records {
		var a action
		if err := json.Unmarshal(record, &a); err != nil {
			v.fail(Phantom, "an action is no JSON: %v", err)
			continue
		}
		revision := fmt.Sprint(a.Fabric, " revision ", a.Revision)
		if original, ok := first[revision]; ok {
			if v.Repeats++; !bytes.Equal(original, record) {
				v.fail(TwoActions, "%s has two contents", revision)
			}
			continue
		}
		first[revision], v.Revisions = record, v.Revisions+1
		if a.Revision < last[a.Fabric].Revision {
			v.fail(Backwards, "%s first appears after revision %d", revision, last[a.Fabric].Revision)
			continue
		}
		for _, id := range a.Incidents {
			if _, ok := reported[a.Fabric][id]; !ok {
				v.fail(Phantom, "%s covers %s, which nobody reported", revision, id)
			}
		}
		if believed := sorted(a.InForce); !slices.Equal(believed, inForce[a.Fabric]) {
			v.fail(Forgotten, "%s takes %s to be in force, but %s is", revision, believed, inForce[a.Fabric])
		}
		if last[a.Fabric], v.Last[a.Fabric] = a, record; a.Mode == "execute" {
			inForce[a.Fabric] = sorted(a.Desired)
		}
	}
	return last
}

func sorted(set []json.RawMessage) []string {
	texts := make([]string, len(set))
	for i, mitigation := range set {
		texts[i] = string(mitigation)
	}
	slices.Sort(texts)
	return texts
}

func (v *Verdict) checkFinish(newest map[string]map[string]Input, last map[string]action) {
	for _, fabric := range slices.Sorted(maps.Keys(newest)) {
		var open []string
		for id, report := range newest[fabric] {
			if report.Status == "open" {
				open = append(open, id)
			}
		}
		slices.Sort(open)
		v.Open += len(open)
		if covered := slices.Sorted(slices.Values(last[fabric].Incidents)); !slices.Equal(covered, open) {
			v.fail(WrongFinish, "%s has %v open, but its last action (%q) covers %v", fabric, open, last[fabric].ID, covered)
		}
	}
}
