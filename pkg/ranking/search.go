package ranking

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

// planLimit is the most combinations of remedies that are tried one by one.
func (r *ranker) planLimit() int {
	if r.options.Reference {
		return 243 // five failures with two remedies each
	}
	return 12
}

// nominate enters the playbook's candidates in the final trial: all of them if
// they are few, and otherwise the best that a search finds and some fallbacks.
func (r *ranker) nominate(ctx context.Context, final *trial) error {
	choices, err := r.choices(r.incident.Failures)
	if err != nil {
		return err
	}
	final.offer(r.standing)
	if plans := everyPlan(choices, r.planLimit()); plans != nil {
		final.offerPlans(r.pinned, choices, plans)
		return nil
	}
	parts, err := r.search(ctx)
	if err != nil {
		return err
	}
	final.offer(r.pinned)
	final.offerCombinations(parts)
	return nil
}

// A part is the ranked alternatives for some of the failures.
type part []set

// search ranks the alternatives of each group of coupled failures apart from the
// other groups. A group is settled greedily, a switch at a time, the worst loss first.
func (r *ranker) search(ctx context.Context) (parts []part, _ error) {
	const searchShare = 0.7 // of the progress bar
	for _, group := range r.groups(r.incident.Failures) {
		// Losses that are still to come stay out of sight, where they cannot mask a remedy's gain.
		seen := slices.DeleteFunc(slices.Clone(group), func(f fabric.Failure) bool { return f.Kind == fabric.Loss })
		held := r.pinned
		for _, block := range r.blocks(group) {
			seen = slices.CompactFunc(slices.SortedFunc(slices.Values(slices.Concat(seen, block)), byKey), sameKey)
			r.progress.begin(searchShare * float64(len(block)) / float64(len(r.incident.Failures)))
			p, err := r.settle(ctx, block, seen, held)
			if err != nil {
				return nil, err
			}
			held, parts = r.merge(held, p[0]), append(parts, p)
		}
	}
	return parts, nil
}

// blocks splits a group by lower switch, the worst loss first.
func (r *ranker) blocks(group []fabric.Failure) (blocks [][]fabric.Failure) {
	slices.SortStableFunc(group, func(a, b fabric.Failure) int { return cmp.Compare(b.DropRate, a.DropRate) })
	bySite := map[fabric.Node]int{}
	for _, f := range group {
		site := r.site(suspects(f)[0].Place)
		if _, known := bySite[site]; !known {
			bySite[site], blocks = len(blocks), append(blocks, nil)
		}
		blocks[bySite[site]] = append(blocks[bySite[site]], f)
	}
	return blocks
}

// settle ranks a block's alternatives, on a fabric with the failures seen and the mitigations held.
func (r *ranker) settle(ctx context.Context, block, seen []fabric.Failure, held set) (part, error) {
	choices, err := r.choices(block)
	if err != nil {
		return nil, err
	}
	t := r.newTrial(seen, r.sites(block))
	ranked, err := t.explore(ctx, held, choices)
	if errors.Is(err, errLate) || err == nil && len(ranked) == 0 {
		return guess(choices), nil
	}
	for i := range ranked {
		ranked[i] = ranked[i].without(held)
	}
	return ranked, err
}

// guess is the part to try when there is no time to search: the more of the likeliest remedies, the better.
func guess(choices []choice) (p part) {
	for _, plan := range slices.Backward(worstFirst(choices)) {
		p = append(p, plan.set(choices))
	}
	return p
}

// explore ranks every plan or, if they are too many, those that remedy the worst failures first and then the winner's neighbours.
func (t *trial) explore(ctx context.Context, held set, choices []choice) ([]set, error) {
	if err := t.onTime(ctx); err != nil {
		return nil, err
	}
	t.offer(t.merge(held, t.standingFor(choices)))
	plans := everyPlan(choices, t.planLimit())
	if plans == nil {
		t.offerPlans(held, choices, worstFirst(choices))
		ranked, err := t.rankSets(ctx)
		if err != nil || len(ranked) == 0 {
			return nil, err
		}
		plans = planOf(ranked[0], choices).neighbours(choices)
	}
	t.offerPlans(held, choices, plans)
	return t.rankSets(ctx)
}

func (t *trial) offerPlans(held set, choices []choice, plans []plan) {
	for _, p := range plans {
		if s := union(held, p.set(choices)); t.offer(s) {
			for _, routed := range t.routings(s, choices) {
				t.offer(routed)
			}
		}
	}
}

// offerCombinations enters the best of all parts together; the same with ever fewer kinds of
// addition, for a guard to fall back on; and the best with one part's runner-up instead.
func (t *trial) offerCombinations(parts []part) {
	for _, banned := range [][]fabric.Action{nil, disruptive, {fabric.WCMP}, gentlestFirst} {
		t.offer(t.combine(parts, banned))
	}
	t.reservesFrom = len(t.entrants)
	// A sample costs in proportion to the sites, so the more of them, the fewer swaps.
	swaps := 16 / len(t.sites)
	for place := 1; place <= 2; place++ {
		for i, p := range parts {
			if place < len(p) && swaps > 0 {
				t.offer(t.combine(slices.Concat(parts[:i], []part{p[place:]}, parts[i+1:]), nil))
				swaps--
			}
		}
	}
}

// combine takes from each part its best alternative that adds no banned action and cuts no rack off.
// Checking for that takes a whole set of routes, so it goes part by part only if the best together fail.
func (t *trial) combine(parts []part, banned []fabric.Action) set {
	if all := t.gather(parts, banned, func(set) bool { return true }); t.cutOff(t.states(all)) == "" {
		return all
	}
	return t.gather(parts, banned, func(s set) bool { return t.cutOff(t.apply(s)) == "" })
}

func (t *trial) gather(parts []part, banned []fabric.Action, sound func(set) bool) set {
	all := t.pinned
	for _, p := range parts {
		for _, s := range p {
			if next := t.merge(all, s); !t.adds(s, banned) && sound(next) {
				all = next
				break
			}
		}
	}
	return all
}

var disruptive = []fabric.Action{fabric.DrainSwitch, fabric.MoveTraffic}

// adds reports whether a set has one of some actions that is not in force.
func (r *ranker) adds(s set, actions []fabric.Action) bool {
	return slices.ContainsFunc(s.without(r.inForce), func(m fabric.Mitigation) bool { return slices.Contains(actions, m.Action) })
}
