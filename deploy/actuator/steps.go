package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/schemas"
)

// hook makes one change on one device. Making it twice must be harmless.
type hook func(ctx context.Context, action fabric.Action, device string, args ...string) error

// programHook runs a program, without a shell, as PROGRAM ACTION DEVICE ARGS...
func programHook(program string, timeout time.Duration) hook {
	return func(ctx context.Context, action fabric.Action, device string, args ...string) error {
		ctx, cancel := context.WithTimeout(ctx, timeout)
		defer cancel()
		args = append([]string{string(action), device}, args...)
		cmd := exec.CommandContext(ctx, program, args...)
		cmd.WaitDelay = time.Second
		if output, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%.200s: %w: %.500s", strings.Join(args, " "), errors.Join(ctx.Err(), err), bytes.TrimSpace(output))
		}
		return nil
	}
}

// call is one use of the hook, and the action that reverses it.
type call struct {
	action, undo fabric.Action
	device       string
	args         []string
}

// take makes a step. If it fails part of the way, it takes back what it did, so that failed means not applied.
func (a *actuator) take(ctx context.Context, step schemas.Step) error {
	calls, err := a.callsFor(step)
	if err != nil {
		return err
	}
	for i, c := range calls {
		if err = a.hook(ctx, c.action, c.device, c.args...); err == nil {
			continue
		}
		for _, c := range slices.Backward(calls[:i+1]) {
			if c.undo != "" {
				err = errors.Join(err, a.hook(ctx, c.undo, c.device, c.args...))
			}
		}
		return err
	}
	if step.Mitigation().Action == fabric.WCMP {
		a.memory.Weighted = slices.DeleteFunc(a.memory.Weighted, func(device string) bool { return !weighs(step, device) })
	}
	return nil
}

func (a *actuator) callsFor(step schemas.Step) (calls []call, _ error) {
	whole := call{action: step.Action, undo: step.Undo, device: step.Switch}
	for _, end := range step.Ends {
		if end.Port == "" && step.Mitigation().Action == fabric.DisableLink {
			return nil, fmt.Errorf("the topology names no port of %s on the link %s", end.Device, step.Place)
		}
		if end.Device == step.Switch && end.Port != "" {
			whole.args = append(whole.args, end.Port)
		}
		calls = append(calls, call{step.Action, step.Undo, end.Device, []string{end.Port}})
	}
	switch step.Mitigation().Action {
	case fabric.DisableLink:
		return calls, nil
	case fabric.DrainSwitch:
		return []call{whole}, nil
	case fabric.MoveTraffic:
		whole.args = step.To
		return []call{whole}, nil
	case fabric.WCMP:
		return a.weightCalls(step)
	}
	return nil, fmt.Errorf("unknown step %q", step.Action)
}

// weightCalls sets the step's groups, and clears the weights of every other device that had some.
func (a *actuator) weightCalls(step schemas.Step) (calls []call, _ error) {
	if step.GroupsOmitted {
		return nil, errors.New("the step's weights were too many for a message")
	}
	for _, group := range step.Groups {
		c := call{action: fabric.WCMP, undo: schemas.ECMP, device: group.Device}
		for _, hop := range group.Hops {
			c.args = append(c.args, fmt.Sprintf("%s=%d", hop.Port, hop.Weight))
		}
		if calls = append(calls, c); !slices.Contains(a.memory.Weighted, group.Device) {
			a.memory.Weighted = append(a.memory.Weighted, group.Device)
		}
	}
	for _, device := range a.memory.Weighted {
		if !weighs(step, device) {
			calls = append(calls, call{action: schemas.ECMP, device: device})
		}
	}
	return calls, a.save()
}

func weighs(step schemas.Step, device string) bool {
	return slices.ContainsFunc(step.Groups, func(g schemas.Group) bool { return g.Device == device })
}
