//go:build unix

package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"syscall"

	"github.com/swarm-rank/swarm/testenv/internal/rig"
)

// restart ends workers, does something while they are down, and starts them again.
func restart(ctx context.Context, workers []*rig.Worker, cleanly bool, meanwhile func() error) error {
	for _, w := range workers {
		if !cleanly && w.Running() {
			w.Kill()
		} else if err := w.Stop(); err != nil {
			return err
		}
	}
	if meanwhile != nil {
		if err := meanwhile(); err != nil {
			return err
		}
	}
	for _, w := range workers {
		if err := w.Up(ctx); err != nil {
			return err
		}
	}
	return nil
}

// kill sends SIGKILL to one worker of a stage, or to all.
func kill(ctx context.Context, r *run, stage string) (string, error) {
	victims := r.Workers[stage][r.rand.IntN(workersPerStage):]
	if err := r.AwaitMembers(ctx, stage, workersPerStage); err != nil {
		return "", err
	}
	return fmt.Sprintf("killed %d of %d", len(victims), workersPerStage), restart(ctx, victims, false, nil)
}

func restartCleanly(ctx context.Context, r *run) (string, error) {
	stage := rig.Stages[r.rand.IntN(len(rig.Stages))]
	return "every " + stage + " worker exited with status 0", restart(ctx, r.Workers[stage], true, nil)
}

// freeze stops a worker until its partitions have moved and newer actions are out, and then wakes it.
func freeze(ctx context.Context, r *run, stage string) (string, error) {
	victim := r.Workers[stage][r.rand.IntN(workersPerStage)]
	if err := r.AwaitMembers(ctx, stage, workersPerStage); err != nil {
		return "", err
	}
	if err := victim.Signal(syscall.SIGSTOP); err != nil {
		return "", err
	}
	err := r.AwaitMembers(ctx, stage, workersPerStage-1)
	if err == nil {
		err = r.progress(ctx)
	}
	if err = errors.Join(err, victim.Signal(syscall.SIGCONT)); err != nil {
		return "", err
	}
	return "evicted, overtaken, woken and back in its groups", r.AwaitMembers(ctx, stage, workersPerStage)
}

// rewind sets every offset of a stage to zero.
func rewind(ctx context.Context, r *run, stage string) (string, error) {
	var records int64
	err := restart(ctx, r.Workers[stage], true, func() error {
		if err := r.AwaitMembers(ctx, stage, 0); err != nil {
			return err
		}
		for group, topics := range rig.Groups[stage] {
			for _, topic := range topics {
				committed, _ := r.Committed(ctx, group, topic) // only evidence
				records += committed.Sum()
				if err := r.Commit(ctx, group, topic, rig.Offsets{}); err != nil {
					return err
				}
			}
		}
		if stage == "ingest" && r.rand.IntN(2) == 0 {
			_, err := r.flush(ctx) // with no checkpoint to skip to, every old decision is written again
			return err
		}
		return nil
	})
	return fired(int(records), "records to read again", err)
}

// rebalanceWhileRanking stops the worker that is in the middle of the slow fabric's ranking.
func rebalanceWhileRanking(ctx context.Context, r *run) (string, error) {
	if err := r.AwaitMembers(ctx, "rank", workersPerStage); err != nil {
		return "", err
	}
	// A new drop rate, so that no cache has the answer.
	r.monitor.report(ctx, rig.Loss(slowFabric, "slow", 0, 0, 0.01+r.rand.Float64()/10))
	var busy *rig.Worker
	streaks := map[*rig.Worker]int{}
	err := rig.Until(ctx, "the slow ranking to start", func() (bool, error) {
		for _, w := range r.Workers["rank"] {
			running, err := w.Metric(ctx, "swarm_rankings_running")
			if streaks[w]++; err != nil || running == 0 {
				streaks[w] = 0
			} else if streaks[w] == 2 { // no other ranking lasts from one look to the next
				busy = w
			}
		}
		return busy != nil, nil
	})
	if err != nil {
		return "", err
	}
	return "stopped a worker with a ranking under way", restart(ctx, []*rig.Worker{busy}, true, nil)
}

// fired turns a count into evidence, or into an error if it is zero.
func fired(count int, what string, err error) (string, error) {
	if err == nil && count == 0 {
		err = errors.New("the fault never fired: no " + what)
	}
	return strconv.Itoa(count) + " " + what, err
}
