package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/fabric/clos"
	"github.com/swarm-rank/swarm/pkg/input"
	"github.com/swarm-rank/swarm/pkg/ranking"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

const aggs, serversPerTor, flowsPerServer = 8, 32, 438

var (
	sizes = []size{128, 1024, 16384, 131072}
	// widths is the ToRs in a pod, and the spines in a plane.
	widths = map[size]int{128: 2, 1024: 8, 16384: 16, 131072: 32}
)

// A size is the servers of a three-tier Clos: 32 a ToR at 20 Gb/s, 8 aggregation switches a pod, and 40 Gb/s between switches.
type size int

func (s size) pods() int { return int(s) / serversPerTor / widths[s] }

func (s size) spec() (fabric.Spec, error) {
	build := clos.Build{ServersPerToR: serversPerTor, Links: fabric.Wire{Capacity: 40e9, Delay: 10e-6, Buffer: 1.5e6}, ServerLinks: fabric.Wire{Capacity: 20e9}}
	return build.ThreeTier(s.pods(), widths[s], aggs, widths[s])
}

// profile fills 30% of each server's link, and up to 60% of the ToRs' uplinks.
func (s size) profile() *traffic.Profile {
	return &traffic.Profile{FlowsPerSecond: float64(s) * flowsPerServer, Sizes: traffic.Sizes{Preset: "websearch"}}
}

func (s size) demand() (*traffic.Demand, error) {
	spec, err := s.spec()
	if err != nil {
		return nil, err
	}
	topo, err := fabric.New(spec)
	if err != nil {
		return nil, err
	}
	return traffic.Bind(s.profile(), topo)
}

func torLink(pod, tor, agg int) fabric.Place {
	return fabric.Place{Link: []string{fmt.Sprintf("tor%d-%d", pod, tor), fmt.Sprintf("agg%d-%d", pod, agg)}}
}

func spineLink(pod, agg, spine int) fabric.Place {
	return fabric.Place{Link: []string{fmt.Sprintf("agg%d-%d", pod, agg), fmt.Sprintf("spine%d-%d", agg, spine)}}
}

func loss(at fabric.Place, rate input.Share) fabric.Failure {
	return fabric.Failure{Kind: fabric.Loss, Place: at, DropRate: rate}
}

func cut(at fabric.Place, remaining input.Share) fabric.Failure {
	return fabric.Failure{Kind: fabric.Capacity, Place: at, Remaining: remaining}
}

func down(at fabric.Place) fabric.Failure { return fabric.Failure{Kind: fabric.Down, Place: at} }

func incident(failures ...fabric.Failure) ranking.Incident {
	return ranking.Incident{Failures: failures}
}

var (
	// Disabling is right: the rack keeps 7 uplinks of 8, and one flow in 8 stops losing 5%.
	corruptUplink = incident(loss(torLink(0, 0, 0), 0.05))
	// Disabling is wrong: the rack has lost three uplinks, the rest are nearly full, and the loss is slight.
	slightLossFewUplinks = incident(down(torLink(0, 0, 5)), down(torLink(0, 0, 6)), down(torLink(0, 0, 7)), loss(torLink(0, 0, 0), 0.00001))
	threeFailures        = incident(loss(torLink(0, 0, 0), 0.05), loss(spineLink(0, 1, 0), 0.00005), cut(spineLink(1, 2, 0), 0.5))
)

// takesOut reports whether some mitigations disable the link that both of those first incidents are about, and whether they drain a switch.
func takesOut(mitigations []fabric.Mitigation) (link, aSwitch bool) {
	for _, m := range mitigations {
		link = link || m.Action == fabric.DisableLink && m.Key() == fabric.Mitigation{Action: m.Action, Place: torLink(0, 0, 0)}.Key()
		aSwitch = aSwitch || m.Action == fabric.DrainSwitch
	}
	return link, aSwitch
}

// randomFailure is at a link: seven times in ten a loss, twice a fiber cut, and once a loss in its
// lower switch. Drop rates are spread evenly over the orders of magnitude from 0.001% to 10%.
func randomFailure(random *rand.Rand, link fabric.Place) fabric.Failure {
	rate := input.Share(math.Round(math.Pow(10, 1+4*random.Float64())) / 1e6)
	switch kind := random.IntN(10); {
	case kind < 2:
		return cut(link, input.Share(1+random.IntN(3))/4)
	case kind < 3:
		return loss(fabric.Place{Switch: link.Link[0]}, rate)
	}
	return loss(link, rate)
}

// randomIncident has so many failures at different places.
func (s size) randomIncident(seed uint64, failures int) (inc ranking.Incident) {
	random := rand.New(rand.NewPCG(seed, 0))
	for len(inc.Failures) < failures {
		pod, agg, index := random.IntN(s.pods()), random.IntN(aggs), random.IntN(widths[s])
		f := randomFailure(random, []fabric.Place{torLink(pod, index, agg), spineLink(pod, agg, index)}[random.IntN(2)])
		if !slices.ContainsFunc(inc.Failures, func(g fabric.Failure) bool { return g.Place.Key() == f.Place.Key() }) {
			inc.Failures = append(inc.Failures, f)
		}
	}
	return inc
}

func (s size) String() string { return thousands(float64(s)) }

func thousands(x float64) string { return message.NewPrinter(language.English).Sprintf("%.0f", x) }
