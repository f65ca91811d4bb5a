// Package show prints the pipeline's messages and states for a terminal.
package show

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/words"
	"github.com/swarm-rank/swarm/ingest/fold"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/schemas"
)

// page collects lines. Every line passes through it, so no name from outside can carry an escape sequence.
type page struct{ strings.Builder }

func (p *page) line(format string, args ...any) {
	p.WriteString(plaintext.Printable(fmt.Sprintf(format, args...)) + "\n")
}

// field prints a label and its values, one a line. It prints nothing without values.
func (p *page) field(label string, values ...string) {
	for _, value := range values {
		if value != "" {
			p.line("  %-11s %s", label, value)
			label = ""
		}
	}
}

func (p *page) flush(w io.Writer) error {
	_, err := io.WriteString(w, p.String())
	return err
}

func each[T any](items []T, describe func(T) string) []string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = describe(item)
	}
	return texts
}

// Loaded confirms a load. Either the topology or the profile may be nil.
func Loaded(w io.Writer, name string, topo *fabric.Topology, profile *traffic.Profile) error {
	var p page
	p.line("loaded %s", name)
	if topo != nil {
		p.field("topology", topo.Hash())
	}
	if profile != nil {
		p.field("traffic", profile.Hash())
	}
	return p.flush(w)
}

// Lacks names what a fabric needs before it can be ranked, or returns "".
func Lacks(status fold.Status) string {
	switch {
	case status.Topology == "" && status.Traffic == "":
		return "topology or traffic profile"
	case status.Topology == "":
		return "topology"
	case status.Traffic == "":
		return "traffic profile"
	}
	return ""
}

// Action prints a decision: what, why, its steps, and what the guards objected to.
func Action(w io.Writer, action *schemas.Action) error {
	var p page
	p.line("%s  %s  %s: %s", words.Time(action.Time), action.ID, action.Mode, cmp.Or(action.Chosen, "no choice"))
	p.field("incidents", strings.Join(action.Incidents, ", "))
	p.decision(action)
	return p.flush(w)
}

func (p *page) decision(action *schemas.Action) {
	p.field("cause", fmt.Sprintf("%s (%s)", action.Cause, action.Trigger))
	p.field("reason", action.Reason)
	p.field("steps", cmp.Or(strings.Join(each(action.Steps, words.Step), "; "), "none"))
	p.field("objections", each(action.Guards, func(v schemas.Verdict) string {
		if v.Passed {
			return ""
		}
		return fmt.Sprintf("%s, to %s: %s", v.Guard, v.Candidate, v.Reason)
	})...)
}

// Rejected prints an unusable record's origin, the reason and the start of its bytes.
func Rejected(w io.Writer, rejected *schemas.Rejected) error {
	var p page
	p.line("%s  %s partition %d offset %d", words.Time(rejected.Time), rejected.Origin.Topic, rejected.Origin.Partition, rejected.Origin.Offset)
	p.field("fabric", rejected.Fabric)
	p.field("reason", rejected.Reason)
	p.field("record", fmt.Sprintf("%.200s", rejected.Value))
	return p.flush(w)
}
