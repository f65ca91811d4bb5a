package traffic

import (
	"fmt"
	"strings"

	"github.com/swarm-rank/swarm/pkg/input"
)

// SizeFile names a file that holds a CDF of flow sizes.
type SizeFile struct {
	File string `json:"file,omitempty"`
}

// parseCDF reads lines of bytes and cumulative probability.
func parseCDF(name string, data []byte, _ SizeFile) (points [][2]float64, err error) {
	for n, line := range strings.Split(strings.TrimSpace(string(data)), "\n") {
		fields := strings.Fields(line)
		if len(fields) != 2 {
			return nil, fmt.Errorf("%s:%d: expected bytes and a probability", name, n+1)
		}
		var p [2]float64
		for i, field := range fields {
			if p[i], err = input.Number(field); err != nil {
				return nil, fmt.Errorf("%s:%d: %w", name, n+1, err)
			}
		}
		points = append(points, p)
	}
	return points, nil
}
