package replay

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/swarm-rank/swarm/publish"
	"github.com/swarm-rank/swarm/schemas"
	"github.com/swarm-rank/swarm/testenv/loop"
)

// Reproduction compares a live run's decisions with those made again from its log.
type Reproduction struct {
	Compared int `json:"compared"`
	Same     int `json:"same"`
	// Different lists the first of the others.
	Different []Difference `json:"different"`
}

// Difference is a decision that came out otherwise than it did live.
type Difference struct {
	ID     string `json:"id"`
	Reason string `json:"reason"`
}

// reproducer folds swarm.events as the live run did, with its timers, proposals and feedback.
type reproducer struct {
	loop   *loop.Loop
	ranker loop.Ranker
	guards publish.Guards
	Reproduction
}

// fold folds an event. If that is an accepted proposal and decide is set, it returns the action that its job leads to now.
func (r *reproducer) fold(ctx context.Context, event schemas.Event, decide bool) (*schemas.Action, error) {
	r.loop.Decide = func(context.Context, schemas.Job, time.Time, string) (schemas.Event, error) { return event, nil }
	if decide && event.Proposal != nil {
		r.loop.Decide = loop.Guarded(r.loop.Catalog, r.ranker, publish.Policy{Mode: modeOf(event.Proposal), Guards: r.guards})
	}
	live, again, err := r.loop.Reproduce(ctx, event)
	if err != nil || live == nil || !decide {
		return nil, err
	}
	if again, err = asLogged(again); err != nil {
		return nil, err
	}
	if r.Compared++; reflect.DeepEqual(live, again) {
		r.Same++
	} else if len(r.Different) < maxKept {
		r.Different = append(r.Different, Difference{live.ID, explainDifference(live, again)})
	}
	return again, nil
}

// modeOf tells the mode that the live run was in. An action is also advice when another guard holds it.
func modeOf(action *schemas.Action) schemas.Mode {
	if slices.ContainsFunc(action.Guards, func(v schemas.Verdict) bool { return v.Guard == "mode" }) {
		return schemas.Advise
	}
	return schemas.Execute
}

// asLogged returns an action as it would come back from Kafka.
func asLogged(action *schemas.Action) (*schemas.Action, error) {
	data, err := schemas.Encode(action)
	if err != nil {
		return nil, err
	}
	var logged schemas.Action
	return &logged, schemas.Decode(data, &logged)
}

func explainDifference(live, again *schemas.Action) string {
	var parts []string
	compare := func(what string, was, is any) {
		if was != is {
			parts = append(parts, fmt.Sprintf("%s was %v and is %v", what, was, is))
		}
	}
	compare("the choice", live.Chosen, again.Chosen)
	compare("the mode", live.Mode, again.Mode)
	compare("the comparator", live.Audit.Comparator, again.Audit.Comparator)
	compare("the seed", live.Audit.Seed, again.Audit.Seed)
	compare("the model version", live.Audit.ModelVersion, again.Audit.ModelVersion)
	if parts == nil {
		return "the choice is the same, but not every estimate or verdict: give the live run's --config"
	}
	return strings.Join(parts, "; ")
}
