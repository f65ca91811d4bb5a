package flows

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/swarm-rank/swarm/internal/records"
)

// ReadFile adds every record of a text, as records.Unpack gives it: JSON objects or a table.
// Errors start with name and the line.
func (f *Fitter) ReadFile(ctx context.Context, name string, text io.Reader, locale records.Locale) error {
	buffered := bufio.NewReader(text)
	if !records.LooksLikeJSON(buffered) {
		return f.readTable(ctx, name, buffered, locale)
	}
	f.json.parser = parser{locale: jsonLocale(locale)}
	j := records.NewJSON(name, buffered)
	for j.Next() && ctx.Err() == nil {
		if err := f.addObject(j.Bytes()); err != nil {
			return j.Locate(err)
		}
	}
	return errors.Join(j.Err(), ctx.Err())
}

func jsonLocale(l records.Locale) records.Locale {
	l.DecimalMark = "point"
	return l
}

// AddJSON adds the value of a Kafka record: one JSON object, or one a line.
func (f *Fitter) AddJSON(value []byte) error {
	if !bytes.Contains(bytes.TrimSpace(value), []byte("}\n{")) {
		return f.addObject(value)
	}
	for line := range bytes.Lines(bytes.TrimSpace(value)) {
		if err := f.addObject(line); err != nil {
			return err
		}
	}
	return nil
}

func (f *Fitter) addObject(data []byte) error {
	var r row
	if err := f.json.fill(&r, bytes.TrimSpace(data)); err != nil {
		return err
	}
	return f.addRow(&f.json.parser, &r)
}

func (f *Fitter) addRow(p *parser, r *row) error {
	rec, err := p.record(r)
	if errors.Is(err, errNoFlow) {
		f.counts.records++
		f.counts.noFlow++
		return nil
	}
	if err != nil {
		return err
	}
	return f.add(rec)
}

var tableLayout = func() records.Layout {
	layout := records.Layout{Columns: map[string][]string{}, Required: []string{headers[srcAddr][0], headers[dstAddr][0], headers[byteCount][0]}}
	for _, names := range headers {
		layout.Columns[names[0]] = names[1:]
	}
	return layout
}()

func (f *Fitter) readTable(ctx context.Context, name string, text io.Reader, locale records.Locale) error {
	t, err := records.NewTable(name, text, tableLayout, locale)
	if err != nil {
		return err
	}
	p, inSummary := parser{locale: t.Locale}, 0
	var r row
	for c, names := range headers {
		r.headers[c] = t.Header(names[0])
	}
	for t.Next() && ctx.Err() == nil {
		// Up to version 1.7.4, nfdump ends with "Summary" and two more lines.
		if first := t.Row()[0]; first == "Summary" {
			inSummary = 3
		} else if strings.HasPrefix(first, "Summary: ") || first == "No matching flows" {
			inSummary = 1
		}
		if inSummary > 0 {
			inSummary--
			continue
		}
		if !t.Reaches(headers[byteCount][0]) {
			return t.Locate(fmt.Errorf("the row ends before its %s", r.headers[byteCount]))
		}
		for c, names := range headers {
			r.cells[c] = t.Get(names[0])
		}
		if err := f.addRow(&p, &r); err != nil {
			return t.Locate(err)
		}
	}
	return errors.Join(t.Err(), ctx.Err())
}
