package rank_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/internal/store"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/rank"
	"github.com/swarm-rank/swarm/schemas"
)

var lossyLink = fabric.Place{Link: []string{"C0", "B1"}}

func lossyJob(t *testing.T, catalog *store.Memory) schemas.Job {
	topo, err := fabric.Load("../testenv/truth/paper/topology.yaml")
	profile, profileErr := traffic.Load("../testenv/truth/paper/traffic.yaml")
	if err != nil || profileErr != nil {
		t.Fatal(err, profileErr)
	}
	return schemas.Job{
		Topology: catalog.AddTopology(topo), Traffic: catalog.AddTraffic(profile),
		Faults: []schemas.Fault{{Failure: fabric.Failure{Kind: fabric.Loss, Place: lossyLink, DropRate: 0.05}}},
	}
}

func TestTheKeyFollowsWhatCanChangeTheResultAndNothingElse(t *testing.T) {
	var catalog store.Memory
	disable := fabric.Mitigation{Action: fabric.DisableLink, Place: lossyLink}
	placed := func(p schemas.Placement) func(*schemas.Job, *ranking.Options) {
		p.Mitigation = disable
		return func(j *schemas.Job, _ *ranking.Options) { j.Placements = []schemas.Placement{p} }
	}
	for name, c := range map[string]struct {
		change func(*schemas.Job, *ranking.Options)
		same   bool
	}{
		"revision": {func(j *schemas.Job, _ *ranking.Options) {
			j.Revision, j.Fabric, j.Incidents = 9, "other", []string{"B"}
		}, true},
		"times":     {func(j *schemas.Job, _ *ranking.Options) { j.Time, j.Faults[0].Seen = time.Now(), time.Now() }, true},
		"history":   {placed(schemas.Placement{Standing: schemas.Out}), true},
		"drop rate": {func(j *schemas.Job, _ *ranking.Options) { j.Faults[0].Failure.DropRate = 0.06 }, false},
		"traffic":   {func(j *schemas.Job, _ *ranking.Options) { j.Traffic = "other" }, false},
		"seed":      {func(_ *schemas.Job, o *ranking.Options) { o.Seed++ }, false},
		"operator":  {func(j *schemas.Job, _ *ranking.Options) { j.Operator = []fabric.Mitigation{disable} }, false},
		"in force":  {placed(schemas.Placement{Standing: schemas.Applying}), false},
		"barred":    {placed(schemas.Placement{Standing: schemas.Out, NoApply: true}), false},
	} {
		job, options := lossyJob(t, &catalog), ranking.DefaultOptions()
		before := rank.Key(job, options)
		if c.change(&job, &options); (rank.Key(job, options) == before) != c.same {
			t.Errorf("%s: the key should be the same: %v", name, c.same)
		}
	}
}

func TestAJobThatCannotBeRankedGetsTheReasonButACancelledOneDoesNot(t *testing.T) {
	var catalog store.Memory
	job := lossyJob(t, &catalog)
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := rank.Rank(cancelled, &catalog, job, ranking.DefaultOptions()); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled job gave %v", err)
	}
	job.Faults[0].Failure.Link = []string{"C0", "Z9"}
	if ranked, err := rank.Rank(t.Context(), &catalog, job, ranking.DefaultOptions()); err != nil || !strings.Contains(ranked.Error, "Z9") {
		t.Errorf("got %+v, %v", ranked, err)
	}
}
