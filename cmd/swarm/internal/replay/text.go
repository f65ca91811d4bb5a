package replay

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/words"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/schemas"
)

// textOutput has a line for each decision, and then a table of the policies.
type textOutput struct{ w io.Writer }

func (textOutput) Span(*Span) error { return nil }

func (o textOutput) Decision(action *schemas.Action) error {
	var steps []string
	for _, step := range action.Steps {
		steps = append(steps, words.Step(step))
	}
	line := fmt.Sprintf("%s  %s  %s => %s: %s", words.Time(action.Time), action.ID, action.Trigger, action.Mode, cmp.Or(strings.Join(steps, ", "), "no change"))
	_, err := fmt.Fprintln(o.w, plaintext.Printable(line))
	return err
}

func (o textOutput) Summary(s *Summary) error {
	var out strings.Builder
	fmt.Fprintf(&out, "\n%s\n\n", s.Headline())
	table := tabwriter.NewWriter(&out, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "policy\tmean penalty\tmedian\tp95\tworst\ttime at best\tchanges\tpartitions\t")
	for _, p := range s.Policies {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%d\t%s\t\n", p.Name, words.Percent(p.Penalty.Mean), words.Percent(p.Penalty.P50),
			words.Percent(p.Penalty.P95), words.Percent(p.Penalty.Max), words.Percent(p.AtBest()), p.Changes, p.Cuts())
	}
	table.Flush()
	out.WriteString("\n")
	for _, remark := range append(s.Remarks(), Caveat) {
		fmt.Fprintln(&out, plaintext.Printable(remark))
	}
	_, err := io.WriteString(o.w, out.String())
	return err
}

// AtBest is the share of the scored time in which no set was better.
func (p Standing) AtBest() float64 { return p.Bands[Bands[0]] }

// Cuts is the number of partitions, and how long they lasted.
func (p Standing) Cuts() string {
	if p.Partitions == 0 {
		return "0"
	}
	return fmt.Sprintf("%d (%s)", p.Partitions, words.Seconds(p.Partitioned))
}

// Headline says in a sentence what was replayed.
func (s *Summary) Headline() string {
	return fmt.Sprintf("%s and %s from %s to %s. Penalties are by %s, weighted over the %s in which something was wrong.",
		words.Count(s.Incidents, "incident"), words.Count(s.DecisionCount, "decision"), words.Time(s.From), words.Time(s.Until),
		s.Comparator, words.Seconds(s.Scored))
}

// Remarks are sentences on what else bears on the figures.
func (s *Summary) Remarks() (remarks []string) {
	add := func(holds bool, format string, args ...any) {
		if holds {
			remarks = append(remarks, fmt.Sprintf(format, args...))
		}
	}
	if r := s.Reproduced; r != nil {
		add(true, "%d of the live run's %s came out the same.", r.Same, words.Count(r.Compared, "decision"))
		for _, d := range r.Different[:min(len(r.Different), 3)] {
			add(true, "In %s, %s.", d.ID, d.Reason)
		}
	}
	add(len(s.Holds) > 0, "Guards objected to swarm's first choice: %s.", s.objections())
	add(s.Holds["approval"]+s.Holds["breaker"] > 0, "Nobody approves or resumes in a replay; the config file's guards section says what waits for that.")
	add(s.StillOpen > 0, "%s still open at the end counted only until then; --until moves the end.", words.Count(s.StillOpen, "incident"))
	add(s.Unscored > 0, "%s could not be scored: %s.", words.Seconds(s.Unscored), s.Problem)
	add(s.Ignored > 0, "Ignored %s: other fabrics, alerts not about the network, or advice and feedback of another run.", words.Count(s.Ignored, "row"))
	add(s.BadRowCount > 0, "Left out %s.", words.Count(s.BadRowCount, "bad row"))
	return remarks
}

// objections says how often each guard objected to our first choice.
func (s *Summary) objections() string {
	var holds []string
	for _, guard := range slices.Sorted(maps.Keys(s.Holds)) {
		holds = append(holds, fmt.Sprintf("%s in %s", guard, words.Count(s.Holds[guard], "decision")))
	}
	return strings.Join(holds, ", ")
}
