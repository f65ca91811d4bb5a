package ranking

import (
	"context"
	"errors"
	"slices"

	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking/internal/race"
)

// A trial races some candidates under some failures, judged around some sites.
type trial struct {
	*ranker
	worlds []world
	sites  []fabric.Node

	applied  map[string][]*fabric.State // by set
	networks map[string]*network        // by the keys of their states
	entrants []entrant
	// reservesFrom, if above 0, is where the search's runners-up begin among the entrants that it offered.
	reservesFrom int
	// refusals are of the playbook's sets, and listedRefusals of the incident's.
	refusals, listedRefusals []Refusal

	estimator *clp.Estimator // built when first needed
	healthy   *network
}

// errLate says that the deadline has passed.
var errLate = errors.New("the deadline has passed")

const (
	// firstLook is the samples that every candidate gets. With fewer, Student's intervals are too wide to drop any.
	firstLook = 4
	// healthySamples is enough for a figure that decides nothing by itself.
	healthySamples = 8
	// A search only nominates. Its verdicts are 90% sure where the final trial's
	// are 99%, and a call that is still close after a third of the budget is left to the means.
	searchBoldness, searchThrift = 10, 3
)

func (r *ranker) newTrial(failures []fabric.Failure, sites []fabric.Node) *trial {
	return &trial{
		ranker: r, worlds: worldsOf(failures, r.options.Seed), sites: sites,
		applied: map[string][]*fabric.State{}, networks: map[string]*network{},
		healthy: &network{states: []*fabric.State{r.topo.Healthy()}},
	}
}

// rankSets races the entrants for a search, and returns their sets, best first.
func (t *trial) rankSets(ctx context.Context) (sets []set, _ error) {
	order := race.Everyone(len(t.entrants))
	if len(order) > 1 {
		contest, err := t.newRace(ctx, t.extendOnTime)
		if err != nil {
			return nil, err
		}
		contest.Boldness, contest.Enough = searchBoldness, t.options.budget()/searchThrift
		if err := contest.Run(order); err != nil {
			return nil, err
		}
		order, _ = contest.Field().Order(order)
	}
	for _, i := range order {
		sets = append(sets, t.entrants[i].set)
	}
	return sets, nil
}

// An extender brings some networks up to n traffic samples.
type extender func(ctx context.Context, networks []*network, n int) error

// newRace sets the entrants up as runners. Those that give one network share its samples.
func (t *trial) newRace(ctx context.Context, extend extender) (_ *race.Race, err error) {
	if t.estimator == nil {
		if t.estimator, err = clp.New(t.demand, t.sites, t.options.estimator(t.metrics)); err != nil {
			return nil, err
		}
	}
	contest := &race.Race{Rules: t.rules()}
	if t.comparator.readsHealthy() {
		if err := extend(ctx, []*network{t.healthy}, t.healthyCount(t.options.budget())); err != nil {
			return nil, err
		}
		contest.Healthy = t.healthy.byTraffic
	}
	for i, preference := range t.preferences() {
		contest.Runners = append(contest.Runners, race.Runner{Samples: t.entrants[i].byTraffic, Preference: preference})
	}
	contest.Extend = func(runners []int, n int) error {
		var networks []*network
		for _, i := range runners {
			if !slices.Contains(networks, t.entrants[i].network) {
				networks = append(networks, t.entrants[i].network)
			}
		}
		err := extend(ctx, networks, n)
		for i, e := range t.entrants {
			contest.Runners[i].Samples = e.byTraffic
		}
		return err
	}
	return contest, nil
}

func (t *trial) healthyCount(most int) int {
	if t.options.Racing || !t.comparator.readsHealthy() {
		return min(most, healthySamples)
	}
	return most
}

func (t *trial) rules() race.Rules {
	rules := race.Rules{Confidence: float64(t.options.Confidence), Looks: []int{t.options.budget()}}
	if t.options.Racing {
		rules.Looks = race.Looks(firstLook, t.options.budget())
	}
	for _, c := range t.comparator.Criteria {
		criterion := race.Criterion{Value: c.Value, Higher: c.HigherIsBetter, Tie: c.Tie, TiesInNoise: c.TiesInNoise}
		for _, m := range c.Metrics {
			criterion.Metrics = append(criterion.Metrics, slices.Index(t.metrics, m))
		}
		rules.Criteria = append(rules.Criteria, criterion)
	}
	for _, level := range []clp.Level{clp.Fabric, clp.Pod, clp.Switch} {
		var scopes []int
		for i, scope := range t.estimator.Scopes() {
			if scope.Level == level {
				scopes = append(scopes, i)
			}
		}
		if len(scopes) > 0 {
			rules.Levels = append(rules.Levels, scopes)
		}
	}
	return rules
}
