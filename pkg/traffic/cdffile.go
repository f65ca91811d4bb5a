package traffic

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/swarm-rank/swarm/internal/syntax/decimal"
	"github.com/swarm-rank/swarm/pkg/input"
)

// SizeFile names a file that holds a CDF of flow sizes, in one of the layouts that simulators use:
//
//   - bytes and a cumulative fraction or percentage (HPCC, TrafficGenerator);
//   - 1,460-byte packets, a constant and a cumulative fraction (pFabric);
//   - a line with the mean, then sizes and cumulative fractions, read as steps (Homa).
type SizeFile struct {
	File string `json:"file,omitempty"`
	// Unit is what one of the file's sizes stands for, such as 1460B or 1KB, where the layout does not tell.
	Unit input.Size `json:"unit,omitempty"`
	// Between is "lines" or "steps", and overrides how the layout is read between its points.
	Between string `json:"between,omitempty"`
}

const (
	packetBytes = 1460
	// maxDip is how far a probability may fall in a file of steps. Homa's own files dip by 0.01.
	maxDip = 0.02
)

// sizeTable is a file of sizes as it was written.
type sizeTable struct {
	points  CDF
	lines   []int
	columns int
	hasMean bool
	// heading is the last line of text above the numbers.
	heading string
	// named has the places of the size and the probability, if the heading names both.
	named []int
	// grouping is the thousands separator: the mark that the probabilities do not use.
	grouping string
}

// parseCDF returns points of bytes and cumulative probability, to be joined by straight lines.
func parseCDF(name string, data []byte, f SizeFile) ([][2]float64, error) {
	if f.Between != "" && f.Between != "lines" && f.Between != "steps" {
		return nil, fmt.Errorf("between is %q: it must be lines or steps", f.Between)
	}
	t := sizeTable{grouping: groupingOf(string(data))}
	number := 0
	for line := range strings.Lines(string(data)) {
		number++
		if err := t.add(line, number); err != nil {
			return nil, fmt.Errorf("%s:%d: %w", name, number, err)
		}
	}
	if len(t.points) == 0 {
		return nil, fmt.Errorf("%s: no line has a size and a cumulative probability", name)
	}
	unit, err := t.unit(f.Unit)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if at, err := t.scale(unit); err != nil {
		return nil, fmt.Errorf("%s:%d: %w", name, t.lines[at], err)
	}
	if f.Between == "steps" || f.Between == "" && t.hasMean {
		return asSteps(t.points), nil
	}
	return t.points, nil
}

// cells splits a line at semicolons, tabs or spaces, and only failing those at commas, which may be decimal.
func cells(line string) []string {
	line = comment.ReplaceAllString(strings.ReplaceAll(line, " %", "%"), "")
	line = strings.Trim(line, " \t\n,;")
	separators := " "
	switch {
	case strings.ContainsAny(line, ";\t"):
		separators = ";\t"
	case strings.Contains(line, `",`) || strings.Contains(line, `,"`):
		return strings.FieldsFunc(quotedCell.ReplaceAllString(line, "$1$2;"), func(r rune) bool { return r == ';' })
	case !strings.Contains(line, " ") || strings.Contains(line, ", ") || strings.Contains(line, ",") && !isNumeric(line):
		separators = ","
	}
	return strings.FieldsFunc(strings.ReplaceAll(line, `"`, ""), func(r rune) bool { return strings.ContainsRune(separators, r) })
}

var (
	comment    = regexp.MustCompile(`(^|\s)#.*`)
	quotedCell = regexp.MustCompile(`\s*(?:"([^"]*)"|([^",]+)),?`)
)

var (
	fraction        = regexp.MustCompile(`(?m)(?:^|[\s;"]|,\s*)0\.\d|[ \t;"]0(,)\d`)
	grouped         = regexp.MustCompile(`^\s*[1-9]\d{0,2}([.,])\d{3}\s*$`)
	sizeWord        = regexp.MustCompile(`(?i)size|bytes|packets`)
	probabilityWord = regexp.MustCompile(`(?i)prob|cdf|cumul|percent|fraction|share`)
)

// groupingOf goes by the first number below 1. It returns "" if there is none.
func groupingOf(text string) string {
	switch m := fraction.FindStringSubmatch(text); {
	case m == nil:
		return ""
	case m[1] == ",":
		return "."
	}
	return ","
}

func (t *sizeTable) add(line string, number int) error {
	row := cells(line)
	if len(row) == 0 {
		return nil
	}
	started := len(t.points) > 0
	switch _, err := decimal.Parse(row[0]); {
	case !started && err != nil && !slices.ContainsFunc(row, isNumeric):
		t.setHeading(line, row)
		return nil
	case !started && err != nil && t.named == nil && !isNumeric(row[0]): // a title with a number in it
		return nil
	case !started && err == nil && !t.hasMean && len(row) == 1 && t.named == nil:
		t.hasMean = true
		return nil
	case t.named != nil && len(row) > slices.Max(t.named):
		row = []string{row[t.named[0]], row[t.named[1]]}
	}
	if len(row) < 2 || len(row) > 3 || started && len(row) != t.columns {
		return fmt.Errorf("expected %d numbers, a size first and a cumulative probability last, and found %d", max(t.columns, 2), len(row))
	}
	if len(t.points) == maxPoints/2 {
		return fmt.Errorf("more than the limit of %d points", maxPoints/2)
	}
	point, err := t.point(row[0], row[len(row)-1])
	t.points, t.lines, t.columns = append(t.points, point), append(t.lines, number), len(row)
	return err
}

func isNumeric(text string) bool { return strings.Trim(text, "0123456789,.%eE+- ") == "" }

func (t *sizeTable) setHeading(line string, row []string) {
	t.heading, t.named = line, nil
	size, probability := slices.IndexFunc(row, sizeWord.MatchString), slices.IndexFunc(row, probabilityWord.MatchString)
	// Where spaces part the cells, a heading's words need not stand over its columns.
	if size >= 0 && probability >= 0 && size != probability && strings.ContainsAny(line, ",;\t") {
		t.named = []int{size, probability}
	}
}

func (t *sizeTable) point(size, probability string) ([2]float64, error) {
	if m := grouped.FindStringSubmatch(size); m != nil && m[1] == t.grouping {
		size = strings.Replace(size, t.grouping, "", 1)
	}
	var p input.Share
	bytes, err := decimal.Parse(size)
	err = cmp.Or(err, p.UnmarshalText([]byte(probability)))
	return [2]float64{bytes, float64(p)}, err
}

var otherUnit = regexp.MustCompile(`(?i)(^|[^a-z])(packets?|pkts?|segments|bits|[kmg]i?b(ytes?)?)($|[^a-z])`)

// unit returns the bytes in one of the file's sizes. Files in packets and in bytes look alike, so an unusual range is refused.
func (t *sizeTable) unit(given input.Size) (float64, error) {
	smallest, largest := 0.0, t.points[len(t.points)-1][0]
	for _, p := range t.points {
		smallest = cmp.Or(smallest, p[0])
	}
	switch {
	case given != 0:
		return float64(given), nil
	case t.columns == 3 && largest <= 2e6:
		return packetBytes, nil
	case t.columns == 3, smallest <= 10 && largest < 1e6, otherUnit.MatchString(t.heading):
		return 0, fmt.Errorf("its sizes, %g to %g, may be bytes or a larger unit: beside file, add unit: 1B, or unit: 1460B for packets", smallest, largest)
	}
	return 1, nil
}

// scale turns sizes into bytes and percentages into fractions. With an error it returns the point at fault.
func (t *sizeTable) scale(unit float64) (at int, err error) {
	last := len(t.points) - 1
	whole := t.points[last][1]
	if !(whole > 0.999 && whole < 1.001 || whole > 99.9 && whole < 100.1) {
		return last, fmt.Errorf("the last probability is %g, and must be 1 or 100", whole)
	}
	var before [2]float64
	for i, p := range t.points {
		p = [2]float64{p[0] * unit, p[1] / whole}
		if t.hasMean && p[1] > before[1]-maxDip {
			p[1] = max(p[1], before[1])
		}
		if p[0] < before[0] || p[1] < before[1] {
			return i, errors.New("sizes and cumulative probabilities must not be negative, nor fall from one line to the next")
		}
		t.points[i], before = p, p
	}
	return 0, nil
}

// asSteps gives each size all of the probability that it adds.
func asSteps(points CDF) (steps CDF) {
	before := 0.0
	for _, p := range points {
		if p[1] > before {
			steps, before = append(steps, [2]float64{p[0], before}, p), p[1]
		}
	}
	return steps
}
