package ranking

import (
	"context"
	"errors"
	"slices"

	"github.com/swarm-rank/swarm/pkg/ranking/internal/race"
)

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
	if err := t.runHeat(contest, t.ranked()); err != nil {
		return err
	}
	winner := contest.Field().Winner(t.ranked())
	if standing := t.standingEntrant(); standing >= 0 && t.entrants[standing].hidden {
		if err := contest.Run([]int{winner, standing}); err != nil {
			return err
		}
	}
	gentle := slices.DeleteFunc(t.ranked(), func(i int) bool { return t.adds(t.entrants[i].set, disruptive) })
	if len(gentle) > 1 && !slices.Contains(gentle, winner) {
		if err := t.runHeat(contest, gentle); err != nil {
			return err
		}
	}
	if len(t.ranked()) > 1 {
		// The winner is settled by now, and a sample costs in proportion to the sites.
		contest.Precision, contest.Enough = float64(t.options.Precision), t.options.budget()/max(1, len(t.sites))
	}
	return t.runHeat(contest, t.ranked())
}

// runHeat races some entrants. The search's runners-up have lost once already, so they are only reserves.
func (t *trial) runHeat(contest *race.Race, among []int) error {
	var fresh, reserves []int
	for _, i := range among {
		if t.reservesFrom > 0 && i >= t.reservesFrom && !t.entrants[i].listed {
			reserves = append(reserves, i)
		} else {
			fresh = append(fresh, i)
		}
	}
	return contest.RunWithReserves(fresh, reserves)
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
