package ranking

import (
	"context"
	"slices"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"
)

// progress turns how far each trial has come into how far the ranking has.
type progress struct {
	tell       func(done float64)
	from, span float64 // of the current trial
	done       float64
}

// begin ends a trial's stretch of the bar and gives the next one a share of it, or what is left.
func (p *progress) begin(share float64) {
	p.reach(1)
	p.from, p.span = p.done, min(share, 1-p.done)
}

func (p *progress) reach(share float64) {
	if done := p.from + share*p.span; done > p.done {
		if p.done = done; p.tell != nil {
			p.tell(done)
		}
	}
}

// trace records a span for each ranked candidate. Candidates are sampled together, in
// rounds, so each span runs from the first round that had it to the last.
func (t *trial) trace(ctx context.Context, result *Result) {
	tracer := trace.SpanFromContext(ctx).TracerProvider().Tracer("github.com/swarm-rank/swarm/pkg/ranking")
	for place, entry := range result.Ranking {
		e := t.entrants[slices.IndexFunc(t.entrants, func(e entrant) bool { return e.name == entry.Name })]
		_, span := tracer.Start(ctx, "candidate", trace.WithTimestamp(e.began), trace.WithAttributes(
			attribute.String("swarm.candidate", entry.Name), attribute.Int("swarm.place", place+1), attribute.Int("swarm.samples", entry.Samples)))
		span.End(trace.WithTimestamp(e.ended))
	}
}
