package clp

import (
	"context"
	"slices"
	"sync"
)

// A worker holds the buffers of one simulation at a time.
type worker struct {
	*Estimator
	casts []cast  // by stratum
	plans [2]plan // the one to play, and the next when routing is pipelined
	run   run

	outcomes    [][]float64 // by scene and flow
	short, long []weighted
}

// A scene is a stratum in a view. States that share one share its simulation.
type scene struct {
	stratum int
	view    *view
}

// sample writes one sample of each state, given as its views by stratum, to a column of out.
func (w *worker) sample(ctx context.Context, sample int, states [][]*view, out []Samples, column int) error {
	if w.casts == nil {
		w.casts = make([]cast, len(w.strata))
	}
	for i, s := range w.strata {
		w.drawCast(&w.casts[i], s, w.seedsOf(sample, i))
	}
	scenes, uses := listScenes(states)
	w.routeScene(&w.plans[0], scenes[:1])
	played, outcomes := 0, make([][]float64, len(w.strata))
	for state, used := range uses {
		for stratum, i := range used {
			if i == played {
				if err := w.playThenRoute(ctx, scenes[i:], w.outcomesOf(i, stratum)); err != nil {
					return err
				}
				played++
			}
			outcomes[stratum] = w.outcomesOf(i, stratum)
		}
		w.measure(outcomes, out[state], column)
	}
	return nil
}

// listScenes numbers the scenes in the order of their first use, and says which each state uses.
func listScenes(states [][]*view) (scenes []scene, uses [][]int) {
	known := map[scene]int{}
	for _, views := range states {
		used := make([]int, len(views))
		for stratum, v := range views {
			s := scene{stratum, v}
			// A lone stratum is large and has no twin, so it is not worth keeping.
			if _, ok := known[s]; !ok || len(views) == 1 {
				known[s], scenes = len(scenes), append(scenes, s)
			}
			used[stratum] = known[s]
		}
		uses = append(uses, used)
	}
	return scenes, uses
}

func (w *worker) outcomesOf(scene, stratum int) []float64 {
	if len(w.strata) == 1 {
		scene = 0
	}
	if scene == len(w.outcomes) {
		w.outcomes = append(w.outcomes, nil)
	}
	n := len(w.casts[stratum].flows)
	w.outcomes[scene] = slices.Grow(w.outcomes[scene][:0], n)[:n]
	return w.outcomes[scene]
}

// routeScene routes the first of some scenes, if there is one.
func (w *worker) routeScene(p *plan, scenes []scene) {
	if len(scenes) > 0 {
		w.route(p, w.strata[scenes[0].stratum], &w.casts[scenes[0].stratum], scenes[0].view)
	}
}

// playThenRoute plays the first scene, whose plan is ready, and leaves the plan of the second in its place.
func (w *worker) playThenRoute(ctx context.Context, scenes []scene, outcomes []float64) error {
	c := &w.casts[scenes[0].stratum]
	if !w.opts.Pipeline {
		defer w.routeScene(&w.plans[0], scenes[1:])
		return w.run.play(ctx, w.Estimator, c, &w.plans[0], outcomes)
	}
	var routing sync.WaitGroup
	routing.Go(func() { w.routeScene(&w.plans[1], scenes[1:]) })
	err := w.run.play(ctx, w.Estimator, c, &w.plans[0], outcomes)
	routing.Wait()
	w.plans[0], w.plans[1] = w.plans[1], w.plans[0]
	return err
}

func (w *worker) measure(outcomes [][]float64, out Samples, column int) {
	for scope := range w.scopes {
		w.short, w.long = w.short[:0], w.long[:0]
		for i, s := range w.strata {
			c, weight := &w.casts[i], 1/s.share
			for _, f := range c.members[scope] {
				if outcome := (weighted{outcomes[i][f], weight}); c.flows[f].short() {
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
