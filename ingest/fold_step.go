package ingest

import (
	"cmp"
	"context"
	"log/slog"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/swarm-rank/swarm/ingest/internal/eventlog"
	"github.com/swarm-rank/swarm/internal/planted"
	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/store"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/schemas"
)

// checkpointEvery bounds how often a storm's states are encoded.
const checkpointEvery = time.Second

// foldStep turns events into jobs and decisions. The fold is deterministic, so a worker that wakes
// after losing its partition can only repeat what the new owner writes.
func foldStep(env *stage.Env, settings schemas.Settings) stream.Step {
	return stream.Step{Name: "fold", Topics: []stream.Topic{stream.Events}, Handle: func(ctx context.Context, p *stream.Partition) error {
		owner, err := takeOver(ctx, env, p, settings)
		if err != nil {
			return err
		}
		defer owner.census.observe(p.ID())()
		group, running := errgroup.WithContext(ctx)
		group.Go(func() error { return owner.follow(running) })
		group.Go(func() error { return owner.timers.run(running, env) })
		group.Go(func() error { owner.saver.Run(running); return nil })
		err = group.Wait()
		owner.saver.Save(context.WithoutCancel(ctx))
		return err
	}}
}

// owner folds a partition of the event log for as long as this process has it.
type owner struct {
	env       *stage.Env
	partition *stream.Partition
	settings  schemas.Settings

	log    *eventlog.Fold
	saver  *store.Saver
	timers *timers
	census census

	// unsaved and unscheduled hold the fabrics that changed since the last checkpoint and the last look at their timers.
	unsaved, unscheduled map[string]bool
	checkpointed         time.Time
}

// takeOver brings the state up to the committed offset. The output of those events is durable
// already, and so is that of any later ones in the checkpoint.
func takeOver(ctx context.Context, env *stage.Env, p *stream.Partition, settings schemas.Settings) (*owner, error) {
	began := time.Now()
	checkpoint := env.Store.Checkpoint(ctx, p.ID())
	log, err := eventlog.Restore(ctx, env, p.ID(), checkpoint)
	if err != nil {
		return nil, err
	}
	restored := log.Next
	if planted.Active(planted.NoRefill) && restored == 0 {
		log.Next = p.Finished()
	}
	if err := log.CatchUp(ctx, p.Finished()); err != nil {
		return nil, err
	}
	if restored == 0 && log.Next > 0 {
		store.CountRefill(ctx, "state")
		slog.InfoContext(ctx, "refilled the state from Kafka", "log", log.String(), "events", log.Next, "took", time.Since(began))
	}
	p.Finish(max(p.Finished(), log.Next))
	o := &owner{
		env: env, partition: p, settings: settings, log: log,
		saver: env.Store.NewSaver(p.ID(), checkpoint, restored > 0), timers: newTimers(),
		unsaved: map[string]bool{}, unscheduled: map[string]bool{},
	}
	for name := range log.States {
		o.unsaved[name], o.unscheduled[name] = true, true
	}
	return o, o.checkpoint()
}

func (o *owner) follow(ctx context.Context) error {
	if o.partition.Finished() >= o.partition.End() {
		o.schedule()
	}
	for batch, err := range o.partition.Batches(ctx) {
		if err != nil {
			// Stopped between batches, so all that was folded is durable.
			return cmp.Or(o.checkpoint(), err)
		}
		if err := o.foldBatch(ctx, batch); err != nil {
			return err
		}
		o.partition.Finish(batch.Next)
		if batch.Next >= batch.End {
			o.schedule()
		}
		if time.Since(o.checkpointed) >= checkpointEvery {
			if err := o.checkpoint(); err != nil {
				return err
			}
		}
	}
	return nil
}

// tracedJob is a job and the trace of the event that made it.
type tracedJob struct {
	trace context.Context
	job   *schemas.Job
}

// foldBatch makes the batch's output durable: every decision and rejection, and each fabric's newest job.
func (o *owner) foldBatch(ctx context.Context, batch stream.Batch) error {
	var outputs []stream.Record
	jobs := map[string]tracedJob{}
	for _, record := range batch.Records {
		more, err := o.partition.Process(ctx, record, func(ctx context.Context) ([]stream.Record, error) { return o.foldRecord(ctx, record, jobs) })
		if err != nil {
			return err
		}
		outputs = append(outputs, more...)
	}
	for name, newest := range jobs {
		more, err := o.env.Encode(ctx, stream.Jobs, name, newest.job)
		if err != nil {
			return err
		}
		for _, record := range more {
			outputs = append(outputs, record.Traced(newest.trace))
		}
	}
	return o.partition.Write(ctx, outputs...)
}

func (o *owner) foldRecord(ctx context.Context, record stream.Record, jobs map[string]tracedJob) ([]stream.Record, error) {
	event, outcome, err := o.log.Apply(ctx, record)
	if err != nil {
		return nil, err
	}
	if event.Fabric != "" {
		o.unsaved[event.Fabric], o.unscheduled[event.Fabric] = true, true
		o.timers.arrived(event)
	}
	if planted.Active(planted.NoDeduplication) {
		outcome.Decision = event.Proposal
	} else if outcome.Decision != nil {
		delete(jobs, event.Fabric) // folding again, and this job has been answered
	}
	if outcome.Job != nil {
		jobs[event.Fabric] = tracedJob{ctx, outcome.Job}
	}
	outputs, err := o.env.Rejections(ctx, outcome.Rejected...)
	if err != nil || outcome.Decision == nil {
		return outputs, err
	}
	decision, err := o.env.Encode(ctx, stream.Decisions, event.Fabric, outcome.Decision)
	return append(outputs, decision...), err
}

// schedule waits for the end of the log, since the deadlines of earlier states may have been met already.
func (o *owner) schedule() {
	for name := range o.unscheduled {
		next, needed := o.log.States[name].Next(o.settings)
		o.timers.set(name, next, needed)
	}
	clear(o.unscheduled)
}

func (o *owner) checkpoint() error {
	changed := make(map[string][]byte, len(o.unsaved))
	for name := range o.unsaved {
		state := o.log.States[name]
		encoded, err := state.Marshal()
		if err != nil {
			return err
		}
		changed[name] = encoded
		o.census.count(state.Status())
	}
	o.saver.Advance(o.log.Next, o.log.Seal(), changed)
	clear(o.unsaved)
	o.checkpointed = time.Now()
	return nil
}
