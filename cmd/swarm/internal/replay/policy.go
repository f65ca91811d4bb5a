package replay

import (
	"context"
	"fmt"
	"slices"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/baseline"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/rank"
	"github.com/swarm-rank/swarm/schemas"
)

// The policies besides the baselines.
const (
	// Ours is the production cores and guards.
	Ours = "swarm"
	// Recorded is what the log says was in force.
	Recorded = "recorded"
	// NoAction never mitigates.
	NoAction = "no-action"
)

// Policies lists every policy's name.
func Policies() []string {
	names := []string{Ours, Recorded, NoAction}
	for _, p := range baseline.All() {
		names = append(names, p.Name)
	}
	return names
}

// SelectPolicies returns Ours and the policies that some words name, in any letter case, in the order of Policies.
// A word such as corropt names a whole family, and no words name all.
func SelectPolicies(words []string) ([]string, error) {
	names := func(word, policy string) bool {
		family, _, _ := strings.Cut(policy, "-")
		return strings.EqualFold(word, policy) || strings.EqualFold(word, family)
	}
	for _, word := range words {
		if !slices.ContainsFunc(Policies(), func(policy string) bool { return names(word, policy) }) {
			if near := document.Nearest(word, Policies()); near != "" {
				return nil, fmt.Errorf("there is no policy %q; did you mean %s?", word, near)
			}
			return nil, fmt.Errorf("there is no policy %q; there are %s", word, strings.Join(Policies(), ", "))
		}
	}
	return slices.DeleteFunc(Policies(), func(policy string) bool {
		return policy != Ours && len(words) > 0 && !slices.ContainsFunc(words, func(word string) bool { return names(word, policy) })
	}), nil
}

// A chooser answers a job without ranking it.
type chooser func(context.Context, schemas.Job) (ranking.Candidate, error)

// keep changes nothing.
func keep(_ context.Context, job schemas.Job) (ranking.Candidate, error) {
	return ranking.Candidate{Name: "as is", Mitigations: job.InForce()}, nil
}

// rules answers jobs as the baselines would.
type rules struct {
	catalog schemas.Catalog
	demands *lru.Cache[string, *traffic.Demand]
}

// follow keeps what is in force where the profile does not fit the topology, as the pipeline does.
func (r rules) follow(policy baseline.Policy) chooser {
	return func(ctx context.Context, job schemas.Job) (ranking.Candidate, error) {
		demand, bound := r.demands.Get(job.Topology + job.Traffic)
		if !bound {
			topo, profile, err := lookUp(ctx, r.catalog, job.Topology, job.Traffic)
			if err != nil {
				return ranking.Candidate{}, err
			}
			if demand, err = traffic.Bind(profile, topo); err != nil {
				return keep(ctx, job)
			}
			r.demands.Add(job.Topology+job.Traffic, demand)
		}
		set, err := policy.Decide(demand, rank.Incident(job))
		return ranking.Candidate{Name: policy.Name, Mitigations: set}, err
	}
}
