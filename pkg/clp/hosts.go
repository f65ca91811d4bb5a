package clp

import (
	"maps"
	"math"
	"slices"

	"github.com/swarm-rank/swarm/pkg/internal/draw"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/pkg/transport"
)

// headerBytes is a segment's Ethernet, IP and TCP headers, with timestamps.
const headerBytes = 66

// hosts is how the servers' transports behave: the tables, laid out for the epoch loop.
type hosts struct {
	protocols     []protocol
	mss, minRTO   float64
	initialWindow float64 // bytes
	payloadShare  float64
	// marking is the share of a buffer past which switches mark DCTCP's packets: what it keeps filled on a full link.
	marking float64
	// bursts is queueing delay in round trips, by utilisation, number of flows and quantile.
	bursts [burstLoads][burstCrowds][burstQuantiles]float32
}

const burstLoads, burstCrowds, burstQuantiles = 20, 16, 64

// A protocol is one transport and its share of the flows.
type protocol struct {
	*transport.Tables
	law  law
	upTo float64 // its share and those of the protocols before it
}

// pacing is the round trips that a flow takes beyond plain slow start with no loss at all.
func (p *protocol) pacing(segments float64) float64 {
	rounds, _ := p.Trips(min(segments, p.MaxSegments()), 0, 0, 0.5)
	return max(rounds, 0)
}

func newHosts(p *traffic.Profile, own []*transport.Tables) (*hosts, error) {
	tcp, shares := p.Filled(), p.Shares()
	h := &hosts{mss: float64(tcp.MSS), minRTO: float64(tcp.MinRTO)}
	h.initialWindow, h.payloadShare = h.mss*float64(tcp.InitialWindow), h.mss/(h.mss+headerBytes)
	upTo := 0.0
	for _, name := range slices.Sorted(maps.Keys(shares)) {
		tables, err := tablesFor(name, own)
		if err != nil {
			return nil, err
		}
		upTo += shares[name]
		h.protocols = append(h.protocols, protocol{tables, laws[name], upTo})
		if laws[name] == dctcp {
			h.marking = tables.Queue(1, 4, 0.5)
		}
	}
	h.fillBursts()
	return h, nil
}

func tablesFor(name string, own []*transport.Tables) (*transport.Tables, error) {
	if i := slices.IndexFunc(own, func(t *transport.Tables) bool { return t.Protocol == name }); i >= 0 {
		return own[i], nil
	}
	return transport.Builtin(name)
}

// fillBursts mixes the protocols' queue tables by share. Below full utilisation a queue
// is windows arriving in bursts, so it goes with the round trip and not with the buffer.
// What stands in the buffer of a full link is worked out from the windows instead.
func (h *hosts) fillBursts() {
	for load := range burstLoads {
		utilisation := min((float64(load)+0.5)/burstLoads, 0.9)
		for crowd := range burstCrowds {
			for q := range burstQuantiles {
				p, u := h.pick((float64(q) + 0.5) / burstQuantiles)
				h.bursts[load][crowd][q] = float32(p.Queue(utilisation, float64(crowd), u) * p.BufferBDPs)
			}
		}
	}
}

// pick turns one uniform draw into a protocol and another uniform draw.
func (h *hosts) pick(u float64) (*protocol, float64) {
	below := 0.0
	for i := range h.protocols[:len(h.protocols)-1] {
		p := &h.protocols[i]
		if u < p.upTo {
			return p, (u - below) / (p.upTo - below)
		}
		below = p.upTo
	}
	return &h.protocols[len(h.protocols)-1], (u - below) / (1 - below)
}

func (h *hosts) protocolOf(f *flow) *protocol {
	if len(h.protocols) == 1 {
		return &h.protocols[0]
	}
	p, _ := h.pick(draw.Unit(f.draw(drawProtocol)))
	return p
}

// outside collects the tables' warnings.
func (h *hosts) outside(drop, rtt float64) (warnings []string) {
	for _, p := range h.protocols {
		if w := p.Outside(drop, rtt); w != "" {
			warnings = append(warnings, w)
		}
	}
	return warnings
}

const (
	// Past heavyDrop the tables end, and timeouts are scaled by the odds of a loss. Past hopelessDrop a path is as good as none.
	heavyDrop, hopelessDrop = 0.2, 0.9
	// giveUpTimeouts is the completion time of a flow with no path, in minimum timeouts: a minute by default.
	giveUpTimeouts = 300
)

// setbacks is what a flow's transport and losses add to plain slow start, at the quantile u: round trips, and seconds in timeouts.
func (h *hosts) setbacks(f *flow, rt *route, rtt, u float64) (rounds, stalled float64) {
	p, drop, ackDrop := h.protocolOf(f), float64(rt.drop), float64(rt.ackDrop)
	segments := math.Ceil(f.size / h.mss)
	measured := min(segments, p.MaxSegments())
	rounds, timeouts := p.Trips(measured, drop, ackDrop, u)
	if rest := segments - measured; rest > 0 && drop > 0 {
		rounds += rest / p.LossLimited(drop, rtt, 1-u)
		timeouts += rest * p.TimeoutsPerSegment(drop)
	}
	if drop > heavyDrop {
		odds := min(drop, hopelessDrop) / (1 - min(drop, hopelessDrop)) * (1 - heavyDrop) / heavyDrop
		timeouts *= odds * odds
	}
	return rounds, timeouts * h.minRTO
}
