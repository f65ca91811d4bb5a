package emulator

import (
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Everything here only makes stalls rarer. Where the system refuses it, the stall check still guards the result.

// setScheduler applies a policy to every thread of this process: the Go runtime passes a goroutine through other
// threads when it preempts it, so raising one alone is not enough.
func setScheduler(attr *unix.SchedAttr) {
	threads, _ := os.ReadDir("/proc/self/task")
	for _, thread := range threads {
		if id, err := strconv.Atoi(thread.Name()); err == nil {
			_ = unix.SchedSetAttr(id, attr, 0)
		}
	}
}

// raisePriority asks for real-time scheduling and returns the way back.
func raisePriority() (restore func()) {
	before, err := unix.SchedGetAttr(0, 0)
	if err != nil {
		return func() {}
	}
	setScheduler(&unix.SchedAttr{Policy: unix.SCHED_RR, Priority: 1})
	return func() { setScheduler(before) }
}

// keepAwake pins the calling thread to its processor, and fills that processor's idle time with a child of the lowest
// priority. A virtual machine whose processor halts between ticks waits milliseconds to get it back. The child dies
// with the calling thread.
func keepAwake() (stop func()) {
	var cpu uint32
	var only unix.CPUSet
	_, _, _ = unix.RawSyscall(unix.SYS_GETCPU, uintptr(unsafe.Pointer(&cpu)), 0, 0)
	only.Set(int(cpu))
	spinner := exec.Command("sh", "-c", "while :; do :; done")
	spinner.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: unix.SIGKILL}
	if unix.SchedSetaffinity(0, &only) != nil || spinner.Start() != nil {
		return func() {}
	}
	_ = unix.SchedSetAttr(spinner.Process.Pid, &unix.SchedAttr{Policy: unix.SCHED_IDLE}, 0)
	return func() {
		_ = spinner.Process.Kill()
		_ = spinner.Wait() // it reports the kill
	}
}

// growDescriptorTable does at once what would otherwise block for milliseconds at each doubling in mid-run.
func growDescriptorTable(fd, want int) {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) != nil {
		return
	}
	if high, err := unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, int(min(uint64(want), limit.Cur-1))); err == nil {
		unix.Close(high)
	}
}

func cpuTime() time.Duration {
	var t unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &t) // this clock always exists
	return time.Duration(t.Nano())
}
