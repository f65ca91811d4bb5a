package show

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/words"
	"github.com/swarm-rank/swarm/ingest/fold"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/schemas"
)

var standings = map[schemas.Standing]string{
	schemas.Applying: "asked for, not yet confirmed",
	schemas.In:       "confirmed",
	schemas.Undoing:  "its undo is not yet confirmed",
	schemas.Unknown:  "the actuator never answered",
}

// Fabrics prints each fabric's state and the audit trail of its last decision.
func Fabrics(w io.Writer, fabrics []fold.Status) error {
	var p page
	if len(fabrics) == 0 {
		p.line("No fabric is loaded. See swarm load --help.")
	}
	for i, status := range fabrics {
		if i > 0 {
			p.line("")
		}
		p.line("%s: %s", status.Fabric, headline(status))
		p.state(status)
		p.holds(status)
		if status.Last != nil {
			p.audit(status.Last)
		}
	}
	return p.flush(w)
}

func headline(status fold.Status) string {
	switch lacks := Lacks(status); {
	case lacks != "":
		return "no " + lacks + " is loaded"
	case status.Pending:
		return fmt.Sprintf("revision %d awaits its decision", status.Revision)
	case len(status.Faults) == 0:
		return fmt.Sprintf("revision %d, no failures", status.Revision)
	}
	return fmt.Sprintf("revision %d", status.Revision)
}

func (p *page) state(status fold.Status) {
	p.field("incidents", strings.Join(status.Incidents, ", "))
	p.field("waiting", strings.Join(status.Waiting, ", "))
	p.field("place gone", strings.Join(status.Gone, ", "))
	p.field("our echoes", strings.Join(status.Echoes, ", "))
	p.field("failures", each(status.Faults, func(fault fold.FaultStatus) string {
		switch {
		case !fault.Remembered:
			return fault.Failure.String()
		case fault.HoldDownEnds.IsZero():
			return fmt.Sprintf("%s (resolved, but held down until it is repaired)", fault.Failure)
		}
		return fmt.Sprintf("%s (resolved, but held down until %s)", fault.Failure, words.Time(fault.HoldDownEnds))
	})...)
	p.field("in force", append(
		each(status.Operator, func(m fabric.Mitigation) string { return m.String() + " (an operator's)" }),
		each(status.Placements, func(placed schemas.Placement) string {
			if placed.Standing == schemas.Out {
				return ""
			}
			return fmt.Sprintf("%s (%s)", placed.Mitigation, standings[placed.Standing])
		})...)...)
}

func (p *page) holds(status fold.Status) {
	if pause := status.Paused; pause != nil {
		p.field("paused", strings.TrimSuffix(fmt.Sprintf("by %s: %s", cmp.Or(pause.By, "an operator"), pause.Reason), ": "))
	}
	if status.Tripped {
		p.field("breaker", "tripped, until swarm resume")
	}
	if request := status.Approval; request != nil {
		p.field("to approve", fmt.Sprintf("%s (until %s)", words.Join(request.Mitigations, "; "), words.Time(request.Expires)))
	}
	if !status.NextTimer.IsZero() {
		p.field("next timer", words.Time(status.NextTimer))
	}
}

func (p *page) audit(action *schemas.Action) {
	p.field("last action", fmt.Sprintf("%s at %s, %s: %s", action.ID, words.Time(action.Time), action.Mode, cmp.Or(action.Chosen, "no choice")))
	p.decision(action)
	var passed []string
	for _, verdict := range action.Guards {
		if verdict.Passed {
			passed = append(passed, verdict.Guard)
		}
	}
	audit := action.Audit
	p.field("passed", strings.Join(passed, ", "))
	p.field("topology", audit.Topology)
	p.field("traffic", audit.Traffic)
	p.field("model", fmt.Sprintf("version %s, comparator %s, seed %d", audit.ModelVersion, audit.Comparator, audit.Seed))
	p.field("trace", audit.TraceID)
}
