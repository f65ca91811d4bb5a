package emulator

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	tick = int64(time.Millisecond) // at 2 ms, Cubic leaves slow start later
	late = 5 * tick                // a tick that is later than this is a stall
)

// oneRun serialises runs, because each changes the whole process's priority.
var oneRun sync.Mutex

// Run carries out the plan with this kernel's TCP, in real time and at real-time priority. It returns ErrStalled in
// place of a result that cannot be trusted.
func Run(ctx context.Context, plan Plan) (result *Result, err error) {
	if err := plan.check(); err != nil {
		return nil, err
	}
	oneRun.Lock()
	defer oneRun.Unlock()
	onDisposableThread(func() { result, err = runOnThisThread(ctx, &plan) })
	return result, err
}

// onDisposableThread calls f on a thread that ends with it. Go never ends the main thread, so that one is kept busy.
func onDisposableThread(f func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		runtime.LockOSThread()
		if unix.Gettid() != unix.Getpid() {
			f()
			return
		}
		defer runtime.UnlockOSThread()
		onDisposableThread(f)
	}()
	<-done
}

// run is a plan under way. Times are nanoseconds on the links' clock.
type run struct {
	plan    *Plan
	wire    *wire
	apps    *applications
	watcher *watcher
	tuns    [2]int
	pending []int // flows yet to connect, by start
	in      frame
	err     error // the first failure to write to a host
}

func runOnThisThread(ctx context.Context, plan *Plan) (*Result, error) {
	poller, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("epoll_create: %w", err)
	}
	r := newRun(plan, poller)
	defer r.apps.close()
	growDescriptorTable(poller, 2*len(plan.Flows)+64)
	if r.tuns[receiver], err = enterNewHost(receiver, plan); err != nil {
		return nil, err
	}
	defer unix.Close(r.tuns[receiver])
	if err := r.apps.listen(); err != nil {
		return nil, err
	}
	if r.tuns[sender], err = enterNewHost(sender, plan); err != nil {
		return nil, err
	}
	defer unix.Close(r.tuns[sender])
	defer keepAwake()()
	defer raisePriority()()
	return r.loop(ctx)
}

func newRun(plan *Plan, poller int) *run {
	r := &run{plan: plan, watcher: newWatcher(plan)}
	r.wire = newWire(plan, r.writeFrame)
	r.apps = &applications{plan: plan, connections: r.wire.connections, transfers: make([]transfer, len(plan.Flows)),
		poller: poller, ready: make([]unix.EpollEvent, 1024)}
	for i := range plan.Flows {
		r.pending = append(r.pending, i)
	}
	slices.SortStableFunc(r.pending, func(a, b int) int { return cmp.Compare(plan.Flows[a].Start, plan.Flows[b].Start) })
	return r
}

func (r *run) loop(ctx context.Context) (*Result, error) {
	var now, due, stalled int64
	start, cpu, limit := time.Now(), cpuTime(), int64(r.plan.Duration)
	for now < limit && r.apps.finished < len(r.plan.Flows) {
		now = int64(time.Since(start)) - stalled
		if now < due {
			pause := unix.NsecToTimespec(due - now)
			_, _, _ = unix.RawSyscall(unix.SYS_NANOSLEEP, uintptr(unsafe.Pointer(&pause)), 0, 0) // if cut short, it is repeated
			continue
		}
		if now-due > late { // the links' clock stops too, since catching up would send a burst
			stalled, now = stalled+now-due, due
		}
		if err := cmp.Or(ctx.Err(), r.step(now), checkStalls(stalled, limit)); err != nil {
			return nil, err
		}
		due = (now/tick + 1) * tick
	}
	result := r.watcher.result
	for i := range result.Flows {
		r.apps.report(i, now, &result.Flows[i])
	}
	result.Stalled, result.CPU, result.Stack = float64(stalled)/float64(max(now, 1)), float64(cpuTime()-cpu)/float64(time.Since(start)), kernelName()
	if err := checkStalls(stalled, now); err != nil {
		return nil, err
	}
	return result, nil
}

func checkStalls(stalled, length int64) error {
	if float64(stalled) <= MaxStalled*float64(length) {
		return nil
	}
	return fmt.Errorf("%w: it stalled for over %g%% of the run, which was discarded", ErrStalled, 100*MaxStalled)
}

func (r *run) step(now int64) error {
	r.wire.advance(now + tick/2) // half a tick ahead, so that ticks add jitter but no delay
	for ; len(r.pending) > 0 && int64(r.plan.Flows[r.pending[0]].Start) <= now; r.pending = r.pending[1:] {
		if err := r.apps.connect(r.pending[0]); err != nil {
			return err
		}
	}
	if err := r.apps.serve(now); err != nil {
		return err
	}
	r.watcher.sample(now, r.wire)
	r.readFrames(sender, now)
	r.readFrames(receiver, now)
	return r.err
}

// readFrames reads headers only: the device drops the rest of a frame that does not fit.
func (r *run) readFrames(side int, now int64) {
	for {
		if _, _, errno := unix.RawSyscall(unix.SYS_READ, uintptr(r.tuns[side]), uintptr(unsafe.Pointer(&r.in)), uintptr(len(r.in))); errno != 0 {
			return
		}
		r.wire.send(side, &r.in, now)
	}
}

func (r *run) writeFrame(side int, head []byte, payload int) {
	parts := [2]unix.Iovec{{Base: &head[0]}, {Base: &zeros[0]}}
	parts[0].SetLen(len(head))
	parts[1].SetLen(payload)
	_, _, errno := unix.RawSyscall(unix.SYS_WRITEV, uintptr(r.tuns[side]), uintptr(unsafe.Pointer(&parts)), uintptr(len(parts)))
	if errno != 0 && r.err == nil {
		r.err = fmt.Errorf("write to the TUN device: %w", errno)
	}
}
