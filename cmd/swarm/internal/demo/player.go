package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/show"
	"github.com/swarm-rank/swarm/cmd/swarm/internal/stages"
	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/ingest/fold"
	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/schemas"
	"github.com/swarm-rank/swarm/testenv/embedded"
)

const (
	pollEvery = 20 * time.Millisecond
	// patience ends a demo that has got stuck.
	patience = 10 * time.Minute
)

// Run tells the story on services of its own, and returns when it ends.
func Run(ctx context.Context, out io.Writer, options ranking.Options) error {
	story, err := loadStory()
	if err != nil {
		return err
	}
	services, err := embedded.Start(embedded.Options{})
	if err != nil {
		return err
	}
	defer services.Close()
	settings, config := services.Settings(), stages.DefaultConfig()
	settings.Kafka.Partitions, config.Rank.Ranking, config.Publish.Policy.Mode = 1, options, schemas.Execute

	ctx, end := context.WithTimeout(ctx, patience)
	defer end()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		return stages.Run(ctx, settings, config, stages.All, func() {
			group.Go(func() error {
				defer end()
				return perform(ctx, out, settings, story)
			})
		})
	})
	return group.Wait()
}

// player stands outside the pipeline, as monitoring and the actuator.
type player struct {
	out    io.Writer
	fabric string
	env    *stage.Env
	client *ingest.Client

	status fold.Status
	scenes int
	// shown is the revision of the last action.
	shown int64
}

func perform(ctx context.Context, out io.Writer, settings pipeline.Settings, story story) (err error) {
	p := &player{out: out, fabric: story.topo.Name()}
	if p.env, err = stage.Open(ctx, settings); err != nil {
		return err
	}
	defer p.env.Close()
	if p.client, err = ingest.Connect(ctx, settings); err != nil {
		return err
	}
	defer p.client.Close()
	return story.tell(ctx, p)
}

func (p *player) play(ctx context.Context, s scene) error {
	if s.applies != nil && !s.applies(p.status) {
		return nil
	}
	p.scenes++
	fmt.Fprintf(p.out, "\n== %d. %s\n\n", p.scenes, s.title)
	topic := stream.Incidents
	if _, isProfile := s.message.(*schemas.Traffic); isProfile {
		topic = stream.Traffic
	}
	if err := p.send(ctx, topic, s.message, s.arrived); err != nil {
		return err
	}
	if p.status.Revision == p.shown {
		fmt.Fprintf(p.out, "That changes nothing that the decision rests on: the fabric stays at revision %d, and nothing is published.\n", p.shown)
	}
	for p.status.Revision > p.shown {
		if err := p.answer(ctx); err != nil {
			return err
		}
	}
	return nil
}

// send writes a message, and waits until the log has it and the fabric's revision is decided.
func (p *player) send(ctx context.Context, topic stream.Topic, message schemas.Message, arrived func(fold.Status) bool) error {
	records, err := p.env.Encode(ctx, topic, p.fabric, message)
	if err == nil {
		err = p.env.Kafka.Write(ctx, records...)
	}
	for err == nil {
		if p.status, err = p.client.Fabric(ctx, p.fabric); err == nil && arrived(p.status) && !p.status.Pending {
			return nil
		}
		time.Sleep(pollEvery)
	}
	return err
}

// answer shows the current revision's ranking and action, and applies its steps.
func (p *player) answer(ctx context.Context) error {
	p.shown = p.status.Revision
	ranked, err := await(ctx, p.env, stream.Rankings, func(r *schemas.Ranking) bool { return r.Job.Revision == p.shown })
	if err != nil {
		return err
	}
	if ranked.Result == nil {
		return errors.New(ranked.Error)
	}
	action, err := await(ctx, p.env, stream.Actions, func(a *schemas.Action) bool { return a.Revision == p.shown })
	if err != nil {
		return err
	}
	if len(action.Failures) > 0 {
		err = ranked.Result.WriteTable(p.out)
		fmt.Fprintln(p.out)
	}
	if err = errors.Join(err, show.Action(p.out, action)); err != nil || action.Mode != schemas.Execute || len(action.Steps) == 0 {
		return err
	}
	fmt.Fprintln(p.out, "The actuator carries the steps out and answers: applied.")
	return p.send(ctx, stream.Feedback, &schemas.Feedback{Fabric: p.fabric, ActionID: action.ID, Status: schemas.Applied}, func(status fold.Status) bool {
		return !slices.ContainsFunc(status.Placements, func(placed schemas.Placement) bool {
			return placed.Standing == schemas.Applying || placed.Standing == schemas.Undoing
		})
	})
}

// await returns the first wanted message of a topic.
func await[T any, M stage.Message[T]](ctx context.Context, env *stage.Env, topic stream.Topic, wanted func(M) bool) (found M, err error) {
	err = stage.Scan(ctx, env, topic, stream.Range{Follow: true}, func(message M) error {
		if !wanted(message) {
			return nil
		}
		found = message
		return io.EOF
	})
	if found != nil {
		return found, nil
	}
	return nil, err
}

func (p *player) finish() error {
	fmt.Fprint(p.out, "\n== The end, as swarm status tells it.\n\n")
	return show.Fabrics(p.out, []fold.Status{p.status})
}
