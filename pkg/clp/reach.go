package clp

import (
	"math"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

// stagesOf picks, for each stratum, the plainest state that its flows cannot tell from s: the
// healthy fabric, or s without what lies in other pods. Candidates that differ only beyond a
// stratum's reach then share its simulation, which saves the work and, more, the noise between them.
func (e *Estimator) stagesOf(s *fabric.State) []*view {
	return e.stages.get(s.Key(), func() (views []*view) {
		whole := e.viewOf(s)
		for _, st := range e.strata {
			views = append(views, e.plainest(st, whole))
		}
		return views
	})
}

func (e *Estimator) plainest(s *stratum, whole *view) *view {
	if len(e.strata) == 1 {
		return whole
	}
	met := e.conditions(s, whole)
	same := func(v *view) bool { return v == whole || alike(met, e.conditions(s, v)) }
	if alike(met, s.whenHealthy()) {
		return e.healthy
	}
	if s.in[0].Level == Fabric {
		return whole
	}
	pod := e.topo.Pod(s.in[0].Site)
	inPod := func(sw fabric.Node) bool { return e.topo.Pod(sw) == pod }
	if v := e.viewOf(whole.state.Only(inPod, false)); same(v) {
		return v
	}
	if v := e.viewOf(whole.state.Only(inPod, true)); same(v) {
		return v
	}
	return whole
}

// A condition sums up what a flow meets on its way.
type condition struct {
	utilisation, perByte float32 // summed over its data's hops
	rtt, drop            float32
}

// conditions is what each of a stratum's trial flows meets in a view.
func (e *Estimator) conditions(s *stratum, v *view) []condition {
	met := make([]condition, len(s.trial))
	var hops []fabric.Hop
	for i := range s.trial {
		var r route
		r, hops = e.routeFlow(hops[:0], v.state, &s.trial[i])
		met[i] = condition{rtt: r.rtt, drop: r.drop + r.ackDrop}
		for _, h := range hops[:r.out] {
			capacity := v.classes[v.classOf[h]].capacity
			met[i].utilisation += float32(v.load[h] / capacity)
			met[i].perByte = max(met[i].perByte, float32(1/capacity))
		}
	}
	return met
}

// Two views are alike if too few flows differ to move a 1st or 99th percentile, and the rest differ little.
const (
	fewFlows    = 0.001
	anyShift    = 0.1   // in one flow's summed utilisation
	commonShift = 0.015 // in all flows', on average
)

func alike(a, b []condition) bool {
	differing, total := 0.0, 0.0
	for i, c := range a {
		shift := math.Abs(float64(c.utilisation - b[i].utilisation))
		if c.utilisation = b[i].utilisation; shift > anyShift || c != b[i] {
			differing++
		} else {
			total += shift
		}
	}
	return differing <= fewFlows*float64(len(a)) && total <= commonShift*float64(len(a))
}
