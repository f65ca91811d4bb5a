// Package words writes figures and lists for people, alike on the terminal and in pages.
package words

import (
	"fmt"
	"math"
	"strings"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/swarm-rank/swarm/schemas"
)

var english = message.NewPrinter(language.English)

// Percent writes a share: "0.4%", "12%" or "1,250%".
func Percent(share float64) string {
	switch size := math.Abs(share); {
	case size < 0.0005:
		return "0%"
	case size < 0.0995 || size > 0.99 && size < 0.9995:
		return fmt.Sprintf("%.1f%%", 100*share)
	}
	return english.Sprintf("%.0f%%", 100*share)
}

// Count writes a number and a noun whose plural ends in s or es: "1 pod" or "1,024 switches".
func Count(n int, noun string) string {
	switch {
	case n == 1:
	case strings.HasSuffix(noun, "ch"):
		noun += "es"
	default:
		noun += "s"
	}
	return english.Sprintf("%d %s", n, noun)
}

// Seconds writes a duration roughly: "45 s", "12 min", "3.5 h" or "9.1 days".
func Seconds(seconds float64) string {
	switch {
	case seconds < 120:
		return fmt.Sprintf("%.0f s", math.Ceil(seconds))
	case seconds < 2*3600:
		return fmt.Sprintf("%.0f min", seconds/60)
	case seconds < 48*3600:
		return fmt.Sprintf("%.1f h", seconds/3600)
	}
	return fmt.Sprintf("%.1f days", seconds/86400)
}

// Time writes a time in UTC, to the second.
func Time(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// Step describes a step, such as "enable_link C0-B1".
func Step(s schemas.Step) string { return strings.TrimSpace(string(s.Action) + " " + s.String()) }

// Join lists some items.
func Join[T fmt.Stringer](items []T, separator string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = item.String()
	}
	return strings.Join(texts, separator)
}
