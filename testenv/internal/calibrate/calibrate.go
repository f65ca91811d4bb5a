// Package calibrate makes the three offline measurements of the SWARM paper's appendix B for one protocol.
package calibrate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/swarm-rank/swarm/pkg/transport"
	"github.com/swarm-rank/swarm/testenv/internal/emulator"
)

// The connections' settings. The tables' units take them out again.
const (
	mss           = 1448
	initialWindow = 10
	minRTO        = 200 * time.Millisecond
	baseRTT       = 40 * time.Millisecond
	wireBytes     = mss + 66 // a full segment with its headers
)

// levels are closer together in the tails, where the metrics are.
var levels = []float64{0, 0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99, 0.997, 1}

// Options says what to measure.
type Options struct {
	Protocol string
	Only     []string               // some of "trips", "long" and "queue"; none means all
	Base     transport.Measurements // supplies the tables that Only leaves out
	Effort   float64                // scales the number of runs; each table gets at least one
	Seed     uint64
	Run      emulator.Runner
	Log      func(format string, args ...any)
}

// experiment makes one table from several short runs, so that a stall costs little.
type experiment interface {
	runs() int
	plan(protocol string, random *rand.Rand) emulator.Plan
	record(plan *emulator.Plan, result *emulator.Result)
	fill(into *transport.Measurements, how transport.Provenance)
}

// Tables names the measurements in the order in which they are made.
func Tables() []string { return []string{"trips", "long", "queue"} }

// Measure runs the experiments and returns checked tables.
func Measure(ctx context.Context, o Options) (*transport.Tables, error) {
	if len(o.Only) > 0 && o.Base.Levels != nil && !slices.Equal(o.Base.Levels, levels) {
		return nil, errors.New("the base tables have other quantile levels, so all three must be measured again")
	}
	m := o.Base
	m.Version, m.Protocol, m.Levels = transport.Version, o.Protocol, levels
	experiments := map[string]experiment{"trips": newTrips(), "long": newLong(o.Protocol), "queue": newQueue()}
	for _, name := range Tables() {
		if len(o.Only) > 0 && !slices.Contains(o.Only, name) {
			continue
		}
		how, err := o.conduct(ctx, name, experiments[name])
		if err != nil {
			return nil, fmt.Errorf("measure the %s table: %w", name, err)
		}
		experiments[name].fill(&m, how)
	}
	return transport.New(m)
}

func (o *Options) conduct(ctx context.Context, name string, e experiment) (transport.Provenance, error) {
	var how transport.Provenance
	runs := max(1, int(math.Round(float64(e.runs())*o.Effort)))
	for i := range runs {
		random := rand.New(rand.NewPCG(o.Seed, uint64(i)))
		plan := e.plan(o.Protocol, random)
		plan.Seed, plan.MSS, plan.InitialWindow, plan.MinRTO = random.Uint64(), mss, initialWindow, minRTO
		o.Log("%s: run %d of %d, %d flows in %v", name, i+1, runs, len(plan.Flows), plan.Duration)
		result, err := o.Run(ctx, plan)
		if err != nil {
			return how, err
		}
		e.record(&plan, result)
		how.Stack, how.Stalled = result.Stack, max(how.Stalled, significant(result.Stalled, 2))
	}
	return how, nil
}

// addLink returns the new link's index as a path.
func addLink(p *emulator.Plan, l emulator.Link) []int {
	p.Links = append(p.Links, l)
	return []int{len(p.Links) - 1}
}

// openLink has so much capacity that only its delay and loss matter.
func openLink(delay time.Duration, drop float64) emulator.Link {
	return emulator.Link{Rate: 1e12, Buffer: 1e9, Delay: delay, Drop: drop}
}

// renoWindow is the textbook mean window under random loss. It only sizes experiments.
func renoWindow(drop float64) float64 { return math.Sqrt(1.5 / drop) }

// ignoresLoss, too, only sizes experiments.
func ignoresLoss(protocol string) bool { return strings.HasPrefix(protocol, "bbr") }

// quantiles sorts the samples and reads them at each level.
func quantiles(samples []float64, digits int) []float64 {
	slices.Sort(samples)
	out := make([]float64, len(levels))
	for i, level := range levels {
		out[i] = significant(stat.Quantile(level, stat.Empirical, samples, nil), digits)
	}
	return out
}

// significant rounds x to a decimal that prints in so many digits.
func significant(x float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64) // it has just been printed
	return rounded
}
