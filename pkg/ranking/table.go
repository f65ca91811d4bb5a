package ranking

import (
	"fmt"
	"io"
	"maps"
	"strings"
	"text/tabwriter"

	"github.com/swarm-rank/swarm/internal/syntax/metric"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
)

// WriteTable prints the result for a terminal: each candidate's estimates across
// the fabric and in the scope that decided, the refusals, and the choice and why.
func (r *Result) WriteTable(w io.Writer) error {
	var out strings.Builder
	if len(r.Ranking) > 0 {
		r.writeScope(&out, FabricScope)
	}
	if r.Decided.Scope != "" && r.Decided.Scope != FabricScope {
		r.writeScope(&out, r.Decided.Scope)
	}
	for _, refusal := range r.Refused {
		writeLine(&out, "Refused %s: it %s.", refusal.Name, refusal.Reason)
	}
	for _, warning := range r.Warnings {
		writeLine(&out, "Warning: %s.", warning)
	}
	writeLine(&out, "By %s: %s", r.Comparator, r.Reason)
	if len(r.Ranking) > 1 {
		writeLine(&out, "It beats the runner-up with probability %s.", chance(r.Confidence))
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func chance(p float64) string {
	if p > 0.99 {
		return "over 99%"
	}
	return fmt.Sprintf("%.0f%%", 100*p)
}

func writeLine(out *strings.Builder, format string, args ...any) {
	out.WriteString(plaintext.Printable(fmt.Sprintf(format, args...)) + "\n")
}

func (r *Result) writeScope(out *strings.Builder, scope string) {
	metrics, whole := metric.Columns(maps.Keys(r.Healthy.Metrics)), scope == FabricScope
	heading := []string{"", strings.ToUpper(where(scope)[:1]) + where(scope)[1:]}
	for _, m := range metrics {
		heading = append(heading, metric.Label(m))
	}
	if whole {
		heading = append(heading, "samples", "verdict")
	}
	rows := [][]string{heading}
	for i, e := range r.Ranking {
		row := append([]string{fmt.Sprint(i + 1), e.label()}, cells(e.In(scope), metrics)...)
		if whole {
			row = append(row, fmt.Sprint(e.Samples), e.verdict(i == 0))
		}
		rows = append(rows, row)
	}
	healthy := append([]string{"", "(healthy)"}, cells(r.Healthy.In(scope), metrics)...)
	if whole {
		healthy = append(healthy, fmt.Sprint(r.Healthy.Samples), "-")
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, row := range append(rows, healthy) {
		for i := range row {
			row[i] = plaintext.Printable(row[i])
		}
		fmt.Fprintln(table, strings.Join(row, "\t"))
	}
	table.Flush()
	out.WriteString("\n")
}

func cells(estimates map[string]Estimate, metrics []string) (cells []string) {
	for _, m := range metrics {
		switch e := estimates[m]; {
		case e.Mean == 0:
			cells = append(cells, "-")
		case e.Low == e.High:
			cells = append(cells, metric.Format(m, e.Mean))
		case e.High > 2*e.Mean:
			cells = append(cells, metric.Format(m, e.Mean)+" (rough)")
		default:
			cells = append(cells, fmt.Sprintf("%s ±%.0f%%", metric.Format(m, e.Mean), 50*(e.High-e.Low)/e.Mean))
		}
	}
	return cells
}

func (e Entry) label() string {
	if e.Standing && e.Changes == 0 {
		return e.Name + " (as is)"
	}
	return e.Name
}

func (e Entry) verdict(won bool) string {
	const manyTimes = 2
	switch label := metric.Label(e.Lost.Metric); {
	case won:
		return "best"
	case e.Lost == Decider{}:
		return "tied"
	case e.Penalty >= manyTimes:
		return fmt.Sprintf("%.0f times the %s %s", e.Penalty+1, label, where(e.Lost.Scope))
	default:
		return fmt.Sprintf("%.0f%% worse %s %s", 100*e.Penalty, label, where(e.Lost.Scope))
	}
}
