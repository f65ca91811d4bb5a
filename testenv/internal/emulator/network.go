package emulator

import (
	"math/bits"
	"math/rand/v2"
)

// slotNanos is the timing wheel's resolution. Packets keep their exact times; within a slot they go in arrival order.
const slotNanos = 1 << 14

const (
	ethernetHeader = 14
	endOfPath      = -1
)

// packet is one wire-size packet in flight. Segments cut from one burst share its header.
type packet struct {
	at        int64 // when it reaches its next hop, in nanoseconds
	hop       int32 // index in network.hops
	header    int32 // index in the header pool
	seq       uint32
	payload   uint16
	headerLen uint8
	flags     uint8
}

const (
	flagHandshake = 1 << iota
	flagPush
	flagECNCapable
	flagMarked
)

// port is a Link at work. Times are nanoseconds.
type port struct {
	perByte, drop                 float64
	delay, buffer, mark, idleFrom int64
	accepted                      int64 // bytes
	arrived, overflowed           int
}

// network moves packets along their paths. It knows neither the clock nor the kernel.
type network struct {
	ports  []port
	hops   []int32    // every path, each followed by endOfPath
	paths  [][2]int32 // by flow and sending side, where the path starts in hops
	wheel  [][]packet
	spare  [][]packet
	slot   int64 // the next one to empty
	random *rand.Rand

	deliver, discard func(packet) // every packet sent ends in exactly one of these
}

func newNetwork(p *Plan, deliver, discard func(packet)) *network {
	n := &network{random: rand.New(rand.NewPCG(p.Seed, 0)), deliver: deliver, discard: discard}
	longest := 0.0
	for _, l := range p.Links {
		perByte := 8e9 / l.Rate
		n.ports = append(n.ports, port{perByte: perByte, drop: l.Drop, delay: int64(l.Delay),
			buffer: int64(l.Buffer * perByte), mark: int64(l.Mark * perByte)})
		longest = max(longest, p.hold(l))
	}
	n.wheel = make([][]packet, 1<<bits.Len64(uint64((longest+1e-2)*1e9/slotNanos)))
	for _, f := range p.Flows {
		n.paths = append(n.paths, [2]int32{sender: n.addPath(f.Data), receiver: n.addPath(f.Acks)})
	}
	return n
}

func (n *network) addPath(links []int) int32 {
	start := int32(len(n.hops))
	for _, l := range links {
		n.hops = append(n.hops, int32(l))
	}
	n.hops = append(n.hops, endOfPath)
	return start
}

// forward puts p on its next link. p.at must be within 10 ms of the time last given to advance.
func (n *network) forward(p packet) {
	port := &n.ports[n.hops[p.hop]]
	p.hop++
	if p.flags&flagHandshake == 0 && (!port.transmit(&p) || port.drop > 0 && n.random.Float64() < port.drop) {
		n.discard(p)
		return
	}
	p.at += port.delay
	slot := &n.wheel[max(p.at/slotNanos, n.slot)&int64(len(n.wheel)-1)]
	if last := len(n.spare) - 1; *slot == nil && last >= 0 {
		*slot, n.spare = n.spare[last], n.spare[:last]
	}
	*slot = append(*slot, p)
}

// transmit queues p and moves its time to when its last bit leaves. It reports false if the buffer is full.
func (o *port) transmit(p *packet) bool {
	o.arrived++
	wait := max(0, o.idleFrom-p.at)
	if wait > o.buffer {
		o.overflowed++
		return false
	}
	if o.mark > 0 && wait >= o.mark && p.flags&flagECNCapable != 0 {
		p.flags |= flagMarked
	}
	size := int64(p.payload) + int64(p.headerLen) + ethernetHeader
	o.accepted += size
	p.at += wait + int64(float64(size)*o.perByte+0.5)
	o.idleFrom = p.at
	return true
}

// advance carries every packet as far as it gets before the given time.
func (n *network) advance(until int64) {
	for ; n.slot < until/slotNanos; n.slot++ {
		slot := &n.wheel[n.slot&int64(len(n.wheel)-1)]
		if *slot == nil {
			continue
		}
		for i := 0; i < len(*slot); i++ { // a short link can add to this very slot
			if p := (*slot)[i]; n.hops[p.hop] == endOfPath {
				n.deliver(p)
			} else {
				n.forward(p)
			}
		}
		n.spare, *slot = append(n.spare, (*slot)[:0]), nil
	}
}

// sample describes a link at the time that the network has reached.
func (n *network) sample(link int) LinkSample {
	o := &n.ports[link]
	queued := float64(max(0, o.idleFrom-n.slot*slotNanos)) / o.perByte
	return LinkSample{Queued: queued, Sent: float64(o.accepted) - queued, Arrived: o.arrived, Overflowed: o.overflowed}
}
