package ranking

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

// A choice is what may be done about a failure at one place, WCMP aside.
type choice struct {
	failure fabric.Failure
	site    fabric.Node
	// remedies are alternatives, the likeliest first. Taking none is open too.
	remedies []fabric.Mitigation
	reweighs bool
}

// choices asks the playbook about each place of each failure, and adds what is in force there.
// It puts the worst failures first.
func (r *ranker) choices(failures []fabric.Failure) (choices []choice, _ error) {
	for _, f := range everywhere(failures) {
		c := choice{failure: f, site: r.site(f.Place)}
		inForce := r.standing.filter(func(m fabric.Mitigation) bool { return m.Action != fabric.WCMP && Relates(r.topo, m, f) })
		for _, m := range slices.Concat(r.playbook.Remedies(r.topo, f), inForce) {
			m, err := r.topo.CheckMitigation(m)
			if err != nil {
				return nil, fmt.Errorf("the playbook's remedy when %s: %w", f, err)
			}
			r.offer(&c, m)
		}
		choices = append(choices, c)
	}
	slices.SortStableFunc(choices, func(a, b choice) int { return cmp.Compare(b.failure.DropRate, a.failure.DropRate) })
	return choices, nil
}

func (r *ranker) offer(c *choice, m fabric.Mitigation) {
	offered := union(c.remedies).has(m)
	switch {
	case offered || r.pinned.has(m):
	case r.forbids(m):
		r.forbidden = append(r.forbidden, Refusal{m.String(), r.breach(union(r.pinned, set{m}))})
	case m.Action == fabric.WCMP && len(m.Weights) == 0:
		c.reweighs = true
	default:
		c.remedies = append(c.remedies, m)
	}
}

// standingFor is what is pinned, and what else of the standing set is there for some choices.
func (r *ranker) standingFor(choices []choice) set {
	return union(r.pinned, r.standing.filter(func(m fabric.Mitigation) bool { return relatesToAny(r.topo, m, failuresOf(choices)) }))
}

func failuresOf(choices []choice) (failures []fabric.Failure) {
	for _, c := range choices {
		failures = append(failures, c.failure)
	}
	return failures
}

// site is the lower switch of a checked place.
func (r *ranker) site(p fabric.Place) fabric.Node { return r.find(p).Switch }

func (r *ranker) find(p fabric.Place) fabric.Target {
	at, err := r.topo.Find(p)
	if err != nil {
		panic(err) // every place here is canonical
	}
	return at
}

// forbids reports whether m would be a forbidden addition.
func (r *ranker) forbids(m fabric.Mitigation) bool {
	forbidden := set(r.incident.Forbidden)
	return !r.inForce.has(m) && (forbidden.has(m) || forbidden.has(fabric.Mitigation{Action: m.Action}))
}

// breach says which of the incident's limits a set breaks, or "".
func (r *ranker) breach(s set) string {
	if undone := r.pinned.without(s); len(undone) > 0 {
		return fmt.Sprintf("undoes %s, which is pinned", undone[0])
	}
	if i := slices.IndexFunc(s, r.forbids); i >= 0 {
		return fmt.Sprintf("adds %s, which is forbidden", s[i])
	}
	return ""
}

// A plan takes one remedy or none for each of some choices: an index into its remedies, or untouched.
type plan []int

const untouched = -1

func (p plan) with(choice, remedy int) plan {
	p = slices.Clone(p)
	p[choice] = remedy
	return p
}

func (p plan) set(choices []choice) (s set) {
	for i, remedy := range p {
		if remedy != untouched {
			s = append(s, choices[i].remedies[remedy])
		}
	}
	return union(s)
}

// everyPlan lists all combinations, or nothing if there are more than limit.
func everyPlan(choices []choice, limit int) []plan {
	plans := []plan{slices.Repeat(plan{untouched}, len(choices))}
	for i, c := range choices {
		if len(plans)*(len(c.remedies)+1) > limit {
			return nil
		}
		for _, p := range plans {
			for remedy := range c.remedies {
				plans = append(plans, p.with(i, remedy))
			}
		}
	}
	return plans
}

// worstFirst lists the plans that give their likeliest remedy to no failure, to the worst, to the two worst, and so on.
func worstFirst(choices []choice) []plan {
	plans := []plan{slices.Repeat(plan{untouched}, len(choices))}
	for i, c := range choices {
		if len(c.remedies) > 0 {
			plans = append(plans, plans[len(plans)-1].with(i, 0))
		}
	}
	return plans
}

// neighbours lists the plans that differ from p in one choice.
func (p plan) neighbours(choices []choice) (plans []plan) {
	for i, c := range choices {
		for remedy := untouched; remedy < len(c.remedies); remedy++ {
			if remedy != p[i] {
				plans = append(plans, p.with(i, remedy))
			}
		}
	}
	return plans
}

// planOf finds the remedies that a set takes.
func planOf(s set, choices []choice) (p plan) {
	for _, c := range choices {
		p = append(p, slices.IndexFunc(c.remedies, s.has))
	}
	return p
}

// groups splits failures into those that are coupled: in one pod, or one on a switch and another on its link.
func (r *ranker) groups(failures []fabric.Failure) (groups [][]fabric.Failure) {
	for _, f := range failures {
		var joined []fabric.Failure
		groups = slices.DeleteFunc(groups, func(group []fabric.Failure) bool {
			near := slices.ContainsFunc(group, func(g fabric.Failure) bool { return r.coupled(f, g) })
			if near {
				joined = append(joined, group...)
			}
			return near
		})
		groups = append(groups, append(joined, f))
	}
	return groups
}

func (r *ranker) coupled(f, g fabric.Failure) bool {
	for _, a := range suspects(f) {
		for _, b := range suspects(g) {
			pod := r.topo.Pod(r.site(a.Place))
			if pod >= 0 && pod == r.topo.Pod(r.site(b.Place)) || touch(r.topo, a.Place, b.Place) {
				return true
			}
		}
	}
	return false
}
