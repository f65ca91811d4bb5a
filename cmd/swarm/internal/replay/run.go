package replay

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/swarm-rank/swarm/pkg/baseline"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/publish"
	"github.com/swarm-rank/swarm/schemas"
	"github.com/swarm-rank/swarm/testenv/loop"
)

// Options are the settings of Run.
type Options struct {
	Ranking   ranking.Options
	Guards    publish.Guards
	Lifecycle schemas.Settings
	// Policies is what SelectPolicies returns. Recorded is left out if the log records nothing.
	Policies []string
	// From and Until, if set, bound the time that is replayed. Earlier rows only say how things stood at From.
	From, Until time.Time
	// Afresh gives, for a log of swarm.events too, the decisions that an actuator that always applies would have
	// led to. Otherwise they are the live run's, decided again on its recorded feedback.
	Afresh bool
	// Symmetry lets states of a large fabric share a ranking if they differ only in where their failures are.
	// Estimates then differ from production's as they would with another seed.
	Symmetry bool

	// OnDecision sees each of our decisions, and OnSpan each scored span, in order. Progress sees the share that is done.
	// All must be set.
	OnDecision func(*schemas.Action) error
	OnSpan     func(*Span) error
	Progress   func(done float64)
}

// run is one call of Run.
type run struct {
	Options
	log *Log
	now time.Time

	// record follows what the log says was broken and in force. It is the truth that every policy is scored on.
	record *loop.Loop
	// lanes has the pipeline of each policy that decides for itself.
	lanes []*loop.Loop
	// deciders has, by policy, the loop that knows what it has in force. It is nil for NoAction.
	deciders   []*loop.Loop
	reproducer *reproducer // nil unless the log is swarm.events

	changed map[string]bool            // fabrics with events since they were last looked at
	latest  map[string]*schemas.Action // our last decision, by fabric
	open    map[string]*Span           // by fabric
	scorer  *scorer
	tally   *tally
}

// Run replays a log that has been checked. Equal logs and options give equal decisions, spans and summaries.
func Run(ctx context.Context, log *Log, options Options) (*Summary, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	options.From, options.Until = cmp.Or(options.From, log.first).UTC(), cmp.Or(options.Until, log.last).UTC()
	if options.Until.Before(options.From) {
		return nil, fmt.Errorf("the log runs from %s to %s, outside the time asked for", log.first.Format(time.RFC3339), log.last.Format(time.RFC3339))
	}
	r, played := newRun(log, options), 0
	err := log.each(ctx, func(at time.Time, event schemas.Event) error {
		r.Progress(float64(played) / float64(log.rows+1))
		if played++; at.After(r.Until) || !log.loaded(event.Fabric) {
			return nil
		}
		return r.play(ctx, at, event)
	})
	if err == nil {
		err = r.finish(ctx)
	}
	if err != nil {
		return nil, err
	}
	return r.summary(ctx)
}

func newRun(log *Log, options Options) *run {
	options.Ranking.Deadline = 0 // It would make decisions depend on the machine.
	options.Ranking.Cache = cmp.Or(options.Ranking.Cache, ranking.NewCache())
	if !log.ownEvents && !log.observed {
		options.Policies = slices.DeleteFunc(slices.Clone(options.Policies), func(name string) bool { return name == Recorded })
	}
	r := &run{
		Options: options, log: log, now: options.From, tally: newTally(options),
		changed: map[string]bool{}, latest: map[string]*schemas.Action{}, open: map[string]*Span{},
	}
	// A live run's decisions are ranked exactly as they were, and the rest is cheapest if it shares their samples.
	rankings := newRankings(log.shelf, options.Ranking, options.Symmetry && (!log.ownEvents || options.Afresh))
	r.scorer = &scorer{rankings: rankings, done: func(span *Span) error { r.tally.add(span); return r.OnSpan(span) }}
	r.record = r.newLoop(loop.Imposed(log.shelf, keep))
	if log.ownEvents {
		r.reproducer = &reproducer{loop: r.record, ranker: rankings.rank, guards: options.Guards, Reproduction: Reproduction{Different: []Difference{}}}
	}
	for _, name := range options.Policies {
		r.deciders = append(r.deciders, r.newDecider(name, rankings.rank))
	}
	return r
}

func (r *run) newLoop(decide loop.Decider) *loop.Loop {
	return &loop.Loop{
		Catalog: r.log.shelf, Settings: r.Lifecycle, Decide: decide, Actuator: loop.Applies,
		OnEvent: func(event schemas.Event) { r.changed[event.Fabric] = true },
	}
}

func (r *run) newDecider(policy string, ranker loop.Ranker) (lane *loop.Loop) {
	switch policy {
	case NoAction:
		return nil
	case Recorded:
		return r.record
	case Ours:
		lane = r.newLoop(loop.Guarded(r.log.shelf, ranker, publish.Policy{Mode: schemas.Execute, Guards: r.Guards}))
		lane.OnDecision = r.decided
	default:
		all := baseline.All()
		rule := all[slices.IndexFunc(all, func(p baseline.Policy) bool { return p.Name == policy })]
		lane = r.newLoop(loop.Imposed(r.log.shelf, rules{r.log.shelf, newLRU[*traffic.Demand](4)}.follow(rule)))
	}
	r.lanes = append(r.lanes, lane)
	return lane
}

// reproducing reports whether the decisions to print are the live run's, decided again.
func (r *run) reproducing() bool { return r.reproducer != nil && !r.Afresh }

func (r *run) decided(_ schemas.Job, action schemas.Action) error {
	r.latest[action.Fabric] = &action
	r.tally.countHolds(&action)
	if r.reproducing() {
		return nil
	}
	return r.publish(&action)
}

func (r *run) publish(action *schemas.Action) error {
	r.tally.DecisionCount++
	return r.OnDecision(action)
}

// play decides each revision as its event arrives. Events before From are folded at one instant, and decided once.
func (r *run) play(ctx context.Context, at time.Time, event schemas.Event) error {
	if at.Before(r.From) {
		return r.feed(ctx, event, false)
	}
	if err := r.advance(ctx, at); err != nil {
		return err
	}
	if err := r.feed(ctx, event, true); err != nil {
		return err
	}
	return r.settle(ctx, at)
}

// feed gives an event to the record and, if it is news of the network and not of what was done about it, to each lane.
func (r *run) feed(ctx context.Context, event schemas.Event, inRange bool) error {
	if r.reproducer != nil {
		again, err := r.reproducer.fold(ctx, event, inRange && r.reproducing())
		if err == nil && again != nil {
			err = r.publish(again)
		}
		if err != nil {
			return err
		}
	}
	event.Time = r.now
	for _, l := range r.driven() {
		if l == r.record || event.Kind == schemas.EventIncident || event.Kind == schemas.EventLoad {
			if err := l.Append(ctx, event); err != nil {
				return err
			}
		}
	}
	return nil
}

// driven lists the loops whose timers and proposals are made here. Those of swarm.events are in the log.
func (r *run) driven() []*loop.Loop {
	if r.reproducer != nil {
		return r.lanes
	}
	return append(slices.Clip(r.lanes), r.record)
}

// advance moves all policies to a time together, stopping wherever one has a timer.
func (r *run) advance(ctx context.Context, to time.Time) error {
	for next := r.now; ; {
		if err := r.settle(ctx, next); err != nil || !next.Before(to) {
			return err
		}
		next = to
		for _, l := range r.driven() {
			if timer, ok := l.NextTimer(); ok && timer.Time.After(r.now) && timer.Time.Before(next) {
				next = timer.Time
			}
		}
	}
}

// settle has each policy decide what is due by a time, and then looks at what has changed.
func (r *run) settle(ctx context.Context, at time.Time) error {
	r.now = at
	for _, l := range r.driven() {
		if err := l.Advance(ctx, at); err != nil {
			return err
		}
	}
	for _, fabric := range slices.Sorted(maps.Keys(r.changed)) {
		if err := r.look(ctx, fabric); err != nil {
			return err
		}
	}
	clear(r.changed)
	return nil
}

// finish ends every span. One that begins as the log ends counts for a second, so that it is scored too.
func (r *run) finish(ctx context.Context) error {
	if err := r.advance(ctx, r.Until); err != nil {
		return err
	}
	for _, fabric := range slices.Sorted(maps.Keys(r.open)) {
		span, end := r.open[fabric], r.Until
		if !end.After(span.From) {
			end = end.Add(time.Second)
		}
		r.tally.StillOpen += len(span.Incidents)
		if err := r.end(ctx, span, end); err != nil {
			return err
		}
	}
	return r.scorer.drain(ctx, 0)
}
