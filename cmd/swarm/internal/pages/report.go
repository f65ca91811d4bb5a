package pages

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/replay"
	"github.com/swarm-rank/swarm/cmd/swarm/internal/words"
)

// report is a replay's summary, ready to be shown.
type report struct {
	*replay.Summary
	Legend   []segment
	Rows     []policyRow
	Open     []segment // failures, over time
	MostOpen int
	Ticks    []string
	Cases    []difference
}

type policyRow struct {
	replay.Standing
	Spread, Time []segment
}

// segment is part of a bar. Its places are percentages.
type segment struct{ X, Y, Width, Class, Title string }

// difference is a span in which policies differ, with those that had the same set in force on one row.
type difference struct {
	*replay.Span
	X        string // on the timeline
	Groups   []group
	Decision *decision
}

type group struct {
	replay.Outcome
	Policies, Class string
}

// WriteReplay writes a replay's report.
func WriteReplay(w io.Writer, summary *replay.Summary) error {
	r := &report{Summary: summary, MostOpen: slices.Max(summary.Failures), Ticks: ticks(summary.From, summary.Until)}
	for _, band := range replay.Bands {
		r.Legend = append(r.Legend, segment{Class: bandClass(band), Title: string(band)})
	}
	for _, p := range summary.Policies {
		r.Rows = append(r.Rows, policyRow{p, spread(p), runs(p.Timeline, func(band replay.Band) segment { return segment{Class: bandClass(band), Title: string(band)} })})
	}
	r.Open = runs(summary.Failures, func(n int) segment {
		return segment{Y: percentage(1 - float64(n)/float64(r.MostOpen)), Title: words.Count(n, "failure")}
	})
	for _, span := range summary.Differences {
		d := difference{Span: span, Groups: groupsOf(span), X: percentage(float64(span.From.Sub(summary.From)) / float64(max(summary.Until.Sub(summary.From), time.Second)))}
		if span.Decision != nil {
			d.Decision = newDecision(span.Topology, span.Decision)
		}
		r.Cases = append(r.Cases, d)
	}
	return render(w, "replay.html", page{Title: "Replay", Data: r})
}

func bandClass(band replay.Band) string { return fmt.Sprint("band", slices.Index(replay.Bands, band)) }

// spread is a bar of the time that a policy spent in each band.
func spread(p replay.Standing) (segments []segment) {
	x := 0.0
	for _, band := range replay.Bands {
		if share := p.Bands[band]; share > 0 {
			segments = append(segments, segment{X: percentage(x), Width: percentage(share), Class: bandClass(band), Title: fmt.Sprintf("%s: %s of the time", band, words.Percent(share))})
			x += share
		}
	}
	return segments
}

// runs makes a segment of each run of equal steps, except for zero ones.
func runs[T comparable](steps []T, style func(T) segment) (segments []segment) {
	var zero T
	for from, to := 0, 0; from < len(steps); from = to {
		for to < len(steps) && steps[to] == steps[from] {
			to++
		}
		if steps[from] != zero {
			s := style(steps[from])
			s.X, s.Width = percentage(float64(from)/float64(len(steps))), percentage(float64(to-from)/float64(len(steps)))
			segments = append(segments, s)
		}
	}
	return segments
}

// ticks labels the start, the middle and the end of a timeline.
func ticks(from, until time.Time) []string {
	layout := "2 Jan 15:04"
	if until.Sub(from) > 10*24*time.Hour {
		layout = "2 Jan 2006"
	}
	return []string{from.Format(layout), from.Add(until.Sub(from) / 2).Format(layout), until.Format(layout)}
}

// groupsOf has the best first.
func groupsOf(span *replay.Span) (groups []group) {
	for _, o := range span.Outcomes {
		if i := slices.IndexFunc(groups, func(g group) bool { return replay.SameSet(g.InForce, o.InForce) }); i >= 0 {
			groups[i].Policies += ", " + o.Policy
		} else {
			groups = append(groups, group{o, o.Policy, bandClass(o.Band())})
		}
	}
	slices.SortStableFunc(groups, func(a, b group) int {
		return cmp.Or(strings.Compare(a.Class, b.Class), cmp.Compare(a.Penalty, b.Penalty))
	})
	return groups
}
