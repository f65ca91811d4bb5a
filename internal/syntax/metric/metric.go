// Package metric writes metrics, such as fct_p99_s, for people.
package metric

import (
	"fmt"
	"iter"
	"math"
	"regexp"
	"slices"
	"strings"
)

var form = regexp.MustCompile(`^(fct|throughput)_([a-z0-9.]+)_(s|bps)$`)

// Label is "FCT p99" for fct_p99_s. It returns a name that is no metric's as it is.
func Label(name string) string {
	parts := form.FindStringSubmatch(name)
	if parts == nil {
		return name
	}
	return strings.Replace(parts[1], "fct", "FCT", 1) + " " + parts[2]
}

// Format writes a metric's value to three digits, with its unit: "521 ms" or "3.1 Mb/s".
func Format(name string, value float64) string {
	units := []string{"b/s", "kb/s", "Mb/s", "Gb/s", "Tb/s"}
	if strings.HasSuffix(name, "_s") {
		units, value = []string{"us", "ms", "s"}, value*1e6
	}
	for len(units) > 1 && value >= 999.5 {
		units, value = units[1:], value/1000
	}
	if value >= 999.5 {
		return fmt.Sprint(math.Round(value), " ", units[0])
	}
	return fmt.Sprintf("%.3g %s", value, units[0])
}

// Columns lists the paper's three metrics, and then any others among names in alphabetical order.
func Columns(names iter.Seq[string]) []string {
	columns := []string{"fct_p99_s", "throughput_p1_bps", "throughput_avg_bps"}
	for _, name := range slices.Sorted(names) {
		if !slices.Contains(columns, name) {
			columns = append(columns, name)
		}
	}
	return columns
}
