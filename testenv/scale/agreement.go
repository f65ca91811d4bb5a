package main

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"

	"github.com/swarm-rank/swarm/internal/syntax/metric"
	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/testenv/internal/manual"
)

// A verdict is what the reference makes of the default's winner.
type verdict struct {
	incident   ranking.Incident
	best       string        // the reference's winner
	chosen     ranking.Entry // the default's, as the reference scores it
	same, tied bool
	// level says that it is within the tie of the reference's winner everywhere, though a third candidate may put it out.
	level    bool
	deciding ranking.Decider
	error    float64 // of the default's estimate of its winner's deciding metric
}

func (v verdict) String() string {
	choice := "the same winner"
	switch {
	case !v.same && v.tied:
		choice = fmt.Sprintf("%s, tied with %s", v.chosen.Name, v.best)
	case !v.same && v.level:
		choice = fmt.Sprintf("%s, within 10%% of %s but not of the best", v.chosen.Name, v.best)
	case !v.same:
		choice = fmt.Sprintf("%s, %.1f%% behind %s", v.chosen.Name, 100*v.chosen.Penalty, v.best)
	}
	failures := v.incident.Failures[0].String()
	if more := len(v.incident.Failures) - 1; more > 0 {
		failures += fmt.Sprintf(", %d uplinks down", more)
	}
	return fmt.Sprintf("%s | %s | %s, %s | %+.1f%%", failures, choice, metric.Label(v.deciding.Metric), v.deciding.Scope, 100*v.error)
}

// rankByReference always has seed 0. It reads the ranking from the folder of kept ones, if it is there.
func (b *bench) rankByReference(demand *traffic.Demand, inc ranking.Incident, options ranking.Options) (result *ranking.Result, _ error) {
	options.Reference, options.Seed = true, 0
	inputs, err := json.Marshal([]any{ranking.ModelVersion, demand.Topology().Hash(), demand.Profile().Hash(), inc, options})
	if err != nil {
		return nil, err
	}
	path := filepath.Join(b.kept, fmt.Sprintf("%x.json", sha256.Sum256(inputs)))
	if data, err := os.ReadFile(path); b.kept != "" && err == nil {
		err = json.Unmarshal(data, &result)
		return result, err
	}
	if result, err = ranking.Rank(b.ctx, demand.Topology(), demand.Profile(), inc, options); err != nil || b.kept == "" {
		return result, err
	}
	data, err := json.Marshal(result)
	if err != nil {
		return nil, err
	}
	return result, os.WriteFile(path, data, 0o600)
}

// judge ranks an incident both ways.
func (b *bench) judge(s size, inc ranking.Incident, options ranking.Options) (verdict, error) {
	demand, err := s.demand()
	if err != nil {
		return verdict{}, err
	}
	quick, err := ranking.Rank(b.ctx, demand.Topology(), demand.Profile(), inc, options)
	if err != nil {
		return verdict{}, err
	}
	slow, err := b.rankByReference(demand, inc, options)
	if err != nil {
		return verdict{}, err
	}
	winner := quick.Ranking[0]
	place := slices.IndexFunc(slow.Ranking, func(e ranking.Entry) bool { return reflect.DeepEqual(e.Mitigations, winner.Mitigations) })
	if place < 0 {
		return verdict{}, fmt.Errorf("the reference did not rank %s", winner.Name)
	}
	v := verdict{incident: inc, best: slow.Ranking[0].Name, chosen: slow.Ranking[place], same: place == 0}
	v.tied, v.level = v.chosen.Lost == ranking.Decider{}, withinTie(v.chosen.Impact, slow.Ranking[0].Impact)
	// Where every candidate ties, the comparator's first metric stands in.
	v.deciding = cmp.Or(slow.Decided, ranking.Decider{Scope: ranking.FabricScope, Metric: string(clp.FCTP99)})
	v.error = winner.In(v.deciding.Scope)[v.deciding.Metric].Mean/v.chosen.In(v.deciding.Scope)[v.deciding.Metric].Mean - 1
	return v, nil
}

// withinTie reports whether a is no more than 10% worse than b on any metric in any scope.
func withinTie(a, b ranking.Impact) bool {
	for _, scope := range append(slices.Clip(b.Scopes), ranking.Scope{Name: ranking.FabricScope, Metrics: b.Metrics}) {
		for name, e := range scope.Metrics {
			ratio := a.In(scope.Name)[name].Mean / e.Mean
			if lower := clp.Metric(name).LowerIsBetter(); lower && ratio > 1.1 || !lower && ratio < 0.9 {
				return false
			}
		}
	}
	return true
}

// agreementCase draws a failure's tier, kind and severity, and whether two more uplinks of its switch are down.
// Its place within the tier is fixed: the fabric is symmetric, and the reference's samples of the remedies can then be shared.
func agreementCase(seed uint64) ranking.Incident {
	random := rand.New(rand.NewPCG(seed, 0))
	uplink := []func(int) fabric.Place{
		func(i int) fabric.Place { return torLink(0, 0, i) },
		func(i int) fabric.Place { return spineLink(0, 0, i) },
	}[random.IntN(2)]
	inc := incident(randomFailure(random, uplink(0)))
	if random.IntN(3) == 0 {
		inc.Failures = append(inc.Failures, down(uplink(1)), down(uplink(2)))
	}
	return inc
}

const closeEnough = 0.05

func (b *bench) agreement() (string, error) {
	var same, tied, near int
	var errors []float64
	misses := manual.NewTable("Seed | Failure | The default chose | Deciding metric | Its error")
	options := unhurried()
	options.Cache = ranking.NewCache()
	for seed, distinct := uint64(1), map[string]bool{}; len(distinct) < b.incidents; seed++ {
		inc := agreementCase(seed)
		options.Seed, distinct[fmt.Sprint(inc.Failures)] = seed, true
		v, err := b.judge(1024, inc, options)
		if err != nil {
			return "", err
		}
		fmt.Fprintln(os.Stderr, seed, "|", v)
		errors = append(errors, math.Abs(v.error))
		same, tied, near = same+count(v.same), tied+count(v.tied && !v.same), near+count(math.Abs(v.error) <= closeEnough)
		if !v.tied || math.Abs(v.error) > closeEnough {
			misses.Row("%d | %s", seed, v)
		}
	}
	if len(errors) == 0 {
		return "", fmt.Errorf("-incidents is %d: it must be at least 1", b.incidents)
	}
	slices.Sort(errors)
	text := fmt.Sprintf("Of %d incidents, %d of them distinct, the default chose the reference's winner in **%d**, and one that the reference scores as tied with it in **%d** more.\n"+
		"The deciding metric was within 5%% in **%d**: its median error was %.1f%% and its worst %.1f%%.\n",
		len(errors), b.incidents, same, tied, near, 100*errors[len(errors)/2], 100*errors[len(errors)-1])
	if same+tied < len(errors) || near < len(errors) {
		text += "\n" + misses.String()
	}
	return text, nil
}

func count(yes bool) int {
	if yes {
		return 1
	}
	return 0
}
