package ingest

import (
	"context"
	"sync"
	"time"

	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/schemas"
)

// longestNap makes up for a clock that jumps or a machine that sleeps.
const longestNap = 10 * time.Second

// timers append the event that each fabric's fold asks for, once the clock reaches its time.
// They need no storage: the partition's next owner asks the fold again.
type timers struct {
	changed chan struct{}

	mu   sync.Mutex
	next map[string]*timer
}

type timer struct {
	event schemas.Event
	// sent holds until the event comes back through the log, so that a busy fabric asks only once.
	sent bool
}

func newTimers() *timers { return &timers{changed: make(chan struct{}, 1), next: map[string]*timer{}} }

func (t *timers) set(fabric string, event schemas.Event, needed bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch old := t.next[fabric]; {
	case !needed:
		delete(t.next, fabric)
	case old == nil || old.event.Kind != event.Kind || !old.event.Time.Equal(event.Time):
		t.next[fabric] = &timer{event: event}
		select {
		case t.changed <- struct{}{}:
		default:
		}
	}
}

// arrived lets a fabric ask again for a kind of event that the fold has just seen.
func (t *timers) arrived(event schemas.Event) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if old := t.next[event.Fabric]; old != nil && old.event.Kind == event.Kind {
		delete(t.next, event.Fabric)
	}
}

func (t *timers) run(ctx context.Context, env *stage.Env) error {
	for {
		due, nap := t.take(time.Now())
		if err := appendEvents(ctx, env, due...); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-t.changed:
		case <-time.After(nap):
		}
	}
}

// take returns the events that are due, and how long until the next is.
func (t *timers) take(now time.Time) (due []schemas.Event, nap time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	nap = longestNap
	for _, timer := range t.next {
		if wait := timer.event.Time.Sub(now); wait > 0 {
			nap = min(nap, wait)
		} else if !timer.sent {
			due, timer.sent = append(due, timer.event), true
		}
	}
	return due, nap
}
