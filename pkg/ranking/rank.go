// Package ranking ranks the mitigations of an incident by their estimated effect on flows.
//
// A Playbook turns failures into candidates, pkg/clp samples each candidate's
// metrics, and a Comparator orders them. Rank does all three.
package ranking

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/fabric"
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
