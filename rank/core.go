package rank

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"

	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/schemas"
)

// Rank ranks a job. One that cannot be ranked still gets a Ranking, with the reason, so that its revision has an action.
// An error is the catalog's or the context's.
func Rank(ctx context.Context, catalog schemas.Catalog, job schemas.Job, options ranking.Options) (schemas.Ranking, error) {
	topo, err := catalog.Topology(ctx, job.Topology)
	if err != nil {
		return schemas.Ranking{}, err
	}
	profile, err := catalog.Traffic(ctx, job.Traffic)
	if err != nil {
		return schemas.Ranking{}, err
	}
	result, err := ranking.Rank(ctx, topo, profile, Incident(job), options)
	switch {
	case ctx.Err() != nil:
		return schemas.Ranking{}, ctx.Err()
	case err != nil:
		return schemas.Ranking{Job: job, Error: err.Error()}, nil
	}
	return schemas.Ranking{Job: job, Result: result}, nil
}

// Key is equal for two jobs if Rank gives them the same Result. Ids, revisions, times and plug-ins play no part in it.
// A Result with DeadlineHit depends on the clock, and should not be cached.
func Key(job schemas.Job, options ranking.Options) string {
	inputs := []any{ranking.ModelVersion, job.Topology, job.Traffic, Incident(job), options}
	text, err := json.Marshal(inputs)
	if err != nil { // A figure is not finite, so Rank will refuse the job.
		text = fmt.Append(nil, inputs...)
	}
	return fmt.Sprintf("%x", sha256.Sum256(text))
}

// Incident is the question that a job puts to the ranker.
func Incident(job schemas.Job) ranking.Incident {
	incident := ranking.Incident{Failures: job.Failures()}
	incident.Pinned = append(incident.Pinned, job.Operator...)
	for _, p := range job.Placements {
		switch {
		case p.Intended() && p.NoUndo:
			incident.Pinned = append(incident.Pinned, p.Mitigation)
		case p.Intended():
			incident.InForce = append(incident.InForce, p.Mitigation)
		case p.NoApply:
			incident.Forbidden = append(incident.Forbidden, p.Mitigation)
		}
	}
	return incident
}
