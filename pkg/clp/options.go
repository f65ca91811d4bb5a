package clp

import (
	"errors"
	"math"
	"time"

	"github.com/swarm-rank/swarm/pkg/transport"
)

// Options tunes an Estimator. The zero value derives every length from the fabric and takes every shortcut that pays.
type Options struct {
	Seed uint64
	// Metrics defaults to FCTP99, ThroughputP1 and ThroughputAvg.
	Metrics []Metric
	// Tables replace the built-in ones of their protocols.
	Tables []*transport.Tables

	// RoutingSamples is the paper's N: so many samples in a row share their flows and differ in their hashes.
	RoutingSamples int
	// Epoch is how long rates stay fixed.
	Epoch time.Duration
	// Window is when the flows that count start. Arrivals begin a Warmup before it and end a Drain after it.
	Window, Warmup, Drain time.Duration

	// Workers bounds the windows simulated in parallel, by default to the number of cores. It never changes a result.
	Workers int
	// WholeFabric turns locality off: all flows run in one simulation.
	WholeFabric bool
	// Downscale keeps one flow in so many, on as many times fewer links. It applies away
	// from the sites, where 0 picks a factor, or with WholeFabric to all flows, where 0 keeps all.
	Downscale int
	// ColdStart simulates the whole Warmup, where a warm start computes the outcome of most of it.
	ColdStart bool
	// Pipeline routes a worker's next state while its epochs run. It gains only if cores outnumber Workers.
	Pipeline bool
	// Approximate uses the one-pass waterfiller instead of exact max-min.
	Approximate bool

	// NoQueueing leaves queueing delay out of completion times, to show what it is worth.
	NoQueueing bool
	// Ideal turns transport off: long flows take their max-min share of the raw links at once, with no delay or loss.
	Ideal bool
}

func (o Options) check() error {
	if o.RoutingSamples < 0 || o.Workers < 0 || o.Downscale < 0 {
		return errors.New("routing samples, workers and downscale must not be negative")
	}
	if o.Epoch < 0 || o.Window < 0 || o.Warmup < 0 || o.Drain < 0 {
		return errors.New("epoch, window, warm-up and drain must not be negative")
	}
	return nil
}

// SampleCount is how many samples keep their distribution within maxError of the true
// one with this confidence, by the Dvoretzky-Kiefer-Wolfowitz inequality: 47 for 0.95 and 0.2.
func SampleCount(confidence, maxError float64) int {
	return int(math.Ceil(math.Log(2/(1-confidence)) / (2 * maxError * maxError)))
}
