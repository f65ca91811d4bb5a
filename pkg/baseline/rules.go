package baseline

import (
	"math"
	"slices"

	"github.com/swarm-rank/swarm/pkg/fabric"
)

// netPilot takes out a lossy link or switch, and a congested link or its upper switch, whichever
// leaves the lower peak utilisation. It acts only if that peak is within the limit.
func netPilot(limit float64) rule {
	return func(v view, f fabric.Failure, at fabric.Target) []fabric.Mitigation {
		var options []fabric.Mitigation
		switch {
		case v.atOrBelowTor(at):
			return nil
		case at.Link == fabric.NoLink:
			options = append(options, v.onSwitch(fabric.DrainSwitch, at.Switch))
		case f.Kind == fabric.Capacity:
			options = append(options, disable(f), v.onSwitch(fabric.DrainSwitch, v.topo.Link(at.Link).Ends[1]))
		default:
			options = append(options, disable(f))
		}
		best, lowest := options[0], v.peak(options[0])
		for _, m := range options[1:] {
			if peak := v.peak(m); peak < lowest-rounding {
				best, lowest = m, peak
			}
		}
		if lowest > limit {
			return nil
		}
		return []fabric.Mitigation{best}
	}
}

const rounding = 1e-6

// peak is the highest utilisation of a link between switches after a mitigation. It is infinite if that cuts a rack off.
func (v view) peak(m fabric.Mitigation) (peak float64) {
	after := v.with(m)
	if v.demand.CutOff(v.with(), after) != "" {
		return math.Inf(1)
	}
	for h, load := range v.demand.Loads(after) {
		if l := fabric.Hop(h).Link(); after.Live(l) && !v.topo.IsServer(v.topo.Link(l).Ends[0]) {
			peak = max(peak, load/after.Capacity(l))
		}
	}
	return peak
}

// corrOpt disables a lossy link if each ToR that loses paths to the spine keeps this share of them.
func corrOpt(floor float64) rule {
	return func(v view, f fabric.Failure, at fabric.Target) []fabric.Mitigation {
		if f.Kind != fabric.Loss || at.Link == fabric.NoLink || v.atOrBelowTor(at) {
			return nil
		}
		before := v.with().PathsLeft()
		for sw, left := range v.with(disable(f)).PathsLeft() {
			if v.topo.Tier(fabric.Node(sw)) == 0 && left < before[sw] && left < floor-rounding {
				return nil
			}
		}
		return []fabric.Mitigation{disable(f)}
	}
}

// operator disables a lossy link if its lower switch keeps this share of its uplinks,
// and moves a rack's traffic away from heavy loss at or below its ToR.
func operator(floor float64) rule {
	const heavyLoss = 1e-3
	return func(v view, f fabric.Failure, at fabric.Target) []fabric.Mitigation {
		switch {
		case f.Kind != fabric.Loss:
		case v.atOrBelowTor(at) && f.DropRate > heavyLoss:
			return []fabric.Mitigation{v.onSwitch(fabric.MoveTraffic, at.Switch)}
		case v.atOrBelowTor(at) || at.Link == fabric.NoLink:
		case v.uplinksLeft(at.Switch, disable(f)) >= floor:
			return []fabric.Mitigation{disable(f)}
		}
		return nil
	}
}

// uplinksLeft is the share of a switch's uplinks that are live after a mitigation.
func (v view) uplinksLeft(sw fabric.Node, m fabric.Mitigation) float64 {
	after, uplinks := v.with(m), v.topo.Uplinks(sw)
	all := max(len(uplinks), 1)
	return float64(len(slices.DeleteFunc(uplinks, func(l fabric.LinkID) bool { return !after.Live(l) }))) / float64(all)
}
