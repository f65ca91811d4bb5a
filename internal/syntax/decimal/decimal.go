// Package decimal reads numbers as people write them, and refuses one that could mean two things.
package decimal

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// Parse reads a finite decimal number, with a decimal point or comma and with or without
// thousands separators. A lone point is a decimal point. A lone comma before exactly three
// digits, as in 1,500, could be either mark and is refused.
func Parse(text string) (float64, error) { return Scaled(text, 0) }

var (
	groupMarks = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u2009", " ", "'", " ", "’", " ", "_", " ", "−", "-")
	// Each form captures the whole part, the fraction and the exponent.
	numberForms = []*regexp.Regexp{
		regexp.MustCompile(`^([+-]?\d*)[.,](\d*)([eE][+-]?\d+)?$`),
		regexp.MustCompile(`^([+-]?\d{1,3}(?: \d{3})+)(?:[.,](\d*))?()$`),
		regexp.MustCompile(`^([+-]?[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.(\d*))?()$`),
		regexp.MustCompile(`^([+-]?[1-9]\d{0,2}(?:\.\d{3})+)(?:,(\d*))?()$`),
	}
	loneComma = regexp.MustCompile(`^[+-]?[1-9]\d{0,2},\d{3}$`)
	ungroup   = strings.NewReplacer(" ", "", ",", "", ".", "")
)

// Scaled returns text's number times 10 to the power, rounded once.
func Scaled(text string, power int) (float64, error) {
	plain, err := plainNumber(strings.TrimSpace(text))
	if err != nil {
		return 0, err
	}
	if power != 0 {
		mantissa, exponent, given := strings.Cut(strings.ToLower(plain), "e")
		if e, err := strconv.ParseInt(exponent, 10, 32); err == nil || !given {
			plain = mantissa + "e" + strconv.FormatInt(e+int64(power), 10)
		}
	}
	x, err := strconv.ParseFloat(plain, 64)
	if err != nil {
		return 0, fmt.Errorf("%.60q is not a number", text)
	}
	return x, nil
}

// plainNumber respells text for strconv, and refuses what only strconv takes, such as NaN.
func plainNumber(text string) (string, error) {
	if strings.Trim(text, "0123456789+-.eE") == "" && strings.Count(text, ".") <= 1 {
		return text, nil
	}
	spaced := groupMarks.Replace(text)
	if loneComma.MatchString(spaced) {
		return "", fmt.Errorf("%q is ambiguous: write %s or %s", text, ungroup.Replace(spaced), strings.Replace(spaced, ",", ".", 1))
	}
	if strings.Trim(spaced, "0123456789-") == "" {
		return spaced, nil
	}
	for _, form := range numberForms {
		if m := form.FindStringSubmatch(spaced); m != nil {
			return ungroup.Replace(m[1]) + "." + m[2] + m[3], nil
		}
	}
	return "", fmt.Errorf("%.60q is not a number", text)
}

// Shifted prints x divided by 10 to the power, in the fewest digits from which Scaled gives x back.
func Shifted(x float64, power int) string {
	if x == 0 || math.IsNaN(x) || math.IsInf(x, 0) {
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	if x < 0 {
		return "-" + Shifted(-x, power)
	}
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(x, 'e', -1, 64), "e")
	digits := strings.Replace(mantissa, ".", "", 1)
	e, _ := strconv.Atoi(exponent)
	switch point := e - power + 1; {
	case point <= 0:
		return "0." + strings.Repeat("0", -point) + digits
	case point >= len(digits):
		return digits + strings.Repeat("0", point-len(digits))
	default:
		return digits[:point] + "." + digits[point:]
	}
}
