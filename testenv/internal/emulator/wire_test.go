package emulator

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

const ms = int64(time.Millisecond)

// onePath is a flow of data over the given links, with acknowledgements on an open link of 20 ms.
func onePath(links ...Link) Plan {
	p := Plan{Duration: time.Minute, MSS: 1448, InitialWindow: 10, MinRTO: 200 * time.Millisecond,
		Links: append(links, Link{Rate: 1e12, Buffer: 1e9, Delay: 20 * time.Millisecond})}
	p.Flows = []Flow{{Bytes: 1, Protocol: "cubic", Acks: []int{len(links)}}}
	for i := range links {
		p.Flows[0].Data = append(p.Flows[0].Data, i)
	}
	return p
}

// The obvious twin: on one path, each link can take all packets in turn.
func TestTheWheelAgreesWithLinkByLinkQueueing(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 50 {
		var links []Link
		for range 1 + random.IntN(4) {
			links = append(links, Link{Rate: 8e9 / float64(1+random.IntN(100)), Buffer: float64(random.IntN(30000)), Delay: time.Duration(random.IntN(2) * random.IntN(5e6))})
		}
		plan := onePath(links...)
		var got, want []int64
		n := newNetwork(&plan, func(p packet) { got = append(got, p.at) }, func(packet) {})
		for now := int64(0); len(want) < 500; now += random.Int64N(1e5) {
			n.advance(now)
			n.forward(packet{at: now, payload: 1000 - ethernetHeader})
			want = append(want, now)
		}
		n.advance(1000 * ms)
		for _, l := range links {
			want = throughLink(l, want)
		}
		if !slices.Equal(got, want) {
			t.Fatalf("over %+v packets arrived at\n%v, want\n%v", links, got, want)
		}
	}
}

func throughLink(l Link, arrivals []int64) (departures []int64) {
	var busyUntil int64
	perByte := 8e9 / l.Rate
	for _, at := range arrivals {
		if busyUntil-at <= int64(l.Buffer*perByte) {
			busyUntil = max(busyUntil, at) + int64(math.Round(1000*perByte))
			departures = append(departures, busyUntil+int64(l.Delay))
		}
	}
	return departures
}

func TestRandomLossSparesTheHandshake(t *testing.T) {
	plan := onePath(Link{Rate: 1e12, Buffer: 1e9, Drop: 0.1})
	lost := map[uint8]int{}
	n := newNetwork(&plan, func(packet) {}, func(p packet) { lost[p.flags]++ })
	for range 10000 {
		n.forward(packet{})
		n.forward(packet{flags: flagHandshake})
	}
	if lost[0] < 900 || lost[0] > 1100 || lost[flagHandshake] > 0 { // 3.3 standard deviations
		t.Errorf("lost %v of 10000 each", lost)
	}
}

// burst is what a sending kernel writes for flow 0: so many bytes, in ECN-capable segments of 1000.
func burst(seq uint32, bytes int) *frame {
	var f frame
	ip, tcp := f[virtioHeader:], f[virtioHeader+ipHeader:]
	f[1], ip[0], ip[1], ip[9], tcp[12], tcp[13] = 1, 0x45, 0x02, 6, 5<<4, tcpPSH
	binary.NativeEndian.PutUint16(f[4:], 1000)
	binary.BigEndian.PutUint16(ip[2:], uint16(40+bytes))
	binary.BigEndian.PutUint16(tcp, firstSenderPort)
	binary.BigEndian.PutUint16(tcp[2:], firstReceiverPort)
	binary.BigEndian.PutUint32(tcp[4:], seq)
	return &f
}

func TestABurstIsCutUpAndMergedAgain(t *testing.T) {
	type received struct {
		seq            uint32
		bytes          int
		pushed, marked bool
	}
	const first = math.MaxUint32 - 999 // sequence numbers wrap
	for name, c := range map[string]struct {
		link Link
		want []received
	}{
		"16 segments at most": {Link{Buffer: 1e6}, []received{{first, 16000, false, false}, {15000, 4500, true, false}}},
		"the tail overflows":  {Link{Buffer: 2500}, []received{{first, 3000, false, false}}},
		"the tail is marked":  {Link{Buffer: 1e6, Mark: 9000}, []received{{first, 9000, false, false}, {8000, 11500, true, true}}},
	} {
		c.link.Rate = 1e9
		plan := onePath(c.link)
		var got []received
		w := newWire(&plan, func(_ int, head []byte, payload int) {
			ip, tcp := head[virtioHeader:], head[virtioHeader+ipHeader:]
			got = append(got, received{binary.BigEndian.Uint32(tcp[4:]), payload, tcp[13]&tcpPSH != 0, ip[1]&ecnBits == ecnBits})
		})
		w.send(sender, burst(first, 20500), 1)
		w.advance(ms)
		if !slices.Equal(got, c.want) || len(w.free) != len(w.headers) {
			t.Errorf("%s: received %v, want %v; %d of %d headers are free", name, got, c.want, len(w.free), len(w.headers))
		}
	}
}

func TestSilencesCountAsTimeouts(t *testing.T) {
	// In milliseconds, at an RTT of 40: a round, a probe after two more, a timeout, one after an ACK, and backoff.
	for silence, want := range map[int64]int{40: 0, 125: 0, 244: 1, 290: 1, 490: 2, 1950: 8} {
		c := connection{rtt: 40 * ms}
		c.noteData(900*ms, 200*ms)
		c.noteData((900+silence)*ms, 200*ms)
		if c.Timeouts != want {
			t.Errorf("%d ms of silence count as %d timeouts, want %d", silence, c.Timeouts, want)
		}
	}
}

func TestBadPlansAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(*Plan){
		"link 0: the rate":         func(p *Plan) { p.Links[0].Rate = math.NaN() },
		"link 0: a drop rate of 2": func(p *Plan) { p.Links[0].Drop = 2 },
		"would hold a packet":      func(p *Plan) { p.Links[0].Rate = 1 },
		"no interval":              func(p *Plan) { p.Flows[0].Watch = true },
		"flow 0: there is no link": func(p *Plan) { p.Flows[0].Data = []int{7} },
		"a path in each direction": func(p *Plan) { p.Flows[0].Acks = nil },
		"an MSS of 0":              func(p *Plan) { p.MSS = 0 },
	} {
		plan := onePath(Link{Rate: 1e9})
		spoil(&plan)
		if err := plan.check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
