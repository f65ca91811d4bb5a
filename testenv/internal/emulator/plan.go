// Package emulator runs real TCP flows through links emulated in user space.
//
// Senders and receivers live in two private network namespaces, each with one TUN device and no other route. Every
// packet between them crosses the links of its flow's path. The namespaces have no name and vanish with the process,
// however it ends. Run needs Linux, root and iproute2.
package emulator

import (
	"errors"
	"fmt"
	"time"
)

// Link is one direction of a cable: a drop-tail queue, a rate, random loss and a delay.
type Link struct {
	Rate   float64 // bit/s
	Delay  time.Duration
	Buffer float64 // bytes
	Drop   float64 // share of packets lost at random
	Mark   float64 // bytes queued from which ECN-capable packets are marked; 0 for never
	Watch  bool    // sample the link every Plan.Interval
}

// Flow is one transfer on a connection of its own. The handshake meets only delay and is not timed.
type Flow struct {
	Start    time.Duration // when the handshake begins
	Bytes    int64
	Protocol string // the congestion control, by its Linux name
	Data     []int  // indexes of the links from sender to receiver
	Acks     []int  // and back
	Watch    bool   // sample the flow every Plan.Interval
}

// Plan is one run. Flows that share no link do not affect each other, so a plan can hold many experiments.
type Plan struct {
	Links         []Link
	Flows         []Flow        // in any order
	Duration      time.Duration // the run ends then, or with its last flow
	Interval      time.Duration // between samples of what is watched
	Seed          uint64        // of random loss
	MSS           int           // payload bytes in a full segment
	InitialWindow int           // segments
	MinRTO        time.Duration
}

// Progress is how far a flow has come.
type Progress struct {
	Received int64
	// Timeouts is the sender's time spent in retransmission timers, in units of MinRTO: one that has backed off twice
	// counts 4. It is read from the sender's silences.
	Timeouts int
}

// FlowResult is what became of a flow. It is zero for one that never began.
type FlowResult struct {
	Progress
	Began    time.Duration // the first write
	Elapsed  time.Duration // from then until the receiver had the last byte, or the run ended
	Finished bool
	Samples  []Progress // sample i is taken at (i+1) x Plan.Interval
}

// LinkSample is a link at one instant. All but Queued count from the start of the run.
type LinkSample struct {
	Queued, Sent        float64 // bytes
	Arrived, Overflowed int     // packets
}

// Result holds flows and links in the plan's order.
type Result struct {
	Flows   []FlowResult
	Links   [][]LinkSample // sample i is taken at (i+1) x Plan.Interval
	Stalled float64        // share of the run during which the machine did not keep up
	CPU     float64        // cores used
	Stack   string         // whose TCP it was, such as "Linux 6.18.44"
}

// MaxStalled is the largest share of a run that may be lost to stalls. The links' clock stops during one, but the
// kernel's does not, so TCP sees a longer round trip.
const MaxStalled = 0.025

// ErrStalled marks a run that was discarded for exceeding MaxStalled. A quieter machine or less traffic helps.
var ErrStalled = errors.New("the machine did not keep up with the traffic")

// RTT is the propagation delay of f's two paths.
func (p *Plan) RTT(f Flow) time.Duration {
	var sum time.Duration
	for _, path := range [][]int{f.Data, f.Acks} {
		for _, l := range path {
			sum += p.Links[l].Delay
		}
	}
	return sum
}

// longestHold bounds how long one link may keep a packet, and with that the timing wheel's memory.
const longestHold = 30 * time.Second

func (p *Plan) check() error {
	switch {
	case p.Duration <= 0:
		return errors.New("the duration must be positive")
	case p.MSS < 88 || p.MSS > 9000:
		return fmt.Errorf("an MSS of %d is outside 88 to 9000 bytes", p.MSS)
	case p.InitialWindow < 1 || p.MinRTO <= 0:
		return errors.New("the initial window and the minimum RTO must be positive")
	}
	for i, l := range p.Links {
		if err := p.checkLink(l); err != nil {
			return fmt.Errorf("link %d: %w", i, err)
		}
	}
	for i, f := range p.Flows {
		if err := p.checkFlow(f); err != nil {
			return fmt.Errorf("flow %d: %w", i, err)
		}
	}
	return nil
}

var errNoInterval = errors.New("it is watched, but the plan has no interval")

func (p *Plan) checkLink(l Link) error {
	switch {
	case !(l.Rate > 0 && l.Buffer >= 0 && l.Delay >= 0):
		return errors.New("the rate must be positive, and the buffer and delay not negative")
	case !(l.Drop >= 0 && l.Drop <= 1):
		return fmt.Errorf("a drop rate of %g is outside 0 to 1", l.Drop)
	case !(p.hold(l) <= longestHold.Seconds()):
		return fmt.Errorf("with a full buffer it would hold a packet for %.0f s; the limit is %v", p.hold(l), longestHold)
	case l.Watch && p.Interval <= 0:
		return errNoInterval
	}
	return nil
}

// hold is the longest time in seconds from a packet's arrival at l until it reaches the far end.
func (p *Plan) hold(l Link) float64 {
	return l.Delay.Seconds() + (l.Buffer+float64(p.MSS+maxHeader+ethernetHeader))*8/l.Rate
}

func (p *Plan) checkFlow(f Flow) error {
	if f.Bytes < 1 || f.Start < 0 {
		return errors.New("it needs at least one byte and a start that is not negative")
	}
	if f.Watch && p.Interval <= 0 {
		return errNoInterval
	}
	for _, path := range [][]int{f.Data, f.Acks} {
		if len(path) == 0 {
			return errors.New("it needs a path in each direction")
		}
		for _, l := range path {
			if l < 0 || l >= len(p.Links) {
				return fmt.Errorf("there is no link %d", l)
			}
		}
	}
	return nil
}
