//go:build unix

package main

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/swarm-rank/swarm/testenv/internal/rig"
)

// fault does harm and heals it again. It returns what shows that it took effect, and fails if nothing does.
type fault struct {
	name    string
	inflict func(context.Context, *run) (evidence string, err error)
	// needs lists what no other fault may touch meanwhile. Faults with nothing in common overlap.
	needs []string
}

func allFaults() []fault {
	// A worker refuses to start while Kafka or Redis is out of reach.
	noRestarts := func(more ...string) []string { return slices.Concat(rig.Stages, more) }
	all := []fault{
		{"restart-cleanly", restartCleanly, noRestarts()},
		{"rebalance", rebalanceWhileRanking, []string{"rank"}},
		{"kill-leader", killLeader, []string{"brokers"}},
		{"cut-kafka", cutKafka, noRestarts("network")},
		{"delay", delayAll, []string{"network"}},
		{"restart-redis", restartRedis, noRestarts()},
		{"flush-redis", flushRedis, []string{"ingest", "rank"}},
		{"fail-over-redis", failOverRedis, noRestarts()},
		{"bad-records", sendBadRecords, []string{"input"}},
		{"transactions", sendTransactions, []string{"input"}},
	}
	for _, stage := range rig.Stages {
		for name, inflict := range map[string]func(context.Context, *run, string) (string, error){"kill": kill, "freeze": freeze, "rewind": rewind} {
			all = append(all, fault{name + "-" + stage, func(ctx context.Context, r *run) (string, error) { return inflict(ctx, r, stage) }, []string{stage}})
		}
	}
	slices.SortFunc(all, func(a, b fault) int { return strings.Compare(a.name, b.name) })
	return all
}

// faultsNamed returns the faults of a comma-separated list, or all for an empty one.
func faultsNamed(list string) (named []fault, _ error) {
	all := allFaults()
	if list == "" {
		return all, nil
	}
	var names []string
	for _, f := range all {
		names = append(names, f.name)
	}
	for name := range strings.SplitSeq(list, ",") {
		i := slices.Index(names, name)
		if i < 0 {
			return nil, fmt.Errorf("no fault is called %q; there are %s", name, strings.Join(names, ", "))
		}
		named = append(named, all[i])
	}
	return named, nil
}

// schedule deals shuffled rounds of the kinds, so that each comes once before any comes twice.
func schedule(kinds []fault, count int, seed uint64) (faults []fault) {
	if count <= 0 {
		count = len(kinds)
	}
	for random := rand.New(rand.NewPCG(seed, 0)); len(faults) < count; {
		for _, i := range random.Perm(len(kinds)) {
			faults = append(faults, kinds[i])
		}
	}
	return faults[:count]
}

// overlap starts each fault as soon as what it needs is free, and returns when all have healed or one
// has failed. It looks ahead no further than a waiting kind's next turn, which keeps the rounds mixed.
func overlap(faults []fault, inflict func(index int) error) (failed error) {
	type result struct {
		needs []string
		err   error
	}
	results, started := make(chan result), make([]bool, len(faults))
	var busy []string
	for running := 0; ; running-- {
		passed := map[string]bool{}
		for i, f := range faults {
			if failed != nil || passed[f.name] {
				break
			}
			if started[i] {
				continue
			}
			if slices.ContainsFunc(f.needs, func(need string) bool { return slices.Contains(busy, need) }) {
				passed[f.name] = true
				continue
			}
			started[i], busy, running = true, append(busy, f.needs...), running+1
			go func() { results <- result{f.needs, inflict(i)} }()
		}
		if running == 0 {
			return failed
		}
		done := <-results
		busy = slices.DeleteFunc(busy, func(need string) bool { return slices.Contains(done.needs, need) })
		failed = cmp.Or(failed, done.err)
	}
}
