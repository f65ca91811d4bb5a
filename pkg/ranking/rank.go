// Package ranking ranks the mitigations of an incident by their estimated effect on flows.
//
// A Playbook turns failures into candidates, pkg/clp samples each candidate's
// metrics, and a Comparator orders them. Rank does all three.
package ranking

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking/internal/race"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// Rank orders an incident's candidates, best first. It stops with ctx's error if ctx ends.
// If ctx carries an OpenTelemetry span, each ranked candidate gets a span under it.
func Rank(ctx context.Context, topo *fabric.Topology, profile *traffic.Profile, incident Incident, options Options) (*Result, error) {
	r, err := newRanker(topo, profile, incident, options)
	if err != nil {
		return nil, err
	}
	final := r.newTrial(r.incident.Failures, r.finalSites())
	if len(r.incident.Candidates) == 0 {
		if err := r.nominate(ctx, final); err != nil {
			return nil, err
		}
	}
	for _, c := range slices.Concat(r.incident.Candidates, r.incident.Also) {
		final.list(c)
	}
	field, err := final.decide(ctx)
	if err != nil {
		return nil, err
	}
	result := final.report(field)
	final.trace(ctx, result)
	r.progress.reach(1)
	return result, nil
}

// A ranker is one call of Rank.
type ranker struct {
	topo       *fabric.Topology
	demand     *traffic.Demand
	incident   Incident
	options    Options
	comparator Comparator
	playbook   Playbook
	metrics    []clp.Metric

	pinned, standing set
	inForce          set // what is pinned too

	cache      *Cache
	inputs     digest // all that samples depend on, but for the sites and the state
	deadline   time.Time
	late       bool
	progress   progress
	considered map[string]bool
	forbidden  []Refusal // remedies that the playbook offered in vain
}

func newRanker(topo *fabric.Topology, profile *traffic.Profile, incident Incident, options Options) (r *ranker, err error) {
	if err := options.Check(); err != nil {
		return nil, err
	}
	options = options.resolved()
	r = &ranker{topo: topo, options: options, considered: map[string]bool{}, progress: progress{tell: options.Progress}}
	if options.Deadline > 0 {
		r.deadline = time.Now().Add(options.Deadline.Std())
	}
	if r.incident, err = incident.Canonical(topo); err != nil {
		return nil, err
	}
	if r.demand, err = traffic.Bind(profile, topo); err != nil {
		return nil, err
	}
	slices.SortFunc(r.incident.Failures, byKey)
	r.pinned, r.standing, r.inForce = r.incident.Pinned, r.incident.Standing(topo), union(r.incident.InForce, r.incident.Pinned)
	r.comparator, _ = options.comparator() // Check has passed it
	r.playbook, r.metrics = cmp.Or[Playbook](options.CustomPlaybook, options.Playbook), metricsOf(r.comparator, options.Metrics)
	if r.cache = options.Cache; r.cache == nil {
		r.cache = NewCache()
	} else {
		r.inputs = digestOf(topo.Hash(), profile.Hash(), options.Seed, options.RoutingSamples, options.Simulator, r.metrics)
	}
	return r, nil
}

// metricsOf lists the paper's three metrics, and then the others that are wanted.
func metricsOf(comparator Comparator, more []clp.Metric) []clp.Metric {
	more = slices.Clone(more)
	for _, c := range comparator.Criteria {
		more = append(more, c.Metrics...)
	}
	metrics := slices.Clone(paperMetrics)
	for _, m := range more {
		if !slices.Contains(metrics, m) {
			metrics = append(metrics, m)
		}
	}
	return metrics
}

var paperMetrics = []clp.Metric{clp.FCTP99, clp.ThroughputP1, clp.ThroughputAvg}

// sites lists the lower switches of some failures.
func (r *ranker) sites(failures []fabric.Failure) (sites []fabric.Node) {
	for _, f := range everywhere(failures) {
		sites = append(sites, r.site(f.Place))
	}
	slices.Sort(sites)
	return slices.Compact(sites)
}

// finalSites adds to the failures' sites those where a listed candidate acts far from any failure,
// which would otherwise be lost in the fabric-wide figures.
func (r *ranker) finalSites() []fabric.Node {
	sites := r.sites(r.incident.Failures)
	for _, c := range slices.Concat(r.incident.Candidates, r.incident.Also) {
		for _, m := range set(c.Mitigations).without(r.pinned) {
			if !isWCMP(m) && !relatesToAny(r.topo, m, r.incident.Failures) {
				sites = append(sites, r.site(m.Place))
			}
		}
	}
	slices.Sort(sites)
	return slices.Compact(sites)
}

// decide races the final trial's entrants. It returns nil if there are none.
func (t *trial) decide(ctx context.Context) (*race.Field, error) {
	if len(t.entrants) == 0 {
		return nil, nil
	}
	if t.standingEntrant() < 0 {
		if net, _ := t.admit(t.standing); net != nil {
			t.entrants = append(t.entrants, entrant{set: t.standing, hidden: true, network: net})
		}
	}
	t.christen()
	t.progress.begin(1)
	contest, err := t.newRace(ctx, t.extendOrSkimp)
	if err != nil {
		return nil, err
	}
	if err := t.runHeats(contest); err != nil && !errors.Is(err, errLate) {
		return nil, err
	}
	field := contest.Field()
	err = t.extendOrSkimp(ctx, []*network{t.healthy}, t.healthyCount(field.Most()))
	return field, err
}

// runHeats settles the winner, and what a guard will ask next: how it compares with a standing
// set that is not ranked, and what is best without a disruptive action.
func (t *trial) runHeats(contest *race.Race) error {
	if err := contest.Extend(race.Everyone(len(t.entrants)), contest.Looks[0]); err != nil {
		return err
	}
	ranked := t.ranked()
	gentle := slices.DeleteFunc(slices.Clone(ranked), func(i int) bool { return t.adds(t.entrants[i].set, disruptive) })
	if err := contest.Run(ranked); err != nil {
		return err
	}
	order, _ := contest.Field().Order(ranked)
	if standing := t.standingEntrant(); standing >= 0 && t.entrants[standing].hidden {
		if err := contest.Run([]int{order[0], standing}); err != nil {
			return err
		}
	}
	if len(gentle) > 1 && !slices.Contains(gentle, order[0]) {
		if err := contest.Run(gentle); err != nil {
			return err
		}
	}
	if len(ranked) > 1 {
		contest.Precision = float64(t.options.Precision)
	}
	return contest.Run(ranked)
}

// extendOrSkimp is extendOnTime, except that past the deadline it still gives each network the least that a ranking needs.
func (t *trial) extendOrSkimp(ctx context.Context, networks []*network, n int) error {
	const least = 2
	fresh := slices.ContainsFunc(networks, func(net *network) bool { return net.samples == nil })
	err := t.extendOnTime(ctx, networks, n)
	if errors.Is(err, errLate) && (fresh || networks[0] == t.healthy) {
		return t.extend(ctx, networks, min(n, least))
	}
	return err
}

// ranked lists the entrants that are not hidden.
func (t *trial) ranked() []int {
	return slices.DeleteFunc(race.Everyone(len(t.entrants)), func(i int) bool { return t.entrants[i].hidden })
}
