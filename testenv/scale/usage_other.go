//go:build !linux

package main

import (
	"math"
	"os"
)

// CPU time and memory are measured only on Linux.

func cpuSeconds() float64 { return math.NaN() }

func peakBytes(*os.ProcessState) float64 { return math.NaN() }

func forgetPeak() {}
