//go:build unix

package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/swarm-rank/swarm/schemas"
	"github.com/swarm-rank/swarm/testenv/faults/internal/checker"
	"github.com/swarm-rank/swarm/testenv/internal/rig"
)

// recording is the history, and the event log for the replay.
type recording struct {
	checker.History
	events []schemas.Event
	faults int
}

func (r *recording) save(path string) error {
	text, err := json.Marshal(r.History)
	return errors.Join(err, os.WriteFile(path, text, 0o600))
}

func (r *recording) bad() (count int) {
	for _, input := range r.Inputs {
		if input.Bad {
			count++
		}
	}
	return count
}

// recorder reads the pipeline's output as it appears, and answers each action as an actuator would.
type recorder struct {
	pipeline *rig.Pipeline
	client   *kgo.Client
	stopped  chan struct{}
	// newestCovered is the highest number among the incidents that actions have covered.
	newestCovered atomic.Int64

	mu sync.Mutex
	recording
	read     map[string]int64
	answered map[string]int64
	err      error
}

var recordedTopics = []string{"events", "rejected", "actions"}

func startRecorder(ctx context.Context, pipeline *rig.Pipeline) (*recorder, error) {
	var names []string
	for _, topic := range recordedTopics {
		names = append(names, pipeline.Name(topic))
	}
	client, err := pipeline.Client(kgo.ConsumeTopics(names...))
	if err != nil {
		return nil, err
	}
	r := &recorder{pipeline: pipeline, client: client, stopped: make(chan struct{}), read: map[string]int64{}, answered: map[string]int64{}}
	go func() {
		defer close(r.stopped)
		for fetches := (kgo.Fetches{}); ctx.Err() == nil && !fetches.IsClientClosed(); {
			fetches = client.PollFetches(ctx)
			fetches.EachRecord(func(record *kgo.Record) { r.take(ctx, record) })
		}
	}()
	return r, nil
}

func (r *recorder) sent(input checker.Input, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.Inputs = append(r.Inputs, input)
	r.fail(err)
}

func (r *recorder) healed() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.faults++
}

func (r *recorder) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

func (r *recorder) take(ctx context.Context, record *kgo.Record) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.read[record.Topic]++
	switch record.Topic {
	case r.pipeline.Name("events"):
		var event schemas.Event
		r.fail(schemas.Decode(record.Value, &event))
		if r.events = append(r.events, event); event.Incident != nil {
			r.Logged = append(r.Logged, checker.Logged{Origin: originOf(event.Origin), ID: event.Incident.ID})
		}
	case r.pipeline.Name("rejected"):
		var rejected schemas.Rejected
		r.fail(schemas.Decode(record.Value, &rejected))
		r.Rejected = append(r.Rejected, originOf(rejected.Origin))
	default:
		r.Actions = append(r.Actions, record.Value)
		r.fail(r.answer(ctx, record.Value))
	}
}

func originOf(o schemas.Origin) checker.Origin {
	return checker.Origin{Topic: o.Topic, Partition: int32(o.Partition), Offset: o.Offset}
}

func (r *recorder) answer(ctx context.Context, value []byte) error {
	var action struct {
		ID, Fabric, Mode string
		Revision         int64
		Incidents        []string
		Steps            []json.RawMessage
	}
	if err := json.Unmarshal(value, &action); err != nil || action.Revision <= r.answered[action.Fabric] {
		return err
	}
	r.answered[action.Fabric] = action.Revision
	for _, id := range action.Incidents {
		number, _ := strconv.ParseInt(id, 10, 64)
		r.newestCovered.Store(max(number, r.newestCovered.Load()))
	}
	if action.Mode == "execute" && len(action.Steps) > 0 {
		feedback := fmt.Appendf(nil, `{"fabric": %q, "action_id": %q, "status": "applied"}`, action.Fabric, action.ID)
		r.client.Produce(ctx, &kgo.Record{Topic: r.pipeline.Name("feedback"), Value: feedback}, nil)
	}
	return nil
}

// catchUp waits until all that the topics hold has been read and answered.
func (r *recorder) catchUp(ctx context.Context) error {
	for _, topic := range recordedTopics {
		err := rig.Until(ctx, "the recorder to read all of "+topic, func() (bool, error) {
			ends, err := r.pipeline.Ends(ctx, topic)
			r.mu.Lock()
			defer r.mu.Unlock()
			// More than the topic holds would mean that Kafka has dropped records which it had served.
			return r.read[r.pipeline.Name(topic)] == ends.Sum(), err
		})
		if err != nil {
			return err
		}
	}
	return r.client.Flush(ctx)
}

func (r *recorder) stop() (*recording, error) {
	r.client.Close()
	<-r.stopped
	r.mu.Lock()
	defer r.mu.Unlock()
	return &r.recording, r.err
}
