package replay

import (
	"context"
	"time"

	"github.com/swarm-rank/swarm/pkg/ranking"
)

// Caveat goes with every figure of a replay.
const Caveat = "These penalties are the estimator's own figures, not measurements. swarm chooses by the same estimates, so they favour it."

// Summary is what a replay found.
type Summary struct {
	Note         string    `json:"note"`
	From         time.Time `json:"from"`
	Until        time.Time `json:"until"`
	Comparator   string    `json:"comparator"`
	Seed         uint64    `json:"seed"`
	ModelVersion string    `json:"model_version"`

	// Rows counts those that were read as events, and Ignored those that have no part in a replay.
	Rows        int      `json:"rows"`
	Ignored     int      `json:"ignored"`
	BadRowCount int      `json:"bad_row_count"`
	BadRows     []BadRow `json:"bad_rows"`

	Incidents     int `json:"incidents"`
	StillOpen     int `json:"still_open"`
	DecisionCount int `json:"decision_count"`
	// Scored adds up the seconds in which a fabric had a failure or some policy had something in force.
	Scored float64 `json:"scored_s"`
	// Unscored is the like seconds that could not be ranked, and Problem says why for the first.
	Unscored float64 `json:"unscored_s"`
	Problem  string  `json:"problem,omitempty"`

	Policies []Standing `json:"policies"`
	// Holds counts, by guard, our decisions in which it objected to the best candidate.
	Holds map[string]int `json:"holds"`
	// Differences are the spans in which policies differ most and longest, the greatest first, and one for a set of incidents.
	Differences []*Span `json:"differences"`
	// Reproduced is set if the decisions are those of a live run, decided again.
	Reproduced *Reproduction `json:"reproduced,omitempty"`

	// Failures has the most failures in a fabric for each of TimelineSteps equal parts of the time.
	Failures []int `json:"-"`
}

// Standing is one policy's record.
type Standing struct {
	Name string `json:"name"`
	// Penalty and Metrics are weighted by time. They leave out the time in which the policy had a rack cut off.
	Penalty Spread             `json:"penalty"`
	Metrics map[string]float64 `json:"metric_penalties"`
	// Changes counts the mitigations that it applied, and those that it undid.
	Changes int `json:"changes"`
	// Partitions counts the times that it began to cut a rack off, and Partitioned is for how many seconds in all.
	Partitions  int     `json:"partitions"`
	Partitioned float64 `json:"partitioned_s"`
	// Bands has the share of the scored time that it spent in each.
	Bands map[Band]float64 `json:"bands"`
	// Timeline has the worst band for each of TimelineSteps equal parts of the time, or "" where nothing was wrong.
	Timeline []Band `json:"-"`
}

// Spread sums up a distribution. Its percentiles are within 1%.
type Spread struct {
	Mean float64 `json:"mean"`
	P50  float64 `json:"p50"`
	P95  float64 `json:"p95"`
	Max  float64 `json:"max"`
}

// TimelineSteps is how many parts a timeline has.
const TimelineSteps = 240

// Band is a range of penalties.
type Band string

// Bands lists them from the best to the worst.
var Bands = []Band{"best", "under 25%", "25% to 100%", "100% to 1,000%", "over 1,000%", "partition"}

// Band says which the score is in. The best includes what ties with it.
func (s Score) Band() Band {
	switch {
	case s.Partition != "":
		return Bands[5]
	case s.Penalty > 10:
		return Bands[4]
	case s.Penalty > 1:
		return Bands[3]
	case s.Penalty >= 0.25:
		return Bands[2]
	case s.Penalty > 0:
		return Bands[1]
	}
	return Bands[0]
}

func (r *run) summary(ctx context.Context) (_ *Summary, err error) {
	s := r.tally.total()
	s.Note, s.Comparator, s.Seed, s.ModelVersion = Caveat, r.Ranking.Comparator, r.Ranking.Seed, ranking.ModelVersion
	s.Rows, s.Ignored, s.BadRowCount, s.BadRows = r.log.rows, r.log.ignored, r.log.badCount, r.log.bad
	if r.reproducing() {
		s.Reproduced = &r.reproducer.Reproduction
	}
	for _, span := range s.Differences {
		if span.Topology, err = r.log.shelf.Topology(ctx, span.topology); err != nil {
			return nil, err
		}
	}
	return s, nil
}
