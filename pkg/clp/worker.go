package clp

import (
	"context"
	"sync"
)

// A worker holds the buffers of one simulation at a time.
type worker struct {
	*Estimator
	*take
	plans [2]plan // the one to play, and the next when routing is pipelined
	run   run

	short, long []weighted
}

// sample writes one sample of each state, given as its views by stratum, to a column of out.
func (w *worker) sample(ctx context.Context, sample int, states [][]*view, out []Samples, column int) error {
	w.begin(sample)
	scenes := w.unplayed(states)
	w.routeScene(&w.plans[0], scenes)
	for state, views := range states {
		for stratum, v := range views {
			if len(scenes) > 0 && scenes[0] == (scene{stratum, v}) {
				if err := w.playThenRoute(ctx, scenes); err != nil {
					return err
				}
				scenes = scenes[1:]
			}
		}
		w.measure(views, out[state], column)
		if len(views) == 1 {
			clear(w.outcomes) // a lone stratum is large, and no other state shares it
		}
	}
	if len(w.strata) > 1 && w.shelf.keep(sample, w.take) {
		w.take = nil
	}
	return nil
}

// begin finds a sample's take, or draws it.
func (w *worker) begin(sample int) {
	if t := w.shelf.borrow(sample); t != nil {
		w.take = t
		return
	}
	if w.take == nil {
		w.take = &take{casts: make([]cast, len(w.strata))}
	}
	w.outcomes = map[scene][]outcome{}
	for i, s := range w.strata {
		w.drawCast(&w.casts[i], s, w.seedsOf(sample, i))
	}
}

// routeScene routes the first of some scenes, if there is one.
func (w *worker) routeScene(p *plan, scenes []scene) {
	if len(scenes) > 0 {
		w.route(p, w.strata[scenes[0].stratum], &w.casts[scenes[0].stratum], scenes[0].view)
	}
}

// playThenRoute plays the first scene, whose plan is ready, and leaves the plan of the second in its place.
func (w *worker) playThenRoute(ctx context.Context, scenes []scene) error {
	c := &w.casts[scenes[0].stratum]
	outcomes := make([]outcome, len(c.flows))
	w.outcomes[scenes[0]] = outcomes
	if !w.opts.Pipeline {
		err := w.run.play(ctx, w.Estimator, c, &w.plans[0], outcomes)
		if err == nil {
			w.routeScene(&w.plans[0], scenes[1:])
		}
		return err
	}
	var routing sync.WaitGroup
	routing.Go(func() { w.routeScene(&w.plans[1], scenes[1:]) })
	err := w.run.play(ctx, w.Estimator, c, &w.plans[0], outcomes)
	routing.Wait()
	w.plans[0], w.plans[1] = w.plans[1], w.plans[0]
	return err
}

func (w *worker) measure(views []*view, out Samples, column int) {
	for scope := range w.scopes {
		w.short, w.long = w.short[:0], w.long[:0]
		for i, s := range w.strata {
			c, outcomes, weight := &w.casts[i], w.outcomes[scene{i, views[i]}], 1/s.share
			for _, f := range c.members[scope] {
				if c.flows[f].short() {
					w.short = outcomes[f].appendTo(w.short, weight)
				} else {
					w.long = outcomes[f].appendTo(w.long, weight)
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
