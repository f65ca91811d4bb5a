package stream

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
)

// burst is how far a key's Version must leap to show a storm.
const burst = 16

// Pace says how Latest spends the cores.
type Pace struct {
	// AtOnce is how many tasks may run, over all partitions.
	AtOnce int
	// Settle delays a task that overtook an unfinished one, or a burst of versions. In a storm the next is about to
	// overtake it too, and starting each would spend the cores on work that is thrown away.
	Settle time.Duration
}

// Task is the work that one record asks for.
type Task struct {
	// Among unfinished tasks of one Key only the highest Version matters. A task without a Key must
	// be quick: it runs in line and nothing overtakes it.
	Key     string
	Version int64
	// Run returns the outputs. Its context ends when a newer task arrives. Any other error stops the step.
	Run func(context.Context) ([]Record, error)
}

// Latest handles records whose keys are independent and whose newest makes the older ones pointless.
// Tasks run side by side, so a slow key delays no other.
// The committed offset waits for the oldest task that still matters.
func Latest(pace Pace, plan func(context.Context, Record) Task) Handler {
	slots := semaphore.NewWeighted(int64(pace.AtOnce))
	return func(ctx context.Context, p *Partition) error {
		group, ctx := errgroup.WithContext(ctx)
		l := &lanes{partition: p, slots: slots, settle: pace.Settle, group: group, open: map[string]*lane{}, seen: map[string]int64{}, next: p.Finished()}
		group.Go(func() error {
			for batch, err := range p.Batches(ctx) {
				if err == nil {
					err = l.dispatch(ctx, batch, plan)
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
		return group.Wait()
	}
}

// lanes holds the one unfinished task of each key of a partition.
type lanes struct {
	partition *Partition
	slots     *semaphore.Weighted
	settle    time.Duration
	group     *errgroup.Group

	mu   sync.Mutex
	open map[string]*lane
	seen map[string]int64 // the last Version started
	next int64            // every record below it is finished, overtaken or in open
}

type lane struct {
	Task
	record Record
	cancel context.CancelFunc
}

func (l *lanes) dispatch(ctx context.Context, batch Batch, plan func(context.Context, Record) Task) error {
	var outputs []Record
	newest := map[string]*lane{}
	for _, record := range batch.Records {
		task := plan(ctx, record)
		if task.Key == "" {
			more, err := l.partition.Process(ctx, record, task.Run)
			if err != nil {
				return err
			}
			outputs = append(outputs, more...)
			continue
		}
		rival := newest[task.Key]
		if rival != nil {
			superseded.Add(ctx, 1, l.partition.label)
		}
		if rival == nil || task.Version > rival.Version {
			newest[task.Key] = &lane{Task: task, record: record}
		}
	}
	if err := l.partition.Write(ctx, outputs...); err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, task := range newest {
		l.start(ctx, task)
	}
	l.next = batch.Next
	l.advance()
	return nil
}

// start runs a task unless one at least as new is under way. The caller holds mu.
func (l *lanes) start(ctx context.Context, task *lane) {
	var delay time.Duration
	if rival := l.open[task.Key]; rival != nil {
		superseded.Add(ctx, 1, l.partition.label)
		if rival.Version >= task.Version {
			return
		}
		rival.cancel()
		delay = l.settle
	}
	if last, known := l.seen[task.Key]; known && task.Version >= last+burst {
		delay = l.settle
	}
	l.seen[task.Key] = task.Version
	ctx, task.cancel = context.WithCancel(ctx)
	l.open[task.Key] = task
	l.group.Go(func() error {
		defer task.cancel()
		err := l.run(ctx, task, delay)
		if err == nil {
			l.finish(task)
		} else if ctx.Err() != nil {
			return nil // overtaken, or left to the partition's next owner
		}
		return err
	})
}

func (l *lanes) run(ctx context.Context, task *lane, delay time.Duration) error {
	if delay > 0 {
		sleep(ctx, delay)
	}
	if err := l.slots.Acquire(ctx, 1); err != nil {
		return err
	}
	defer l.slots.Release(1)
	outputs, err := l.partition.Process(ctx, task.record, task.Run)
	if err != nil {
		return err
	}
	return l.partition.Write(ctx, outputs...)
}

func (l *lanes) finish(task *lane) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.open[task.Key] == task {
		delete(l.open, task.Key)
		l.advance()
	}
}

// advance finishes the prefix that no open task is part of. The caller holds mu.
func (l *lanes) advance() {
	prefix := l.next
	for _, task := range l.open {
		prefix = min(prefix, task.record.Offset)
	}
	l.partition.Finish(prefix)
}
