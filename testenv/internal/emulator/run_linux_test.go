package emulator

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/swarm-rank/swarm/internal/services"
)

func needKernel(t *testing.T) {
	t.Helper()
	var err error
	onDisposableThread(func() { err = unix.Unshare(unix.CLONE_NEWNET) })
	_, noIP := exec.LookPath("ip")
	if err := errors.Join(err, noIP, unix.Access("/dev/net/tun", unix.W_OK)); err != nil {
		services.Missing(t, fmt.Errorf("this test needs root, TUN and iproute2: %w", err))
	}
}

// checkTCP runs flows whose fate the textbook fixes, on an RTT of 100 ms.
func checkTCP(t *testing.T, run Runner, protocol string) {
	t.Helper()
	open := Link{Rate: 1e12, Buffer: 1e9, Delay: 80 * time.Millisecond}
	slow, dead := open, open
	slow.Rate, slow.Buffer, slow.Watch, dead.Drop = 160e3, 1e5, true, 1
	plan := onePath(open, slow, dead)
	plan.Duration, plan.Interval, plan.MSS, plan.InitialWindow = 1500*time.Millisecond, 100*time.Millisecond, 1000, 4
	plan.Flows = nil
	for _, f := range [][2]int{{0, 4000}, {0, 4001}, {0, 28000}, {1, 4000}, {2, 1000}} {
		plan.Flows = append(plan.Flows, Flow{Bytes: int64(f[1]), Protocol: protocol, Data: []int{f[0]}, Acks: []int{3}})
	}
	result, err := run(t.Context(), plan)
	if err != nil {
		t.Fatal(err)
	}
	// One, two and three rounds of slow start; then 4 x 1066 bytes at 20 KB/s.
	for i, want := range []float64{0.08, 0.18, 0.28, 0.293} {
		if f := result.Flows[i]; !f.Finished || f.Received != plan.Flows[i].Bytes || f.Timeouts > 0 || math.Abs(f.Elapsed.Seconds()-want) > 0.04 {
			t.Errorf("flow %d: %+v, want it done in %g s", i, f, want)
		}
	}
	if f := result.Flows[4]; f.Finished || f.Received > 0 || f.Timeouts < 2 {
		t.Errorf("the flow whose packets are all lost: %+v", f)
	}
	if samples := result.Links[1]; len(samples) < 14 || samples[1].Queued < 1000 || samples[13].Queued > 0 || samples[13].Sent < 4*1066 {
		t.Errorf("the slow link's samples: %+v", samples)
	}
}

func TestKernelTCPFollowsTheTextbook(t *testing.T) {
	needKernel(t)
	checkTCP(t, Retrying(Run, 40, func(err error) { t.Log(err) }), "cubic")
}

func TestSimulatedTCPFollowsTheTextbook(t *testing.T) {
	if err := exec.Command("pkg-config", "--exists", "ns3-internet").Run(); err != nil {
		services.Missing(t, fmt.Errorf("this test needs ns-3 and pkg-config: %w", err))
	}
	checkTCP(t, Simulate, "dctcp")
}

// eachTick is a context that acts whenever the loop asks whether to go on.
type eachTick struct {
	context.Context
	act func() error
}

func (c eachTick) Err() error { return c.act() }

// endless is a plan that only its duration ends.
func endless() Plan {
	plan := onePath(Link{Rate: 1e6, Buffer: 1e4})
	plan.Flows[0].Bytes = 1e12
	return plan
}

func TestAStalledRunIsDiscarded(t *testing.T) {
	needKernel(t)
	plan, discarded := endless(), 0
	plan.Duration = time.Second
	stalling := eachTick{t.Context(), func() error { time.Sleep(20 * time.Millisecond); return nil }}
	if result, err := Retrying(Run, 3, func(error) { discarded++ })(stalling, plan); result != nil || !errors.Is(err, ErrStalled) || discarded != 2 {
		t.Errorf("got %v and %v, after discarding %d", result, err, discarded)
	}
}

// footprint is the process's descriptors, and the namespaces, policies and children of the threads whose ids match a pattern.
func footprint(ids string) string {
	descriptors, _ := os.ReadDir("/proc/self/fd")
	threads, _ := filepath.Glob("/proc/self/task/" + ids)
	kinds := map[string]bool{}
	for _, thread := range threads {
		namespace, _ := os.Readlink(thread + "/ns/net")
		children, _ := os.ReadFile(thread + "/children")
		if stat, _ := os.ReadFile(thread + "/stat"); len(stat) > 0 {
			kinds[fmt.Sprint(namespace, " policy ", strings.Fields(string(stat))[40], " children ", string(children))] = true
		}
	}
	return fmt.Sprint(len(descriptors), kinds)
}

func TestAFailedOrInterruptedRunLeavesNothingBehind(t *testing.T) {
	needKernel(t)
	unknown := endless()
	unknown.Flows[0].Protocol = "nonesuch"
	_, _ = Run(t.Context(), unknown) // the runtime opens descriptors of its own on first use
	// That run's thread may not have ended yet, so the main thread stands for all.
	before, ticks := footprint(fmt.Sprint(os.Getpid())), 0
	if _, err := Run(t.Context(), unknown); err == nil || !strings.Contains(err.Error(), `no congestion control "nonesuch"`) {
		t.Errorf("an unknown protocol gave %v", err)
	}
	interrupted := eachTick{t.Context(), func() error { ticks++; return map[bool]error{true: context.Canceled}[ticks > 100] }}
	if _, err := Run(interrupted, endless()); !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupt gave %v", err)
	}
	for deadline := time.Now().Add(time.Minute); footprint("*") != before; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("the process had %s and now has %s", before, footprint("*"))
		}
	}
}
