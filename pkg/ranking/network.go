package ranking

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking/internal/race"
)

// A network is what a set of mitigations makes of the fabric, and its samples so far.
type network struct {
	key    string
	states []*fabric.State // by world; the healthy network has just one
	// samples are expectations over the worlds.
	samples clp.Samples
	// byTraffic averages the routing samples of each traffic sample, which leaves independent values.
	byTraffic race.Samples
	// began and ended bound the time spent sampling it.
	began, ended time.Time
}

// onTime returns ctx's error if it has ended, and else errLate if the deadline has passed.
func (r *ranker) onTime(ctx context.Context) error {
	if ctx.Err() != nil || r.deadline.IsZero() || time.Now().Before(r.deadline) {
		return ctx.Err()
	}
	r.late = true
	return errLate
}

// extendOnTime is extend, until the deadline. It works in steps, so little is lost when that passes.
func (t *trial) extendOnTime(ctx context.Context, networks []*network, n int) error {
	const step = 16
	if !slices.ContainsFunc(networks, func(net *network) bool { return net.byTraffic.Len() < n }) {
		return nil
	}
	timed, cancel := ctx, context.CancelFunc(func() {})
	if !t.deadline.IsZero() {
		timed, cancel = context.WithDeadline(ctx, t.deadline)
	}
	defer cancel()
	for done := 0; done < n; {
		done = min(n, done+max(1, step/t.options.RoutingSamples))
		if err := t.extend(timed, networks, done); err != nil {
			return cmp.Or(t.onTime(ctx), err)
		}
		t.progress.reach(float64(done) / float64(t.options.budget()))
	}
	return nil
}

// extend brings some networks up to n traffic samples.
func (t *trial) extend(ctx context.Context, networks []*network, n int) error {
	networks = slices.DeleteFunc(slices.Clone(networks), func(net *network) bool { return net.byTraffic.Len() >= n })
	var states []*fabric.State
	for _, net := range networks {
		states = append(states, net.states...)
	}
	began := time.Now()
	samples, err := t.sample(ctx, states, n*t.options.RoutingSamples)
	if err != nil {
		return err
	}
	for _, net := range networks {
		if net.began.IsZero() {
			net.began = began
		}
		net.ended, net.samples = time.Now(), t.expect(samples[:len(net.states)], n*t.options.RoutingSamples)
		net.byTraffic = race.Samples(mapColumns(net.samples, func(_, _ int, column []float64) (means []float64) {
			for routings := range slices.Chunk(column, t.options.RoutingSamples) {
				means = append(means, stat.Mean(routings, nil))
			}
			return means
		}))
		if samples = samples[len(net.states):]; net != t.healthy {
			t.considered[net.key] = true
		}
	}
	return nil
}

// sample returns at least n samples of each state, and simulates those that the cache lacks.
func (t *trial) sample(ctx context.Context, states []*fabric.State, n int) ([]clp.Samples, error) {
	keys, samples := make([]digest, len(states)), make([]clp.Samples, len(states))
	lacking := map[int][]int{} // states, by how many samples they have
	for i, state := range states {
		keys[i] = digestOf(t.inputs, t.sites, state.Key())
		samples[i], _ = t.cache.samples.Get(keys[i])
		if have := race.Samples(samples[i]).Len(); have < n {
			lacking[have] = append(lacking[have], i)
		}
	}
	for _, have := range slices.Sorted(maps.Keys(lacking)) {
		var batch []*fabric.State
		for _, i := range lacking[have] {
			batch = append(batch, states[i])
		}
		more, err := t.estimator.Sample(ctx, batch, have, n)
		if err != nil {
			return nil, err
		}
		for j, i := range lacking[have] {
			samples[i] = appendSamples(samples[i], more[j])
			t.cache.samples.Add(keys[i], samples[i])
		}
	}
	return samples, ctx.Err()
}

func appendSamples(old, more clp.Samples) clp.Samples {
	if old == nil {
		return more
	}
	return mapColumns(old, func(scope, metric int, column []float64) []float64 { return slices.Concat(column, more[scope][metric]) })
}

// expect weighs the first n samples of each world by its probability.
func (t *trial) expect(byWorld []clp.Samples, n int) clp.Samples {
	return mapColumns(byWorld[0], func(scope, metric int, first []float64) []float64 {
		if len(byWorld) == 1 {
			return first[:n]
		}
		mean := make([]float64, n)
		for w, samples := range byWorld {
			floats.AddScaled(mean, t.worlds[w].probability, samples[scope][metric][:n])
		}
		return mean
	})
}

func mapColumns(s clp.Samples, change func(scope, metric int, column []float64) []float64) clp.Samples {
	out := make(clp.Samples, len(s))
	for scope := range s {
		for metric, column := range s[scope] {
			out[scope] = append(out[scope], change(scope, metric, column))
		}
	}
	return out
}
