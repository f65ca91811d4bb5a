// Package input holds the quantities of swarm's files and messages, which are written with their units.
// Where a spelling could mean two things, it is refused.
package input

import (
	"bytes"
	"encoding"
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"
	"unicode"

	"github.com/swarm-rank/swarm/internal/syntax/decimal"
)

// Rate is in bits per second. It is written with a unit: 40Gbps, 40G, 40 Gb/s, 40GbE, or 5GB/s for bytes.
type Rate float64

// Size is in bytes. It is written as 1500, 1.5MB (powers of 1000) or 1.5MiB (powers of 1024).
type Size float64

// Duration is in seconds. It is written with a unit: 6ms, 1.5 us, 2min, 1h30m, 7d.
type Duration float64

// Share is a part of a whole, written as 0.05 or 5%. Its range is the caller's to check.
type Share float64

// cutUnit splits text into its number and the unit after it.
func cutUnit(text []byte) (number, unit string) {
	s := strings.TrimSpace(string(text))
	end := strings.LastIndexAny(s, "0123456789.") + 1
	return s[:end], strings.Join(strings.Fields(s[end:]), "")
}

var (
	prefixPowers = map[string]int{"": 0, "k": 3, "m": 6, "g": 9, "t": 12, "p": 15}
	rateUnit     = regexp.MustCompile(`(?i)^([kmgt]?)(|b|bps|b/s|bits?|bits?/s|bits?/sec|b/sec|e|be|ig|ige|bytes?/s)$`)
	sizeUnit     = regexp.MustCompile(`(?i)^(?:([kmgtp])(i?))?(|b|bytes?)$`)
)

// UnmarshalText reads a rate. Only zero may go without a unit.
func (r *Rate) UnmarshalText(text []byte) error {
	number, unit := cutUnit(text)
	m := rateUnit.FindStringSubmatch(unit)
	if m == nil || number == "" {
		return fmt.Errorf("%.60q is not a rate such as 40Gbps", text)
	}
	x, err := decimal.Scaled(number, prefixPowers[strings.ToLower(m[1])])
	switch {
	case err != nil:
		return err
	case unit == "" && x != 0:
		return fmt.Errorf("%.60q has no unit: write one, as in %.20sGbps or %.20sMbps", text, number, number)
	case m[2] == "B" || m[2] == "B/S":
		return fmt.Errorf("%.60q could be bits or bytes: write %sbps or %sB/s", text, m[1], m[1])
	case m[2] == "Bps" || strings.HasPrefix(m[2], "B/") || strings.HasPrefix(strings.ToLower(m[2]), "byte"):
		x *= 8
	}
	return store(r, x, text)
}

// UnmarshalText reads a size. A bare number is bytes.
func (s *Size) UnmarshalText(text []byte) error {
	number, unit := cutUnit(text)
	m := sizeUnit.FindStringSubmatch(unit)
	if m == nil || number == "" {
		return fmt.Errorf("%.60q is not a size such as 1.5MB", text)
	}
	if m[3] == "b" && m[1] != strings.ToLower(m[1]) {
		return fmt.Errorf("%.60q could be bits or bytes: write bytes, as %sB", text, m[1]+m[2])
	}
	power, binary := prefixPowers[strings.ToLower(m[1])], 0
	if m[2] != "" {
		power, binary = 0, power/3*10
	}
	x, err := decimal.Scaled(number, power)
	if err != nil {
		return err
	}
	return store(s, math.Ldexp(x, binary), text)
}

// timeUnits gives a unit as a power of ten times a factor.
var timeUnits = func() map[string]struct{ power, factor int } {
	units := map[string]struct{ power, factor int }{}
	for names, u := range map[string]struct{ power, factor int }{
		"ns nsec nanosecond nanoseconds": {-9, 1}, "us µs μs usec microsecond microseconds": {-6, 1},
		"ms msec millisecond milliseconds": {-3, 1}, "s sec secs second seconds": {0, 1},
		"m min mins minute minutes": {0, 60}, "h hr hrs hour hours": {0, 3600},
		"d day days": {0, 86400}, "w week weeks": {0, 7 * 86400},
	} {
		for name := range strings.FieldsSeq(names) {
			units[name] = u
		}
	}
	return units
}()

// UnmarshalText reads a duration. Only zero may go without a unit.
func (d *Duration) UnmarshalText(text []byte) error {
	number, unit := cutUnit(text)
	u, known := timeUnits[strings.ToLower(unit)]
	x, err := decimal.Scaled(number, u.power)
	switch {
	case err == nil && known:
		return store(d, x*float64(u.factor), text)
	case err == nil && unit == "" && x == 0:
		return store(d, 0, text)
	case err == nil && unit == "":
		return fmt.Errorf("%.60q has no unit: write one, as in %.20sms or %.20ss", text, number, number)
	case known && number != "" && !strings.ContainsFunc(number, unicode.IsLetter):
		return err
	}
	compound, err := time.ParseDuration(strings.Join(strings.Fields(string(text)), ""))
	if err != nil {
		return fmt.Errorf("%.60q is not a duration such as 6ms or 1h30m", text)
	}
	return store(d, compound.Seconds(), text)
}

// UnmarshalText reads a fraction or a percentage.
func (s *Share) UnmarshalText(text []byte) error {
	number, unit := cutUnit(text)
	power, known := map[string]int{"": 0, "%": -2, "‰": -3, "ppm": -6}[unit]
	if !known || number == "" {
		return fmt.Errorf("%.60q is not a share such as 0.05 or 5%%", text)
	}
	x, err := decimal.Scaled(number, power)
	if err != nil {
		return err
	}
	return store(s, x, text)
}

func store[Q ~float64](q *Q, x float64, text []byte) error {
	if math.IsInf(x, 0) {
		return fmt.Errorf("%.60q is too large", text)
	}
	*q = Q(x)
	return nil
}

// withUnit prints x in the largest unit that it reaches. The units rise by a thousand from 10 to the power.
func withUnit(x float64, power int, units ...string) string {
	for len(units) > 1 && math.Abs(x) >= math.Pow10(power+3) {
		power, units = power+3, units[1:]
	}
	return decimal.Shifted(x, power) + units[0]
}

func (r Rate) String() string { return withUnit(float64(r), 0, "bps", "Kbps", "Mbps", "Gbps", "Tbps") }

func (s Size) String() string { return withUnit(float64(s), 0, "B", "KB", "MB", "GB", "TB") }

func (s Share) String() string { return decimal.Shifted(float64(s), -2) + "%" }

func (d Duration) String() string {
	switch x := float64(d); {
	case x == 0:
		return "0s"
	case x < 1e12 && math.Mod(x, 3600) == 0:
		return decimal.Shifted(x/3600, 0) + "h"
	case x < 1e12 && math.Mod(x, 60) == 0:
		return decimal.Shifted(x/60, 0) + "m"
	default:
		return withUnit(x, -9, "ns", "us", "ms", "s")
	}
}

// Std returns d to the nearest nanosecond, or the longest time.Duration if d is longer.
func (d Duration) Std() time.Duration {
	const longest = 1<<63 - 1024 // the largest float64 that fits
	return time.Duration(max(-longest, min(longest, math.Round(float64(d)*1e9))))
}

// MarshalText writes r so that it reads back exactly.
func (r Rate) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// MarshalText writes s so that it reads back exactly.
func (s Size) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// MarshalText writes d so that it reads back exactly.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// MarshalText writes s as a percentage that reads back exactly.
func (s Share) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// MarshalJSON writes s as a number.
func (s Share) MarshalJSON() ([]byte, error) { return json.Marshal(float64(s)) }

// UnmarshalJSON reads a string or a number as UnmarshalText does.
func (r *Rate) UnmarshalJSON(data []byte) error { return fromJSON(r, data) }

// UnmarshalJSON reads a string or a number as UnmarshalText does.
func (s *Size) UnmarshalJSON(data []byte) error { return fromJSON(s, data) }

// UnmarshalJSON reads a string or a number as UnmarshalText does.
func (d *Duration) UnmarshalJSON(data []byte) error { return fromJSON(d, data) }

// UnmarshalJSON reads a string or a number as UnmarshalText does.
func (s *Share) UnmarshalJSON(data []byte) error { return fromJSON(s, data) }

func fromJSON(into encoding.TextUnmarshaler, data []byte) error {
	if string(data) == "null" {
		return nil
	}
	var text string
	if bytes.HasPrefix(data, []byte(`"`)) && json.Unmarshal(data, &text) == nil {
		data = []byte(text)
	}
	return into.UnmarshalText(data)
}
