package emulator

import (
	"encoding/binary"
	"math"
)

// The two hosts, which also name the direction of what they send.
const (
	sender = iota
	receiver
)

// A flow is known by its ports: the sender's counts up to portsPerListener, and then the receiver's steps on.
const (
	firstSenderPort   = 1024
	firstReceiverPort = 100
	portsPerListener  = 60000
)

func portsOf(flow int) (from, to int) {
	return firstSenderPort + flow%portsPerListener, firstReceiverPort + flow/portsPerListener
}

func flowOf(from, to int) int {
	return (to-firstReceiverPort)*portsPerListener + from - firstSenderPort
}

// A frame on a TUN device is a virtio-net header, an IPv4 header without options, a TCP header and the payload.
const (
	virtioHeader = 10
	ipHeader     = 20
	maxHeader    = ipHeader + 60

	tcpSYN, tcpPSH = 0x02, 0x08
	ecnBits        = 0x03
	maxMerged      = 16
)

type frame [virtioHeader + maxHeader]byte

// header is the IP and TCP header of a burst. Payloads are all zeros, so they are never stored.
type header struct {
	bytes [maxHeader]byte
	flow  int32
	side  int32
	users int32
}

// train is consecutive segments of a flow that arrive within one tick. The receiver gets them as one, as from GRO.
type train struct {
	first           packet
	payload, length int
}

// connection is what the wire knows of a flow. Times are nanoseconds.
type connection struct {
	Progress
	rtt, lastData int64
	closed        bool
	train         train
}

// wire joins the hosts' frames to the network: it cuts bursts into packets and rebuilds frames at the far end.
type wire struct {
	network     *network
	connections []connection
	headers     []header
	free        []int32
	waiting     []int32 // flows with a train
	minRTO      int64
	out         frame
	write       func(side int, head []byte, payload int)
}

func newWire(p *Plan, write func(side int, head []byte, payload int)) *wire {
	w := &wire{connections: make([]connection, len(p.Flows)), minRTO: int64(p.MinRTO), write: write}
	w.network = newNetwork(p, w.arrive, w.release)
	for i, f := range p.Flows {
		w.connections[i].rtt = int64(p.RTT(f))
	}
	return w
}

// send takes a frame that a host wrote at the given time. Anything but TCP of an open flow is ignored.
func (w *wire) send(side int, f *frame, now int64) {
	ip, tcp := f[virtioHeader:], f[virtioHeader+ipHeader:]
	ports := [2]int{int(binary.BigEndian.Uint16(tcp)), int(binary.BigEndian.Uint16(tcp[2:]))}
	flow := flowOf(ports[side], ports[1-side])
	if ip[0] != 0x45 || ip[9] != 6 || flow < 0 || flow >= len(w.connections) || w.connections[flow].closed {
		return
	}
	p := packet{at: now, hop: w.network.paths[flow][side], seq: binary.BigEndian.Uint32(tcp[4:]), headerLen: ipHeader + tcp[12]>>4*4}
	if tcp[13]&tcpSYN != 0 {
		p.flags |= flagHandshake
	}
	if ip[1]&ecnBits != 0 {
		p.flags |= flagECNCapable
	}
	left := int(binary.BigEndian.Uint16(ip[2:])) - int(p.headerLen)
	mss := max(left, 1)
	if segmented := f[1] != 0; segmented {
		mss = int(binary.NativeEndian.Uint16(f[4:]))
	}
	if left > 0 {
		w.connections[flow].noteData(now, w.minRTO)
	}
	p.header = w.keep(header{bytes: [maxHeader]byte(ip), flow: int32(flow), side: int32(side), users: int32(max(1, (left+mss-1)/mss))})
	for ; left > mss; left -= mss {
		p.payload = uint16(mss)
		w.network.forward(p)
		p.seq += uint32(mss)
	}
	p.payload = uint16(left)
	if tcp[13]&tcpPSH != 0 {
		p.flags |= flagPush
	}
	w.network.forward(p)
}

// noteData counts the silence that this data ends. Linux waits RTT + minRTO, and twice that after each failure; a
// sender that is merely waiting for acknowledgements is silent for about one RTT.
func (c *connection) noteData(now, minRTO int64) {
	if silence := now - c.lastData; c.lastData > 0 && silence > c.rtt+minRTO*3/4 {
		c.Timeouts += int(math.Round(float64(silence) / float64(c.rtt+minRTO)))
	}
	c.lastData = now
}

func (w *wire) keep(h header) int32 {
	last := len(w.free) - 1
	if last < 0 {
		w.headers = append(w.headers, h)
		return int32(len(w.headers) - 1)
	}
	i := w.free[last]
	w.headers[i], w.free = h, w.free[:last]
	return i
}

func (w *wire) release(p packet) {
	if w.headers[p.header].users--; w.headers[p.header].users == 0 {
		w.free = append(w.free, p.header)
	}
}

// advance hands the hosts all that reaches them before the given time.
func (w *wire) advance(until int64) {
	w.network.advance(until)
	for _, flow := range w.waiting {
		w.emit(w.connections[flow].train)
		w.connections[flow].train = train{}
	}
	w.waiting = w.waiting[:0]
}

func (w *wire) arrive(p packet) {
	flow := w.headers[p.header].flow
	c := &w.connections[flow]
	alone := train{first: p, payload: int(p.payload), length: 1}
	switch {
	case c.closed:
		w.release(p)
	case p.payload == 0:
		w.emit(alone)
	case c.train.length == 0:
		c.train, w.waiting = alone, append(w.waiting, flow)
	case c.train.join(p):
		w.release(p)
	default:
		w.emit(c.train)
		c.train = alone
	}
}

// join adds p to t if it follows on, and reports whether it did.
func (t *train) join(p packet) bool {
	full := t.length == maxMerged || t.payload != t.length*int(t.first.payload) || t.payload+int(p.payload) > math.MaxUint16-maxHeader
	if full || p.payload > t.first.payload || p.seq != t.first.seq+uint32(t.payload) || (p.flags^t.first.flags)&flagMarked != 0 {
		return false
	}
	t.payload += int(p.payload)
	t.length++
	t.first.flags |= p.flags & flagPush
	return true
}

// emit writes t to its host. The TCP checksum is declared as offloaded, which a receiving kernel takes on trust.
func (w *wire) emit(t train) {
	const needsChecksum, segmentedTCP4, tcpChecksumAt = 1, 1, 16
	p, h, out := t.first, &w.headers[t.first.header], w.out[:]
	out[0], out[1] = needsChecksum, 0
	if t.length > 1 {
		out[1] = segmentedTCP4
	}
	for i, field := range [...]uint16{uint16(p.headerLen), p.payload, ipHeader, tcpChecksumAt} {
		binary.NativeEndian.PutUint16(out[2+2*i:], field)
	}
	ip, tcp := out[virtioHeader:], out[virtioHeader+ipHeader:]
	copy(ip, h.bytes[:])
	binary.BigEndian.PutUint16(ip[2:], uint16(int(p.headerLen)+t.payload))
	binary.BigEndian.PutUint32(tcp[4:], p.seq)
	if p.flags&flagPush == 0 {
		tcp[13] &^= tcpPSH
	}
	if p.flags&flagMarked != 0 {
		ip[1] |= ecnBits
	}
	setChecksum(ip[:ipHeader])
	w.write(1-int(h.side), out[:virtioHeader+int(p.headerLen)], t.payload)
	w.release(p)
}

func setChecksum(ip []byte) {
	ip[10], ip[11] = 0, 0
	var sum uint32
	for i := 0; i < len(ip); i += 2 {
		sum += uint32(binary.BigEndian.Uint16(ip[i:]))
	}
	sum = sum&0xffff + sum>>16
	binary.BigEndian.PutUint16(ip[10:], ^uint16(sum+sum>>16))
}
