package main

import (
	"fmt"
	"math/rand/v2"

	"github.com/swarm-rank/swarm/testenv/internal/rig"
)

// weather makes a storm's reports. Each opens, changes or repairs an incident, so nearly each makes a revision.
type weather struct {
	random *rand.Rand
	names  []string
	open   [][3]string
	count  int
}

func newWeather(fabrics int) *weather {
	return &weather{random: rand.New(rand.NewPCG(1, 1)), names: rig.FabricNames(fabrics), open: make([][3]string, fabrics)}
}

func (w *weather) reports(count int) (reports []rig.Report) {
	for range count {
		i, leaf := w.random.IntN(len(w.names)), w.random.IntN(3)
		id := &w.open[i][leaf]
		if w.count++; *id != "" && w.random.IntN(2) == 0 {
			reports, *id = append(reports, rig.Closing(w.names[i], *id, "repaired")), ""
			continue
		} else if *id == "" {
			*id = fmt.Sprint(w.count)
		}
		reports = append(reports, rig.Loss(w.names[i], *id, leaf, 0, []float64{1e-4, 1e-3, 0.01, 0.05}[w.random.IntN(4)]))
	}
	return reports
}
