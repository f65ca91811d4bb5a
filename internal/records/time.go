package records

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // Zones must resolve in an image that has no zone files.

	"github.com/swarm-rank/swarm/internal/syntax/decimal"
)

var (
	yearFirst = regexp.MustCompile(`^(\d{4})[-/.](\d\d?)[-/.](\d\d?)$`)
	yearLast  = regexp.MustCompile(`^(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d{4}|\d\d)\b`)
	// clock captures hour, minute, second, fraction, half of the day and zone.
	clock   = regexp.MustCompile(`(?i)(?:^|[T _,:])(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:([ap])\.?m\b\.?)? ?(Z|[a-z]{3,4}|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?(?: \(?[a-z]{3,5}\)?)?)?( \d{4})?$`)
	compact = regexp.MustCompile(`^((?:19|20)\d\d)(\d\d)(\d\d)(?:T?(\d\d)(\d\d)(\d\d)([.,]\d+)?(Z|[+-]\d{4})?)?$`)
	offset  = regexp.MustCompile(`([+-])(\d\d?):?(\d\d)?\b`)
	// wordy matches what a date with a month's name may have besides day, month and year.
	wordy = regexp.MustCompile(`(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(\d)(?:st|nd|rd|th)\b|\b(sep)t\b|\bat$|[-,./]`)

	errNotATime = errors.New("is not a date and time such as 2026-12-20T10:00:00Z")
)

// Time reads a date and time, and returns it in UTC. It knows ISO 8601 and its looser forms,
// month names, 12-hour clocks, Unix time in seconds, milliseconds, microseconds or nanoseconds
// (told apart by size), and a spreadsheet's day numbers for the years 2000 to 2099.
func (l Locale) Time(text string) (time.Time, error) {
	if t, err := time.Parse(time.RFC3339Nano, text); err == nil {
		return t.UTC(), nil
	}
	if n, err := strconv.ParseInt(text, 10, 64); err == nil && n >= 1e8 && len(text) != 14 {
		return FromEpoch(n), nil
	}
	t, err := l.spelled(strings.Join(strings.Fields(text), " "))
	if err != nil {
		return time.Time{}, fmt.Errorf("%.60q %w", text, err)
	}
	return t.UTC(), nil
}

// FromEpoch converts a Unix time whose unit is known only from its size.
func FromEpoch(n int64) time.Time {
	unit := epochUnit(float64(n))
	perSecond := int64(time.Second / unit)
	return time.Unix(n/perSecond, n%perSecond*int64(unit)).UTC()
}

func epochUnit(x float64) time.Duration {
	unit := time.Second
	for limit := 1e11; x >= limit && unit > 1; limit *= 1000 {
		unit /= 1000
	}
	return unit
}

func (l Locale) spelled(text string) (time.Time, error) {
	if m := compact.FindStringSubmatch(text); m != nil {
		text = fmt.Sprintf("%s-%s-%s %s:%s:%s%s%s", m[1], m[2], m[3], cmp.Or(m[4], "00"), cmp.Or(m[5], "00"), cmp.Or(m[6], "00"), m[7], m[8])
	} else if x, err := decimal.Parse(text); err == nil {
		return l.numeric(text, x)
	}
	date, c := text, make([]string, clock.NumSubexp()+1)
	if m := clock.FindStringSubmatch(text); m != nil {
		date, c = strings.TrimRight(strings.TrimSuffix(text, m[0]), " ,")+m[7], m
	}
	year, month, day, err := l.date(date)
	if err != nil {
		return time.Time{}, err
	}
	zone, err := l.zone(strings.ToUpper(c[6]))
	if err != nil {
		return time.Time{}, err
	}
	hour, minute, second := atoi(c[1]), atoi(c[2]), atoi(c[3])
	if half := strings.ToLower(c[5]); half != "" && hour <= 12 {
		hour = hour%12 + map[string]int{"p": 12}[half]
	}
	t := time.Date(year, time.Month(month), day, hour, minute, min(second, 59), atoi((c[4] + "000000000")[:9]), zone)
	if int(t.Month()) != month || t.Day() != day || hour > 23 || minute > 59 || second > 60 {
		return time.Time{}, errors.New("is not on the calendar")
	}
	return t, nil
}

// Spreadsheets count days from the end of 1899. These are 2000-01-01 and 2100-01-01.
const (
	// FirstDayNumber is the least number that [Locale.Time] reads as a spreadsheet's day.
	FirstDayNumber = 36526
	lastDayNumber  = 73051
)

func (l Locale) numeric(text string, x float64) (time.Time, error) {
	whole, part := math.Modf(x)
	if x >= FirstDayNumber && x < lastDayNumber {
		return time.Date(1899, 12, 30+int(whole), 0, 0, 0, int(math.Round(part*86400e3))*1e6, cmp.Or(l.Zone, time.UTC)), nil
	}
	if x < 1e8 || x >= math.MaxInt64 {
		return time.Time{}, errNotATime
	}
	// Seconds since 1970 take ten digits.
	if mantissa, _, ok := strings.Cut(strings.ToLower(text), "e"); ok && len(Key(mantissa)) < 8 {
		return time.Time{}, errors.New("has lost digits, as happens in a spreadsheet: export the column as text")
	}
	return FromEpoch(int64(whole)).Add(time.Duration(part * float64(epochUnit(x))).Round(time.Microsecond)), nil
}

func (l Locale) date(text string) (year, month, day int, err error) {
	if m := yearFirst.FindStringSubmatch(text); m != nil {
		return atoi(m[1]), atoi(m[2]), atoi(m[3]), nil
	}
	if m := yearLast.FindStringSubmatch(text); m != nil && m[0] == text {
		first, second, year := atoi(m[1]), atoi(m[3]), atoi(m[4])
		if len(m[4]) == 2 {
			year += 2000
		}
		order := cmp.Or(l.DateOrder, forcedOrder(first, second))
		switch {
		case order == "mdy":
			return year, first, second, nil
		case order == "dmy" || first == second || m[2] == ".":
			return year, second, first, nil
		}
		return 0, 0, 0, errors.New("could have the day or the month first: give --date-order dmy or mdy")
	}
	words := strings.Join(strings.Fields(wordy.ReplaceAllString(text, "$1$2 ")), " ")
	for _, layout := range []string{"2 Jan 2006", "2 January 2006", "Jan 2 2006", "January 2 2006", "2006 Jan 2", "2 Jan 06"} {
		if t, err := time.Parse(layout, words); err == nil {
			return t.Year(), int(t.Month()), t.Day(), nil
		}
	}
	return 0, 0, 0, errNotATime
}

// forcedOrder returns the only order in which two numbers can be day and month, if there is just one.
func forcedOrder(first, second int) string {
	switch {
	case first > 12:
		return "dmy"
	case second > 12:
		return "mdy"
	}
	return ""
}

func (l Locale) zone(name string) (*time.Location, error) {
	if m := offset.FindStringSubmatch(name); m != nil {
		if atoi(m[2]) > 14 || atoi(m[3]) > 59 {
			return nil, errNotATime
		}
		return time.FixedZone("", atoi(m[1]+"1")*(atoi(m[2])*3600+atoi(m[3])*60)), nil
	}
	switch name {
	case "Z", "UTC", "GMT":
		return time.UTC, nil
	case "":
		return cmp.Or(l.Zone, time.UTC), nil
	}
	for _, month := range []time.Month{time.January, time.July} {
		if known, seconds := time.Date(2026, month, 1, 0, 0, 0, 0, cmp.Or(l.Zone, time.UTC)).Zone(); known == name {
			return time.FixedZone(name, seconds), nil
		}
	}
	return nil, errors.New("names its zone by an abbreviation, and those are not unique: give a --timezone that uses it, such as Europe/Berlin")
}
