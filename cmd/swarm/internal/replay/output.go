package replay

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/words"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/schemas"
)

// Output prints a replay while it runs, so that nothing has to be kept.
type Output interface {
	Decision(*schemas.Action) error
	Span(*Span) error
	Summary(*Summary) error
}

// Formats lists those of NewOutput, the default first.
var Formats = []string{"text", "json", "csv"}

// NewOutput takes one of Formats.
func NewOutput(format string, w io.Writer) Output {
	switch format {
	case "json":
		return &jsonOutput{w: w}
	case "csv":
		return &csvOutput{w: csv.NewWriter(w)}
	}
	return textOutput{w}
}

// jsonOutput is one object: the decisions, one a line, and then the summary's fields.
type jsonOutput struct {
	w     io.Writer
	begun bool
}

const jsonStart = `{"decisions": [`

func (*jsonOutput) Span(*Span) error { return nil }

func (o *jsonOutput) Decision(action *schemas.Action) error {
	before := jsonStart
	if o.begun {
		before = ","
	}
	o.begun = true
	text, err := json.Marshal(action)
	if err == nil {
		_, err = fmt.Fprintf(o.w, "%s\n    %s", before, text)
	}
	return err
}

func (o *jsonOutput) Summary(summary *Summary) error {
	before := jsonStart
	if o.begun {
		before = "\n  "
	}
	text, err := json.MarshalIndent(summary, "", "  ")
	if err == nil {
		_, err = fmt.Fprintf(o.w, "%s],%s\n", before, bytes.TrimPrefix(text, []byte("{")))
	}
	return err
}

// csvOutput has a row for each span and policy.
type csvOutput struct {
	w     *csv.Writer
	begun bool
}

var csvMetrics = []clp.Metric{clp.FCTP99, clp.ThroughputP1, clp.ThroughputAvg}

func (*csvOutput) Decision(*schemas.Action) error { return nil }

func (o *csvOutput) Summary(*Summary) error { return o.write(nil) }

func (o *csvOutput) Span(span *Span) error {
	var rows [][]string
	for _, outcome := range span.Outcomes {
		row := []string{
			inert(span.Fabric), span.From.Format(time.RFC3339Nano), span.Until.Format(time.RFC3339Nano), decimal(span.Duration().Seconds()),
			inert(strings.Join(span.Incidents, " ")), inert(words.Join(span.Failures, "; ")), outcome.Policy, inert(words.Join(outcome.InForce, " ")),
			inert(cmp.Or(span.Problem, outcome.Partition)), inert(outcome.Lost.Scope), outcome.Lost.Metric,
		}
		figures := []string{decimal(outcome.Penalty)}
		for _, m := range csvMetrics {
			figures = append(figures, decimal(outcome.Metrics[string(m)]))
		}
		if span.Problem != "" || outcome.Partition != "" {
			clear(figures)
		}
		rows = append(rows, append(row, figures...))
	}
	return o.write(rows)
}

func (o *csvOutput) write(rows [][]string) error {
	if !o.begun {
		header := strings.Fields("fabric from until seconds incidents failures policy in_force problem scope metric estimated_penalty")
		for _, m := range csvMetrics {
			header = append(header, "estimated_penalty_"+string(m))
		}
		o.begun, rows = true, append([][]string{header}, rows...)
	}
	return o.w.WriteAll(rows)
}

func decimal(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }

// formulaStart matches where a spreadsheet would begin a formula: at the start of a cell, or after a separator that it
// may split the cell on.
var formulaStart = regexp.MustCompile(`(^|[;,])([\s"]*[=+\-@＝＋－＠])`)

// inert keeps outside text from being a formula in a spreadsheet, or an escape sequence on a terminal.
func inert(text string) string {
	return formulaStart.ReplaceAllString(plaintext.Printable(text), "$1'$2")
}
