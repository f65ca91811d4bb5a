package records

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/swarm-rank/swarm/internal/syntax/decimal"
)

// Locale settles spellings that could mean two things. Its zero value refuses them, with an
// error that names the flag to give: --date-order or --decimal-mark.
type Locale struct {
	// DateOrder is "dmy" or "mdy".
	DateOrder string
	// DecimalMark is "point" or "comma".
	DecimalMark string
	// Zone is that of times which name none. Nil is UTC.
	Zone *time.Location
}

var (
	// eitherMark matches numbers such as 1,500 and 1.500, whose mark may be decimal or group thousands.
	eitherMark = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}([.,])\d{3}$`)
	// oneMark matches a number with a single mark, and maybe a unit.
	oneMark   = regexp.MustCompile(`^[+-]?\d+([.,])\d+(?:[eE][+-]?\d+)?\s*%?$`)
	markNames = map[string]string{".": "point", ",": "comma"}
)

// Plain respells a number like 1,500, with or without a unit, so that package input reads it
// as the locale says. Other text is returned as it is.
func (l Locale) Plain(text string) (string, error) {
	end := strings.LastIndexAny(text, "0123456789") + 1
	if end < 5 || text[end-4] != '.' && text[end-4] != ',' {
		return text, nil
	}
	m := eitherMark.FindStringSubmatch(text[:end])
	switch {
	case m == nil:
		return text, nil
	case l.DecimalMark == "":
		return "", fmt.Errorf("%q could have a decimal mark or a thousands separator: give --decimal-mark point or comma", text)
	case l.DecimalMark == markNames[m[1]]:
		return strings.Replace(text, m[1], ".", 1), nil
	}
	return strings.Replace(text, m[1], "", 1), nil
}

// Number reads a number.
func (l Locale) Number(text string) (float64, error) {
	plain, err := l.Plain(text)
	if err != nil {
		return 0, err
	}
	return decimal.Parse(plain)
}

// Count reads a whole number that is not negative. Being whole, 1,500 and 1.500 are both 1500.
func (l Locale) Count(text string) (float64, error) {
	if n, err := strconv.ParseUint(text, 10, 64); err == nil {
		return float64(n), nil
	}
	if m := eitherMark.FindStringSubmatch(text); m != nil && (!strings.HasSuffix(text, "000") || m[1] == "," && l.DecimalMark == "") {
		text = strings.Replace(text, m[1], "", 1)
	}
	x, err := l.Number(text)
	if err == nil && (x < 0 || x != math.Trunc(x) || x > math.MaxUint64) {
		return 0, fmt.Errorf("%.60q is not a count: it must be whole and not negative", text)
	}
	return x, err
}

// learn returns l with its gaps filled wherever the cells that can be read only one way all agree.
func (l Locale) learn(cells []string) Locale {
	marks, orders := map[string]bool{}, map[string]bool{}
	for _, cell := range cells {
		if m := oneMark.FindStringSubmatch(cell); m != nil && !eitherMark.MatchString(strings.TrimRight(cell, " %")) {
			marks[markNames[m[1]]] = true
		}
		if m := yearLast.FindStringSubmatch(cell); m != nil {
			if order := forcedOrder(atoi(m[1]), atoi(m[3])); order != "" {
				orders[order] = true
			}
		}
	}
	for mark := range marks {
		if len(marks) == 1 && l.DecimalMark == "" {
			l.DecimalMark = mark
		}
	}
	for order := range orders {
		if len(orders) == 1 && l.DateOrder == "" {
			l.DateOrder = order
		}
	}
	return l
}

// atoi reads digits that a pattern has matched. None are 0.
func atoi(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}
