package publish

import (
	"context"
	"time"

	"github.com/google/uuid"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/schemas"
)

// maxListed bounds the entries and refusals of an action, so that it fits a Kafka record.
const maxListed = 64

// review is one ranking before the guards.
type review struct {
	Guards
	job     *schemas.Job
	result  *ranking.Result
	now     time.Time
	topo    *fabric.Topology
	profile *traffic.Profile
	demand  *traffic.Demand
}

// Propose guards a ranking as of now, and returns the event that proposes its action. Every ranking gets one, and equal
// arguments give an equal one. An error is the catalog's.
func Propose(ctx context.Context, catalog schemas.Catalog, ranked schemas.Ranking, policy Policy, now time.Time, traceID string) (schemas.Event, error) {
	r, err := newReview(ctx, catalog, ranked.Job, policy.Guards, now)
	if err != nil {
		return schemas.Event{}, err
	}
	action := r.blankAction()
	action.Audit.TraceID = traceID
	if r.result = ranked.Result; r.result != nil {
		r.describeRanking(action)
	}
	if problem := r.unusable(ranked); problem != "" {
		action.Reason = "The fabric could not be ranked, so nothing is changed: " + problem
		action.Held = &schemas.Held{Awaits: []schemas.News{schemas.NewsProfile}}
	} else {
		r.decide(action)
	}
	if policy.Mode != schemas.Execute {
		action.Mode, action.Held = schemas.Advise, nil
		action.Guards = append(action.Guards, schemas.Verdict{Guard: "mode", Candidate: action.Chosen, Reason: "swarm runs in advise mode"})
	}
	return proposal(action), nil
}

// Impose returns the event that proposes to execute a given set of canonical mitigations, unranked and unguarded. It
// serves to play other policies through the same lifecycle. An error is the catalog's.
func Impose(ctx context.Context, catalog schemas.Catalog, job schemas.Job, choice ranking.Candidate, now time.Time) (schemas.Event, error) {
	r, err := newReview(ctx, catalog, job, DefaultPolicy().Guards, now)
	if err != nil {
		return schemas.Event{}, err
	}
	action, c := r.blankAction(), r.plan(ranking.Entry{Name: choice.Name, Mitigations: choice.Mitigations})
	action.Mode, action.Chosen, action.Desired, action.Steps = schemas.Execute, c.Name, c.desired, c.steps
	action.Reason = "Imposed without ranking or guards."
	return proposal(action), nil
}

func newReview(ctx context.Context, catalog schemas.Catalog, job schemas.Job, guards Guards, now time.Time) (r *review, err error) {
	r = &review{Guards: guards, job: &job, now: now.UTC()}
	if r.topo, err = catalog.Topology(ctx, job.Topology); err != nil {
		return nil, err
	}
	r.profile, err = catalog.Traffic(ctx, job.Traffic)
	return r, err
}

// unusable says why the guards cannot judge a ranking, or binds its traffic and says nothing.
func (r *review) unusable(ranked schemas.Ranking) string {
	if ranked.Result == nil {
		return ranked.Error
	}
	asked := ranking.Incident{Failures: r.job.Failures(), InForce: r.lostCapacity()}
	for _, place := range r.job.Echoes {
		if _, err := r.topo.Find(place); err != nil {
			return err.Error()
		}
	}
	for _, entry := range r.result.Ranking {
		asked.InForce = append(asked.InForce, entry.Mitigations...)
	}
	_, err := asked.Canonical(r.topo)
	if err == nil {
		r.demand, err = traffic.Bind(r.profile, r.topo)
	}
	if err != nil {
		return err.Error()
	}
	return ""
}

// blankAction advises to change nothing.
func (r *review) blankAction() *schemas.Action {
	job, id := r.job, schemas.ActionID(r.job.Fabric, r.job.Revision)
	return &schemas.Action{
		ID: id, MessageUUID: uuid.NewSHA1(uuid.NameSpaceURL, []byte("swarm:"+id+"@"+job.Time.UTC().Format(time.RFC3339Nano))).String(),
		Fabric: job.Fabric, Revision: job.Revision, Cause: job.Cause, Trigger: job.Trigger,
		Incidents: append([]string{}, job.Incidents...), Gone: job.Gone,
		Mode: schemas.Advise, Time: r.now, Expires: r.expiry(),
		Failures: job.Failures(), InForce: job.InForce(), Desired: job.InForce(), Steps: []schemas.Step{},
		Ranking: []ranking.Entry{}, Refused: []ranking.Refusal{}, Guards: []schemas.Verdict{},
		Audit: schemas.Audit{Topology: job.Topology, Traffic: job.Traffic, ModelVersion: ranking.ModelVersion},
	}
}

// expiry keeps an action from being started inside a maintenance window that is about to open.
func (r *review) expiry() time.Time {
	expires := r.now.Add(r.ExpiresAfter.Std())
	for _, w := range r.windows() {
		if w.From.After(r.now) && w.From.Before(expires) {
			expires = w.From
		}
	}
	return expires
}

func (r *review) describeRanking(action *schemas.Action) {
	result := r.result
	for i, entry := range result.Ranking {
		if i < maxListed || entry.Standing {
			action.Ranking = append(action.Ranking, entry)
		}
	}
	action.Refused = append(action.Refused, result.Refused[:min(len(result.Refused), maxListed)]...)
	action.Healthy = &result.Healthy
	action.Audit.ModelVersion, action.Audit.Comparator, action.Audit.Seed = result.ModelVersion, result.Comparator, result.Seed
}

func proposal(action *schemas.Action) schemas.Event {
	return schemas.Event{Fabric: action.Fabric, Time: action.Time, Kind: schemas.EventProposal, Proposal: action}
}
