//go:build unix

package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"path/filepath"
	"time"

	"github.com/swarm-rank/swarm/internal/planted"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/testenv/internal/rig"
)

const workersPerStage = 2

// config keeps the fabrics executing however much happens, and makes timers fire within the run.
const config = rig.QuickRanking + `
mode: execute
guards: {rate_limit: {actions: 0}, breaker: {actions: 0, failures: 0}, min_dwell: 1s, min_confidence: 50%}
lifecycle: {feedback_timeout: 2h, hold_down: 1s, max_relapses: 2}
`

// slowFabric has so much traffic that a fault can catch its ranking under way.
const slowFabric = "slow"

// world is what the fabrics are loaded with.
type world struct {
	topo        *fabric.Topology
	light, slow *traffic.Profile
}

func newWorld() (w world, _ error) {
	var topoErr, lightErr, slowErr error
	w.topo, topoErr = rig.SmallFabric()
	w.light, lightErr = rig.Traffic(100)
	w.slow, slowErr = rig.Traffic(30_000)
	return w, errors.Join(topoErr, lightErr, slowErr)
}

// run is a pipeline under load, for faults to act on.
type run struct {
	*rig.Pipeline
	rand     *rand.Rand
	monitor  *monitor
	recorder *recorder
}

// execute plays a plan and returns what was seen, which it also saves beside the logs.
func execute(ctx context.Context, services *rig.Rig, binary string, p plan) (*recording, error) {
	pipeline, err := services.NewPipeline(binary, cmp.Or(string(p.bug), "swarm"), config)
	if err != nil {
		return nil, err
	}
	defer pipeline.Kill()
	if err := prepare(ctx, pipeline, p); err != nil {
		return nil, err
	}
	r := &run{Pipeline: pipeline}
	if r.recorder, err = startRecorder(ctx, pipeline); err != nil {
		return nil, err
	}
	if r.monitor, err = startMonitor(ctx, pipeline, r.recorder, p); err == nil {
		err = r.suffer(ctx, p)
		err = errors.Join(err, r.monitor.stop(ctx))
	}
	if err == nil {
		err = r.settle(ctx)
	}
	recorded, recordErr := r.recorder.stop()
	return recorded, errors.Join(err, recordErr, recorded.save(filepath.Join(services.Dir, pipeline.Prefix+"-history.json")))
}

func prepare(ctx context.Context, pipeline *rig.Pipeline, p plan) error {
	w, err := newWorld()
	if err != nil {
		return err
	}
	if err := pipeline.AddAll(ctx, workersPerStage, planted.Variable+"="+string(p.bug)); err != nil {
		return err
	}
	return errors.Join(pipeline.Load(ctx, w.topo, w.light, rig.FabricNames(p.fabrics)...), pipeline.Load(ctx, w.topo, w.slow, slowFabric))
}

// suffer inflicts the faults. The pipeline must be seen to work before the first and after each.
func (r *run) suffer(ctx context.Context, p plan) error {
	if err := r.progress(ctx); err != nil {
		return err
	}
	if err := overlap(p.faults, func(i int) error { return r.inflict(ctx, p, i) }); err != nil {
		return err
	}
	for least := max(p.reports, r.monitor.sent()+int(2*p.rate)); r.monitor.sent() < least; {
		if err := rig.Sleep(ctx, 100*time.Millisecond); err != nil {
			return err
		}
	}
	return nil
}

// inflict has its own copy of the run, and so its own random numbers, whatever else is going on.
func (r run) inflict(ctx context.Context, p plan, i int) error {
	f, began := p.faults[i], time.Now()
	r.rand = rand.New(rand.NewPCG(p.seed, uint64(3+i)))
	evidence, err := f.inflict(ctx, &r)
	if err == nil && p.bug != planted.NoRefill { // which forgets the topologies, and so decides nothing more
		err = r.progress(ctx)
	}
	if err = errors.Join(err, r.allRunning(f.needs)); err != nil {
		return fmt.Errorf("fault %d, %s: %w", i+1, f.name, err)
	}
	r.recorder.healed()
	log.Printf("%3d %-16s %5.1fs  %s", i+1, f.name, time.Since(began).Seconds(), evidence)
	return nil
}

// progress waits for a report sent from now on to be covered by an action.
func (r *run) progress(ctx context.Context) error {
	from := r.monitor.sent()
	return rig.Until(ctx, "an action on a new report", func() (bool, error) { return r.recorder.newestCovered.Load() > int64(from), nil })
}

func (r *run) allRunning(stages []string) error {
	for _, stage := range stages {
		for _, w := range r.Workers[stage] {
			if !w.Running() {
				return fmt.Errorf("a worker exited by itself; see %s", w.Log)
			}
		}
	}
	return nil
}

// settle waits until the pipeline has drained, the recorder has seen all of it, and no timer has added more.
func (r *run) settle(ctx context.Context) error {
	for before := int64(-1); ; {
		records, err := r.Drain(ctx)
		if err != nil || records == before {
			return errors.Join(err, r.allRunning(rig.Stages))
		}
		before = records
		if err := errors.Join(r.recorder.catchUp(ctx), rig.Sleep(ctx, 2*time.Second)); err != nil {
			return err
		}
	}
}
