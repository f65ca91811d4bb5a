package main

import (
	"os"
	"runtime/debug"
	"syscall"
)

// cpuSeconds is what this process has used so far.
func cpuSeconds() float64 {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		panic(err) // it fails only on bad arguments
	}
	return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
}

func peakBytes(ended *os.ProcessState) float64 {
	return 1024 * float64(ended.SysUsage().(*syscall.Rusage).Maxrss)
}

// forgetPeak shrinks this process and resets its peak memory, which a child would inherit as its own.
func forgetPeak() {
	debug.FreeOSMemory()
	_ = os.WriteFile("/proc/self/clear_refs", []byte("5"), 0) // without it, peaks are only overstated
}
