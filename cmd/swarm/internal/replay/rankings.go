package replay

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/symmetry"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/rank"
	"github.com/swarm-rank/swarm/schemas"
)

// maskFrom is the fewest switches for which symmetry is used. A smaller fabric is quick to rank as production would.
const maskFrom = 64

// rankings ranks each distinct question once. Call it from one goroutine.
type rankings struct {
	catalog schemas.Catalog
	options ranking.Options
	known   *lru.Cache[string, answer]
	// masks is nil unless questions that differ only by a symmetry of the fabric count as one.
	masks *lru.Cache[string, *symmetry.Mask]
}

// An answer waits for a ranking. Its error is the context's, or says why the question cannot be ranked.
type answer func() (*ranking.Result, error)

func newRankings(catalog schemas.Catalog, options ranking.Options, symmetric bool) *rankings {
	r := &rankings{catalog: catalog, options: options, known: newLRU[answer](512)}
	if symmetric {
		r.masks = newLRU[*symmetry.Mask](8)
	}
	return r
}

// rank stands for the rank stage.
func (r *rankings) rank(ctx context.Context, job schemas.Job) (schemas.Ranking, error) {
	await, err := r.start(ctx, job.Topology, job.Traffic, rank.Incident(job), r.options)
	if err != nil {
		return schemas.Ranking{}, err
	}
	result, err := await()
	if err != nil {
		return schemas.Ranking{Job: job, Error: err.Error()}, ctx.Err()
	}
	return schemas.Ranking{Job: job, Result: result}, nil
}

// start begins to rank an incident, unless that has been done.
func (r *rankings) start(ctx context.Context, topologyHash, trafficHash string, incident ranking.Incident, options ranking.Options) (answer, error) {
	topo, profile, err := lookUp(ctx, r.catalog, topologyHash, trafficHash)
	if err != nil {
		return nil, err
	}
	var question *symmetry.Question
	if r.masks != nil && topo.NumSwitches() >= maskFrom && len(profile.Pairs) == 0 {
		topo, incident, question = r.mask(topo, incident)
	}
	text, err := json.Marshal([]any{topo.Hash(), trafficHash, incident, options.Precision})
	if err != nil {
		return nil, err
	}
	key := fmt.Sprintf("%x", sha256.Sum256(text))
	await, known := r.known.Get(key)
	if !known {
		await = sync.OnceValues(func() (*ranking.Result, error) { return ranking.Rank(ctx, topo, profile, incident, options) })
		r.known.Add(key, await)
		go await() //nolint:errcheck // the caller gets the same answer
	}
	if question == nil {
		return await, nil
	}
	return func() (*ranking.Result, error) {
		result, err := await()
		if err != nil {
			return nil, errors.New(question.Reveal(err.Error()))
		}
		return question.Answer(result)
	}, nil
}

// mask returns what it was given, and no question, if that cannot be masked.
func (r *rankings) mask(topo *fabric.Topology, incident ranking.Incident) (*fabric.Topology, ranking.Incident, *symmetry.Question) {
	key := topo.Hash()
	for _, f := range incident.Failures {
		key += f.Key()
	}
	mask, known := r.masks.Get(key)
	if !known {
		mask = symmetry.New(topo, incident.Failures)
		r.masks.Add(key, mask)
	}
	if mask != nil {
		if question, err := mask.Ask(incident); err == nil {
			return mask.Topology, question.Incident, question
		}
	}
	return topo, incident, nil
}
