package publish

import (
	"fmt"
	"slices"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/schemas"
)

// paths walks the steps, from the worst that may be true now, and objects to any that cuts a rack off or takes it below
// the floor. Earlier steps of the same action count, since an actuator stops at the first that fails.
func (r *review) paths(c *candidate) *objection {
	if len(c.steps) == 0 {
		return nil
	}
	for _, down := range r.outages() {
		// An unconfirmed drain counts both ways: as lost capacity, and as a move of traffic that may not happen.
		worst, undrained := r.lostCapacity(fabric.MoveTraffic), r.lostCapacity(fabric.MoveTraffic, fabric.DrainSwitch)
		problem := r.walk(c.steps, down, worst)
		if problem == "" && len(undrained) < len(worst) {
			problem = r.walk(c.steps, down, undrained)
		}
		switch {
		case problem == "":
		case r.inDoubt():
			return object(schemas.Held{Awaits: []schemas.News{schemas.NewsConfirmation}}, "%s, counting unconfirmed capacity as lost", problem)
		default:
			return refuse("%s", problem)
		}
	}
	return nil
}

func (r *review) inDoubt() bool {
	return len(r.job.Echoes) > 0 || slices.ContainsFunc(r.job.Placements, func(p schemas.Placement) bool {
		return p.Standing != schemas.In && p.Standing != schemas.Out
	})
}

// outages lists the sets of places that may be down: the certain ones, alone or with each place of an uncertain one.
func (r *review) outages() [][]fabric.Failure {
	var certain, possible []fabric.Failure
	for _, f := range r.job.Failures() {
		if f.Kind == fabric.Down && len(f.Places) == 0 {
			certain = append(certain, f)
		}
		for _, s := range f.Places {
			if f.Kind == fabric.Down {
				possible = append(possible, fabric.Failure{Kind: fabric.Down, Place: s.Place})
			}
		}
	}
	sets := [][]fabric.Failure{certain}
	for _, f := range possible {
		sets = append(sets, append(slices.Clip(certain), f))
	}
	return sets
}

// lostCapacity lists all that may be in force. Kinds that would excuse a cut count only once confirmed.
func (r *review) lostCapacity(excuses ...fabric.Action) []fabric.Mitigation {
	lost := slices.Clone(r.job.Operator)
	for _, p := range r.job.Placements {
		if p.Standing == schemas.In || p.Standing != schemas.Out && !slices.Contains(excuses, p.Mitigation.Action) {
			lost = append(lost, p.Mitigation)
		}
	}
	return lost
}

// walk says what is wrong with the first unsafe step, if there is one.
func (r *review) walk(steps []schemas.Step, down []fabric.Failure, set []fabric.Mitigation) string {
	given := r.overlay(down, r.job.Operator) // What this cuts off is not our doing.
	for _, place := range r.job.Echoes {
		down = append(slices.Clip(down), fabric.Failure{Kind: fabric.Down, Place: place})
	}
	set = slices.Clone(set)
	before := r.overlay(down, set)
	for _, step := range steps {
		m := step.Mitigation()
		set = slices.DeleteFunc(set, func(other fabric.Mitigation) bool { return other.Key() == m.Key() })
		if step.Applies() {
			set = append(set, m)
		}
		after := r.overlay(down, set)
		if problem := r.harm(step, given, before, after, set); problem != "" {
			return fmt.Sprintf("%s %s %s", step.Action, step.Place, problem)
		}
		before = after
	}
	return ""
}

// harm says what a step does wrong. One that takes capacity out must leave every rack connected, even if the cut may
// be there already: that may be only in the worst case, while the step's own harm is certain.
func (r *review) harm(step schemas.Step, given, before, after *fabric.State, set []fabric.Mitigation) string {
	switch step.Action {
	case fabric.DisableLink, fabric.DrainSwitch:
		if cut := r.demand.CutOff(given, after); cut != "" {
			return cut
		}
		return r.belowFloor(before, after, set)
	case fabric.MoveTraffic, schemas.ReturnTraffic, schemas.UndrainSwitch:
		if r.demand.CutOff(given, before) == "" {
			return r.demand.CutOff(given, after)
		}
	}
	return ""
}

func (r *review) belowFloor(before, after *fabric.State, set []fabric.Mitigation) string {
	had, has := before.PathsLeft(), after.PathsLeft()
	for _, rack := range r.topo.Racks() {
		for _, sw := range rack.Switches {
			name := r.topo.NodeName(sw)
			drains := func(m fabric.Mitigation) bool { return m.Action == fabric.DrainSwitch && m.Switch == name }
			if has[sw] < had[sw] && (has[sw] == 0 || has[sw] < float64(r.MinPaths)-1e-9) && !slices.ContainsFunc(set, drains) {
				return fmt.Sprintf("leaves %s %.3g%% of its paths, under the floor of %s", name, 100*has[sw], r.MinPaths)
			}
		}
	}
	return ""
}

// overlay applies what the fold and the ranker have both checked against this topology.
func (r *review) overlay(failures []fabric.Failure, set []fabric.Mitigation) *fabric.State {
	state, err := r.topo.Apply(failures, set)
	if err != nil {
		panic(fmt.Errorf("a checked job does not fit its topology: %w", err))
	}
	return state
}
