package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/swarm-rank/swarm/schemas"
)

// actuator applies one fabric's actions.
type actuator struct {
	fabric, file string
	hook         hook

	mu     sync.Mutex
	memory memory
}

// memory is what must outlast a restart.
type memory struct {
	Revision int64             `json:"revision"`
	Answer   *schemas.Feedback `json:"answer,omitempty"`
	// Weighted lists the devices that may have weights of ours.
	Weighted []string `json:"weighted,omitempty"`
}

func newActuator(fabric, file string, hook hook) (*actuator, error) {
	a := &actuator{fabric: fabric, file: file, hook: hook}
	data, err := os.ReadFile(file)
	if err == nil {
		err = json.Unmarshal(data, &a.memory)
	}
	switch {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("state file %s: %w", file, err)
	case a.memory.Answer != nil && a.memory.Answer.Fabric != fabric:
		return nil, fmt.Errorf("state file %s belongs to the fabric %s", file, a.memory.Answer.Fabric)
	}
	return a, a.save() // so that a file that cannot be written is found before any step
}

// handle applies an action if it is to be applied, and returns the feedback to send, if any.
func (a *actuator) handle(ctx context.Context, action schemas.Action, now time.Time) (*schemas.Feedback, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	switch {
	case action.Fabric != a.fabric || action.Mode != schemas.Execute || len(action.Steps) == 0 || action.Revision < a.memory.Revision:
		return nil, nil
	case action.Revision == a.memory.Revision: // The answer may not have got out before a crash.
		return a.memory.Answer, nil
	case !now.Before(action.Expires):
		slog.WarnContext(ctx, "skipping an expired action", "id", action.ID, "expired", action.Expires)
		return nil, nil
	}
	answer := &schemas.Feedback{Fabric: action.Fabric, ActionID: action.ID, Status: schemas.Applied}
	for i, step := range action.Steps {
		// An action that has begun is finished, even through a shutdown or a rebalance.
		if err := a.take(context.WithoutCancel(ctx), step); err != nil {
			answer.Status, answer.Step, answer.Reason = schemas.Failed, i, err.Error()
			break
		}
	}
	slog.InfoContext(ctx, "acted", "id", action.ID, "status", answer.Status, "reason", answer.Reason)
	answer.Time = time.Now().UTC()
	a.memory.Revision, a.memory.Answer = action.Revision, answer
	return answer, a.save()
}

// save replaces the state file whole or not at all.
func (a *actuator) save() error {
	file, err := os.Create(a.file + ".new")
	if err != nil {
		return err
	}
	if err := cmp.Or(json.NewEncoder(file).Encode(a.memory), file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), a.file)
}
