package clp

import (
	"context"
	"slices"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

// A worker holds the buffers of one simulation at a time.
type worker struct {
	*Estimator
	casts []cast    // by stratum
	plans [2][]plan // by stratum: this state's, and the next one's when routing is pipelined
	run   run

	outcomes    [][]float64 // by stratum and flow
	short, long []weighted
}

// sample writes one sample of each state to a column of out.
func (w *worker) sample(ctx context.Context, sample int, states []*fabric.State, out []Samples, column int) error {
	if w.casts == nil {
		n := len(w.strata)
		w.casts, w.outcomes, w.plans = make([]cast, n), make([][]float64, n), [2][]plan{make([]plan, n), make([]plan, n)}
	}
	for i, s := range w.strata {
		w.drawCast(&w.casts[i], s, w.seedsOf(sample, i))
	}
	// Workers start at different states, so that they do not wait for the same view.
	order := func(n int) int { return (n + column*len(states)/w.opts.Workers) % len(states) }
	w.routeAll(w.plans[0], states[order(0)])
	for n := range states {
		var next *fabric.State
		if n+1 < len(states) {
			next = states[order(n+1)]
		}
		if err := w.playThenRoute(ctx, next); err != nil {
			return err
		}
		w.measure(out[order(n)], column)
	}
	return nil
}

func (w *worker) routeAll(plans []plan, state *fabric.State) {
	if state == nil {
		return
	}
	v := w.viewOf(state)
	for i, s := range w.strata {
		w.route(&plans[i], s, &w.casts[i], v)
	}
}

// playThenRoute plays the current plans, and leaves those of the next state in their place.
func (w *worker) playThenRoute(ctx context.Context, next *fabric.State) error {
	if !w.opts.Pipeline {
		defer w.routeAll(w.plans[0], next)
		return w.playAll(ctx)
	}
	routed := make(chan struct{})
	go func() {
		defer close(routed)
		w.routeAll(w.plans[1], next)
	}()
	err := w.playAll(ctx)
	<-routed
	w.plans[0], w.plans[1] = w.plans[1], w.plans[0]
	return err
}

func (w *worker) playAll(ctx context.Context) error {
	for i := range w.strata {
		n := len(w.casts[i].flows)
		w.outcomes[i] = slices.Grow(w.outcomes[i][:0], n)[:n]
		if err := w.run.play(ctx, w.Estimator, &w.casts[i], &w.plans[0][i], w.outcomes[i]); err != nil {
			return err
		}
	}
	return nil
}

func (w *worker) measure(out Samples, column int) {
	for scope := range w.scopes {
		w.short, w.long = w.short[:0], w.long[:0]
		for i, s := range w.strata {
			c, weight := &w.casts[i], 1/s.share
			for _, f := range c.members[scope] {
				if outcome := (weighted{w.outcomes[i][f], weight}); c.flows[f].short() {
					w.short = append(w.short, outcome)
				} else {
					w.long = append(w.long, outcome)
				}
			}
		}
		for m, stat := range w.stats {
			flows := w.long
			if stat.short {
				flows = w.short
			}
			out[scope][m][column] = stat.of(flows)
		}
	}
}
