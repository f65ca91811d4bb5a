// Package loop drives the cores of ingest, rank and publish in memory, on event time, with no Kafka or Redis.
// Timeline tests and replay both run on it.
package loop

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/swarm-rank/swarm/ingest/fold"
	"github.com/swarm-rank/swarm/schemas"
)

// Loop is a pipeline in which deciding takes no time. Set its fields before the first call, and use it from one goroutine.
type Loop struct {
	Catalog  schemas.Catalog
	Settings schemas.Settings
	Decide   Decider

	// Actuator, if set, answers each decision. Its feedback is appended at once.
	Actuator func(schemas.Action) []schemas.Feedback
	// OnEvent, OnDecision and OnRejected, if set, see each of these as it happens.
	OnEvent    func(schemas.Event)
	OnDecision func(schemas.Job, schemas.Action) error
	OnRejected func(schemas.Rejected)

	now     time.Time
	fabrics map[string]*track
	names   []string // of fabrics, in order
}

// track is a fabric's state, and its newest job until that is decided.
type track struct {
	state *fold.State
	job   *schemas.Job
}

// Applies is the Actuator that always applies what it is told to execute.
func Applies(action schemas.Action) []schemas.Feedback {
	if action.Mode != schemas.Execute || len(action.Steps) == 0 {
		return nil
	}
	return []schemas.Feedback{{Fabric: action.Fabric, ActionID: action.ID, Time: action.Time, Status: schemas.Applied}}
}

// Now is the time that the loop has reached.
func (l *Loop) Now() time.Time { return l.now }

// State returns a fabric's state.
func (l *Loop) State(fabric string) *fold.State { return l.track(fabric).state }

func (l *Loop) track(fabric string) *track {
	if l.fabrics[fabric] == nil {
		if l.fabrics == nil {
			l.fabrics = map[string]*track{}
		}
		l.fabrics[fabric] = &track{state: fold.New(fabric)}
		l.names = slices.Sorted(maps.Keys(l.fabrics))
	}
	return l.fabrics[fabric]
}

// Append advances to the event's time, if that is later than now, and folds the event. It leaves the event's job to the
// next Advance, so events of one instant are ranked together.
func (l *Loop) Append(ctx context.Context, event schemas.Event) error {
	if event.Time.After(l.now) {
		if err := l.Advance(ctx, event.Time); err != nil {
			return err
		}
	}
	if err := l.configure(ctx, event.Fabric); err != nil {
		return err
	}
	return l.append(ctx, event)
}

// configure puts the loop's settings in a fabric's log, if it holds others.
func (l *Loop) configure(ctx context.Context, fabric string) error {
	if next, _ := l.track(fabric).state.Next(l.Settings); next.Kind == schemas.EventSettings {
		return l.append(ctx, next)
	}
	return nil
}

// Advance decides the jobs that are waiting, then lets time pass up to and including to, firing each timer at its own
// time and deciding what comes of it. Advance(ctx, l.Now()) only decides.
func (l *Loop) Advance(ctx context.Context, to time.Time) error {
	for {
		if err := l.settle(ctx); err != nil {
			return err
		}
		timer, ok := l.NextTimer()
		if !ok || timer.Time.After(to) {
			l.skip(to)
			return nil
		}
		l.skip(timer.Time)
		if err := l.append(ctx, timer); err != nil {
			return err
		}
	}
}

// skip lets time pass with nothing decided and no timer fired, as in an outage.
func (l *Loop) skip(to time.Time) {
	if to.After(l.now) {
		l.now = to.UTC()
	}
}

// NextTimer returns the earliest event that any fabric is waiting for.
func (l *Loop) NextTimer() (first schemas.Event, found bool) {
	for _, name := range l.names {
		if next, ok := l.fabrics[name].state.Next(l.Settings); ok && (!found || next.Time.Before(first.Time)) {
			first, found = next, true
		}
	}
	return first, found
}

func (l *Loop) settle(ctx context.Context) error {
	for _, name := range l.names {
		if err := l.configure(ctx, name); err != nil {
			return err
		}
		for t := l.fabrics[name]; t.job != nil; {
			proposal, err := l.Decide(ctx, *t.job, l.now, "")
			if err == nil {
				err = l.append(ctx, proposal)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// append stamps an event and folds it, and then the actuator's answer to it.
func (l *Loop) append(ctx context.Context, event schemas.Event) error {
	event.Time = l.now
	job, decision, err := l.fold(ctx, event)
	if err == nil && decision != nil && l.OnDecision != nil {
		err = l.OnDecision(*job, *decision)
	}
	if err != nil || decision == nil || l.Actuator == nil {
		return err
	}
	for _, feedback := range l.Actuator(*decision) {
		if err := l.append(ctx, schemas.Event{Fabric: feedback.Fabric, Kind: schemas.EventFeedback, Feedback: &feedback}); err != nil {
			return err
		}
	}
	return nil
}

// fold returns the event's decision, if it makes one, and the job that it decides.
func (l *Loop) fold(ctx context.Context, event schemas.Event) (*schemas.Job, *schemas.Action, error) {
	t := l.track(event.Fabric)
	out, err := t.state.Apply(ctx, l.Catalog, event)
	if err != nil {
		return nil, nil, err
	}
	if l.OnEvent != nil {
		l.OnEvent(event)
	}
	for _, rejected := range out.Rejected {
		if l.OnRejected != nil {
			l.OnRejected(rejected)
		}
	}
	job := t.job
	if out.Job != nil || out.Decision != nil || event.Kind == schemas.EventProposal && job != nil && len(out.Rejected) > 0 {
		t.job = out.Job
	}
	return job, out.Decision, nil
}

// Reproduce folds the next event of a recorded log, which holds its own settings, timers, proposals and feedback, so the
// loop adds none. For a proposal that the fold accepts, it decides the same job again as of the same time, gives that
// action to OnDecision, and returns both. With the live run's configuration they are equal.
func (l *Loop) Reproduce(ctx context.Context, event schemas.Event) (recorded, again *schemas.Action, err error) {
	l.skip(event.Time)
	job, recorded, err := l.fold(ctx, event)
	if err != nil || recorded == nil {
		return nil, nil, err
	}
	proposal, err := l.Decide(ctx, *job, recorded.Time, recorded.Audit.TraceID)
	if err == nil && l.OnDecision != nil {
		err = l.OnDecision(*job, *proposal.Proposal)
	}
	return recorded, proposal.Proposal, err
}
