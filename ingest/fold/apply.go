package fold

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/schemas"
)

// Outcome is what an event gives rise to. It shares nothing that a later event changes.
type Outcome struct {
	// Job is the fabric's next revision, if the event made one. It supersedes every earlier job.
	Job *schemas.Job
	// Decision is the event's proposal, if it was the first for the current revision.
	Decision *schemas.Action
	Rejected []schemas.Rejected
}

// turn is the folding of one event.
type turn struct {
	*ledger
	event schemas.Event
	now   time.Time
	topo  *fabric.Topology // nil until one is loaded
	out   Outcome

	// cause is set once the event calls for a revision, which was due at due.
	cause   schemas.Cause
	trigger string
	due     time.Time
}

// Apply folds the fabric's next event into s. An event that cannot be used is rejected in the Outcome. An error is the
// catalog's: s is unchanged, and the event must be applied again.
func (s *State) Apply(ctx context.Context, catalog schemas.Catalog, event schemas.Event) (Outcome, error) {
	t := &turn{ledger: &s.ledger, event: event, now: event.Time.UTC(), due: event.Time.UTC()}
	if err := event.Check(); err != nil {
		t.reject(err)
		return t.out, nil
	}
	var err error
	if t.Topology != "" {
		if t.topo, err = catalog.Topology(ctx, t.Topology); err != nil {
			return Outcome{}, err
		}
	}
	switch event.Kind {
	case schemas.EventLoad:
		if err := t.load(ctx, catalog, *event.Load); err != nil {
			return Outcome{}, err
		}
	case schemas.EventIncident:
		t.report(*event.Incident)
	case schemas.EventFeedback:
		t.feedback(*event.Feedback)
	case schemas.EventProposal:
		t.propose(event.Proposal)
	case schemas.EventTimer:
		t.expire()
	case schemas.EventSettings:
		t.configure(*event.Settings)
	default:
		t.command()
	}
	t.endHold()
	if t.cause != "" && t.Topology != "" && t.Traffic != "" && !t.idle() {
		t.nextRevision()
	}
	return t.out, nil
}

// revise calls for a revision. Of an event's several reasons the first is given.
func (t *turn) revise(cause schemas.Cause, format string, args ...any) {
	if t.cause == "" {
		t.cause, t.trigger = cause, fmt.Sprintf(format, args...)
	}
}

func (t *turn) announce(news schemas.News) {
	if !slices.Contains(t.Current.News, news) {
		t.Current.News = append(t.Current.News, news)
	}
}

// endHold calls for a revision once what the standing decision was waiting for has come, even if it came first.
func (t *turn) endHold() {
	r := &t.Current
	awaited := func(news schemas.News) bool {
		return slices.Contains(r.News, news) && slices.Contains(r.Held.Awaits, news)
	}
	switch {
	case r.Outdated && r.Decided:
		t.revise(schemas.CauseIncident, "a failure's figure changed during the last ranking")
	case !r.Refreshed.IsZero() && r.Refreshed.Before(r.Held.StaleBefore):
		t.revise(schemas.CauseIncident, "stale evidence was renewed")
	case awaited(schemas.NewsConfirmation):
		t.revise(schemas.CauseFeedback, "capacity that was in doubt is settled")
	case awaited(schemas.NewsProfile):
		t.revise(schemas.CauseDrift, "a fresh traffic profile arrived")
	}
}

// idle reports whether there is nothing to decide, and the last revision said so too.
func (l *ledger) idle() bool {
	return !l.Current.Faulty && !slices.ContainsFunc(l.Faults, (*fault).active) && !slices.ContainsFunc(l.Placed, (*placed).costsCapacity)
}

func (t *turn) nextRevision() {
	job := t.job()
	job.Revision++
	job.Cause, job.Trigger, job.Time = t.cause, t.trigger, t.due
	if t.cause == schemas.CauseIncident {
		job.Heard = t.Heard
	}
	undecided := job.Time
	if t.Current.Number > 0 && !t.Current.Decided {
		undecided = t.Current.Undecided
	}
	t.Current = revision{Number: job.Revision, Cause: job.Cause, Time: job.Time, Traffic: job.Traffic, Faulty: len(job.Faults) > 0, Undecided: undecided}
	t.out.Job = job
}

// job describes the fabric as it stands.
func (l *ledger) job() *schemas.Job {
	job := &schemas.Job{
		Fabric: l.Fabric, Revision: l.Current.Number, Topology: l.Topology, Traffic: l.Traffic, Measured: l.Measured,
		Incidents: make([]string, 0, len(l.Incidents)), Faults: make([]schemas.Fault, 0, len(l.Faults)),
		Operator: l.Operator, History: l.History,
	}
	for _, in := range l.Incidents {
		switch {
		case in.Gone:
			job.Gone = append(job.Gone, in.ID)
		case in.Failure != nil:
			job.Incidents = append(job.Incidents, in.ID)
		}
		if in.Echo != nil {
			job.Echoes = append(job.Echoes, in.Echo.Place)
		}
	}
	for _, f := range l.Faults {
		if f.active() {
			job.Faults = append(job.Faults, f.Fault)
		}
	}
	for _, p := range l.Placed {
		if !p.Gone && !p.Taken {
			job.Placements = append(job.Placements, p.placement(l.Settings))
		}
	}
	return job
}

// reject refuses the event.
func (t *turn) reject(reason error) {
	value := t.event.Raw
	if value == nil {
		var payload any = t.event
		if t.event.Incident != nil {
			payload = t.event.Incident
		}
		value = asJSON(payload)
	}
	t.rejectRecord(t.event.Origin, value, reason)
}

func (t *turn) rejectRecord(origin schemas.Origin, value []byte, reason error) {
	t.out.Rejected = append(t.out.Rejected, schemas.Rejected{Fabric: t.Fabric, Time: t.now, Origin: origin, Reason: reason.Error(), Value: value})
}

// asJSON falls back on Go's syntax for a value with no JSON form, such as a NaN.
func asJSON(v any) []byte {
	data, err := json.Marshal(v)
	if err != nil {
		return fmt.Appendf(nil, "%+v", v)
	}
	return data
}
