package main

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/schemas"
)

var noon = time.Date(2026, 1, 5, 12, 0, 0, 0, time.UTC)

// bench is an actuator whose hook writes its calls down, and fails the one named broken.
type bench struct {
	*testing.T
	file, broken string
	calls        []string
}

func newBench(t *testing.T) *bench {
	return &bench{T: t, file: filepath.Join(t.TempDir(), "state.json")}
}

// deliver restarts the actuator, hands it an action and checks what it calls.
func (b *bench) deliver(action schemas.Action, want ...string) *schemas.Feedback {
	b.Helper()
	b.calls = nil
	a, err := newActuator("lab", b.file, func(_ context.Context, action fabric.Action, device string, args ...string) error {
		call := strings.Join(append([]string{string(action), device}, args...), " ")
		if b.calls = append(b.calls, call); call == b.broken {
			return errors.New("no answer")
		}
		return nil
	})
	if err != nil {
		b.Fatal(err)
	}
	feedback, err := a.handle(b.Context(), action, noon)
	if err != nil || !slices.Equal(b.calls, want) {
		b.Fatalf("%s called %q, not %q (error: %v)", action.ID, b.calls, want, err)
	}
	return feedback
}

func execute(revision int64, steps ...schemas.Step) schemas.Action {
	return schemas.Action{
		ID: schemas.ActionID("lab", revision), Fabric: "lab", Revision: revision, Mode: schemas.Execute, Expires: noon.Add(time.Minute), Steps: steps,
	}
}

func disable(leaf string) schemas.Step {
	step := schemas.NewStep(fabric.Mitigation{Action: fabric.DisableLink, Place: fabric.Place{Link: []string{leaf, "S0"}}}, true)
	step.Ends = []schemas.End{{Device: leaf, Port: "up0"}, {Device: "S0", Port: "to" + leaf}}
	return step
}

func TestOnlyFreshExecuteActionsOfItsFabricAreApplied(t *testing.T) {
	b := newBench(t)
	if got := b.deliver(execute(5, disable("L0")), "disable_link L0 up0", "disable_link S0 toL0"); got.Status != schemas.Applied || got.ActionID != "lab-5" {
		t.Errorf("feedback is %+v", got)
	}
	for name, spoil := range map[string]func(*schemas.Action){
		"advice":       func(a *schemas.Action) { a.Mode = schemas.Advise },
		"expired":      func(a *schemas.Action) { a.Expires = noon },
		"older":        func(a *schemas.Action) { a.Revision = 4 },
		"other fabric": func(a *schemas.Action) { a.Fabric = "other" },
	} {
		action := execute(6, disable("L1"))
		spoil(&action)
		if got := b.deliver(action); got != nil {
			t.Errorf("%s: feedback is %+v", name, got)
		}
	}
	if got := b.deliver(execute(5, disable("L0"))); got == nil || got.ActionID != "lab-5" {
		t.Errorf("a repeat was answered with %+v, not with the first answer again", got)
	}
}

func TestAFailedStepIsTakenBackAndEndsTheAction(t *testing.T) {
	b := newBench(t)
	b.broken = "disable_link S0 toL1"
	got := b.deliver(execute(1, disable("L0"), disable("L1"), disable("L2")),
		"disable_link L0 up0", "disable_link S0 toL0", "disable_link L1 up0", "disable_link S0 toL1", "enable_link S0 toL1", "enable_link L1 up0")
	if got.Status != schemas.Failed || got.Step != 1 || got.Reason != "no answer" {
		t.Errorf("feedback is %+v", got)
	}
}

func TestNewWeightsReplaceTheOld(t *testing.T) {
	weigh := func(device string) schemas.Step {
		step := schemas.NewStep(fabric.Mitigation{Action: fabric.WCMP}, true)
		step.Groups = []schemas.Group{{Device: device, Hops: []schemas.NextHop{{Port: "up0", Weight: 25}, {Port: "up1", Weight: 100}}}}
		return step
	}
	b := newBench(t)
	b.deliver(execute(1, weigh("L0")), "wcmp L0 up0=25 up1=100")
	b.deliver(execute(2, weigh("L1")), "wcmp L1 up0=25 up1=100", "ecmp L0")
	b.deliver(execute(3, schemas.NewStep(fabric.Mitigation{Action: fabric.WCMP}, false)), "ecmp L1")
}

func TestADrainNamesTheSwitchsOwnPorts(t *testing.T) {
	step := schemas.NewStep(fabric.Mitigation{Action: fabric.DrainSwitch, Place: fabric.Place{Switch: "S0"}}, true)
	step.Ends = []schemas.End{{Device: "S0", Port: "toL0"}, {Device: "L0", Port: "up0"}, {Device: "S0", Port: "toL1"}, {Device: "L1", Port: "up0"}}
	newBench(t).deliver(execute(1, step), "drain_switch S0 toL0 toL1")
}
