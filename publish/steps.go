package publish

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/swarm-rank/swarm/internal/sets"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/schemas"
)

// Steps add capacity first, then steer traffic, and take capacity out last.
var (
	applyOrder = []fabric.Action{fabric.WCMP, fabric.MoveTraffic, fabric.DrainSwitch, fabric.DisableLink}
	stepOrder  = append([]fabric.Action{schemas.EnableLink, schemas.UndrainSwitch, schemas.ReturnTraffic, schemas.ECMP}, applyOrder...)
)

// candidate is a ranked entry, the way there, and what the guards say of it.
type candidate struct {
	ranking.Entry
	desired    []fabric.Mitigation // the entry's mitigations and the operators'
	added      []fabric.Mitigation // those that are neither in force nor on their way
	steps      []schemas.Step
	objections []*objection
}

// plan works out the steps to an entry. It never touches what operators have in force, does not repeat a step that
// awaits its answer, and settles one that was never answered.
func (r *review) plan(entry ranking.Entry) *candidate {
	c := &candidate{Entry: entry, desired: append([]fabric.Mitigation{}, r.job.Operator...), steps: []schemas.Step{}}
	for _, m := range entry.Mitigations {
		if sets.Contains(c.desired, m) {
			continue
		}
		if c.desired = append(c.desired, m); !r.placement(m).Intended() {
			c.added, c.steps = append(c.added, m), append(c.steps, r.step(m, true))
		}
	}
	for _, p := range r.job.Placements {
		if (p.Intended() || p.Standing == schemas.Unknown && !p.NoUndo) && !sets.Contains(c.desired, p.Mitigation) {
			c.steps = append(c.steps, r.step(p.Mitigation, false))
		}
	}
	slices.SortFunc(c.desired, func(a, b fabric.Mitigation) int { return cmp.Compare(a.Key(), b.Key()) })
	r.weigh(c)
	slices.SortStableFunc(c.steps, func(a, b schemas.Step) int {
		return slices.Index(stepOrder, a.Action) - slices.Index(stepOrder, b.Action)
	})
	return c
}

// placement returns what the job knows of a mitigation of ours.
func (r *review) placement(m fabric.Mitigation) schemas.Placement {
	for _, p := range r.job.Placements {
		if sets.Contains([]fabric.Mitigation{p.Mitigation}, m) {
			return p
		}
	}
	return schemas.Placement{Mitigation: m, Standing: schemas.Out}
}

func (r *review) step(m fabric.Mitigation, apply bool) schemas.Step {
	step := schemas.NewStep(m, apply)
	at, err := r.topo.Find(m.Place)
	switch {
	case err != nil: // wcmp has no place
	case at.Link != fabric.NoLink:
		near, far := r.ends(at.Link, r.topo.Link(at.Link).Ends[0])
		step.Ends = append(step.Ends, near, far)
	default:
		for _, l := range r.topo.LinksOf(at.Switch) {
			near, far := r.ends(l, at.Switch)
			step.Ends = append(step.Ends, near, far)
		}
	}
	return step
}

// ends returns a link's port on one of its nodes, then the port that faces it.
func (r *review) ends(l fabric.LinkID, node fabric.Node) (near, far schemas.End) {
	link := r.topo.Link(l)
	end := func(i int) schemas.End {
		return schemas.End{Device: r.topo.NodeName(link.Ends[i]), Port: link.Ports[i]}
	}
	if link.Ends[0] == node {
		return end(0), end(1)
	}
	return end(1), end(0)
}

// weigh gives the steps that concern weights their groups. Weights follow the failures, so a wcmp that stays in force
// gets a step too when they have moved.
func (r *review) weigh(c *candidate) {
	isWCMP := func(m fabric.Mitigation) bool { return m.Action == fabric.WCMP }
	var groups []schemas.Group
	var omitted, stepped bool
	if slices.ContainsFunc(c.desired, isWCMP) {
		groups, omitted = r.groups(c.desired)
	}
	for i, step := range c.steps {
		if isWCMP(step.Mitigation()) {
			c.steps[i].Groups, c.steps[i].GroupsOmitted, stepped = groups, omitted, true
		}
	}
	var kept, last schemas.Placement
	for _, p := range r.job.Placements {
		if isWCMP(p.Mitigation) && p.Changed.After(last.Changed) {
			last = p
		}
		if isWCMP(p.Mitigation) && p.Intended() && !p.NoApply {
			kept = p
		}
	}
	if stepped || !kept.Intended() || reflect.DeepEqual(last.Groups, groups) {
		return
	}
	step := r.step(kept.Mitigation, true)
	if step.Groups, step.GroupsOmitted = groups, omitted; r.protectedDevice(step) == "" {
		c.steps = append(c.steps, step)
	}
}
