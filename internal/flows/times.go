package flows

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/swarm-rank/swarm/internal/records"
	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/input"
)

func (p *parser) times(r *row, rec *record) error {
	var at [numColumns]float64
	var has [numColumns]bool
	for _, c := range []column{receivedTime, startTime, endTime, duration} {
		if r.cells[c] == "" || c == receivedTime && p.settled && r.cells[startTime] != "" && r.cells[startTime] != "0" {
			continue
		}
		var err error
		if c == duration {
			at[c], err = p.seconds(r.cells[c], r.headers[c])
		} else {
			at[c], has[c], err = p.instant(r.cells[c], r.headers[c])
		}
		if err != nil {
			return document.At(err, r.headers[c])
		}
	}
	switch rec.timed = true; {
	case has[startTime]:
		rec.start = at[startTime]
		rec.end = max(rec.start+at[duration], at[endTime])
	case has[endTime] || has[receivedTime]:
		rec.end = cmp.Or(at[endTime], at[receivedTime])
		rec.start = rec.end - at[duration]
	default:
		rec.timed = false
	}
	return nil
}

// instant returns a time in seconds. Among times on the calendar, 0 stands for none.
func (p *parser) instant(text, header string) (seconds float64, ok bool, err error) {
	if !p.settled {
		x, err := p.locale.Number(text)
		unit, stated := unitOf(header)
		p.settled = true
		p.relative = err == nil && !strings.HasPrefix(records.Key(header), "timeflow") && (x < records.FirstDayNumber || stated && x*unit < 1e8)
	}
	if p.relative {
		seconds, err = p.seconds(text, header)
		return seconds, true, err
	}
	if text == "0" {
		return 0, false, nil
	}
	t, err := p.locale.Time(text)
	return float64(t.Unix()) + float64(t.Nanosecond())/float64(time.Second), true, err
}

var (
	unitSuffix = regexp.MustCompile(`[_ (\[]([mun]?s)[)\]]?$`)
	units      = map[string]float64{"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
	clockSpan  = regexp.MustCompile(`^(\d+):(\d\d):(\d\d)[.,]?(\d*)$`)
)

// unitOf returns the seconds in one of a column's numbers, and whether its header says so.
func unitOf(header string) (unit float64, stated bool) {
	if !strings.ContainsAny(header, "_ ([") {
		return 1, false
	}
	if m := unitSuffix.FindStringSubmatch(strings.ToLower(header)); m != nil {
		return units[m[1]], true
	}
	return 1, false
}

// seconds reads a length of time: a number in its header's unit, 00:01:30.5, or 90s.
func (p *parser) seconds(text, header string) (float64, error) {
	const longest = 1e10
	x, err := p.locale.Number(text)
	unit, _ := unitOf(header)
	if d := input.Duration(0); err != nil && d.UnmarshalText([]byte(clockSpan.ReplaceAllString(text, "${1}h${2}m$3.${4}0s"))) == nil {
		x, unit, err = float64(d), 1, nil
	}
	if err == nil && !(x >= 0 && x*unit <= longest) {
		err = fmt.Errorf("%.40q is not a length of time from 0 to %g seconds", text, longest)
	}
	return x * unit, err
}
