package clp

import "math"

// A law is how a window responds to congestion. Random loss is not its
// business: the measured tables turn that into a ceiling and timeouts.
type law uint8

const (
	cubic law = iota
	bbr
	dctcp
)

var laws = map[string]law{"cubic": cubic, "bbr": bbr, "dctcp": dctcp}

// The protocols' own constants, as in Linux.
const (
	cubicBeta, cubicC = 0.7, 0.4 // RFC 9438
	renoFriendly      = 3 * (1 - cubicBeta) / (1 + cubicBeta)
	// HyStart ends slow start once the RTT has grown by an eighth, within these bounds.
	// It needs 8 acknowledgements in a round, and with receive offload each covers up to 16 segments.
	hystartLeast, hystartMost = 0.004, 0.016
	hystartSegments           = 8 * 16

	bbrStartupGain, bbrWindowGain = 2.89, 2
	bbrStartupRounds              = 3        // that it goes on for once its rate stops growing
	bbrMemoryRounds               = 10       // for which it keeps its best rate
	bbrProbe                      = 0.25 / 8 // the growth a round if probing meets no limit

	leastSegments = 2
)

// A window is the congestion control of one long flow, as a fluid.
type window struct {
	// size is in bytes. For BBR past its start it is the estimated rate times baseRTT.
	size float64
	// ceiling is the most bytes a round trip that random loss allows.
	ceiling float64

	rtt, baseRTT, leastRTT float64
	// due is when the sender learns of a signal: a round trip after it was given.
	due float64

	// Cubic regrows along a curve that is flat at peak, at the time flat.
	peak, flat float64
	standing   float64

	law      law
	signal   signal
	starting bool
}

type signal uint8

const (
	none signal = iota
	full        // the path is full: leave slow start
	marked
	lost
)

// open starts a window in slow start, with the ceiling at which size bytes take extra
// round trips more than they would with none. It returns the bytes that are out at time 0.
//
// Slow start has sent initial x (2^(k+1) - 1) bytes from round k on. The fluid runs through
// the middle of those stairs: initial x (2^(t+1/2) - 1) at t round trips.
func (w *window) open(h *hosts, p *protocol, size, rtt, extra float64) float64 {
	initial := h.initialWindow
	*w = window{size: initial / math.Sqrt2, ceiling: math.Inf(1), rtt: rtt, baseRTT: rtt, leastRTT: math.Inf(1), law: p.law, standing: p.standing, starting: true}
	out := min(initial*(math.Sqrt2-1), size/2)
	if extra > 0.01 {
		// With y the last rate of slow start over the ceiling, extra x ln 2 = y - 1 - ln y.
		z := extra * math.Ln2
		y := 1 + z + math.Sqrt(2*z)
		for range 2 {
			y -= (y - 1 - math.Log(y) - z) / (1 - 1/y)
		}
		if w.ceiling = (size + initial) * math.Ln2 / y; w.ceiling < initial {
			w.ceiling = (size - out) / (max(math.Log2(size/initial+1)-0.5, 0) + extra)
		}
	}
	return out
}

// cruiseAt skips slow start for about this rate, and returns the rate that the ceiling allows.
func (w *window) cruiseAt(rate, now float64) float64 {
	w.size = min(rate*w.baseRTT, w.ceiling)
	w.leaveStart(now)
	return w.size / w.baseRTT
}

func (w *window) leaveStart(now float64) { w.starting, w.peak, w.flat = false, w.size, now }

// allows is the bytes that the window lets out in this time, if nothing holds it back.
func (w *window) allows(seconds float64) float64 {
	rounds, bytes := seconds/w.rtt, w.size
	switch {
	case w.starting:
		return min(2*w.size*(math.Exp(min(rounds, 40)*math.Ln2)-1), w.ceiling*rounds)
	case w.law == bbr:
		bytes *= min(w.rtt/w.baseRTT, bbrWindowGain)
	}
	return min(bytes, w.ceiling) * rounds
}

// timeFor is the inverse of allows.
func (w *window) timeFor(bytes float64) float64 {
	if w.starting {
		return w.rtt * max(math.Log2(1+bytes/(2*w.size)), bytes/w.ceiling)
	}
	return w.rtt * bytes / w.allows(w.rtt)
}

// closing is the time that the fluid leaves out at a flow's end: waiting
// for a lost segment, or the rest of slow start's last stair.
func (w *window) closing(size, initial, rate float64) (seconds float64) {
	if w.signal == lost {
		seconds = w.rtt
	}
	if w.starting && 2*math.Ln2*w.size < w.ceiling && w.law != bbr {
		rounds := math.Log2(size/initial + 1)
		whole := math.Ceil(rounds)
		seconds += (whole-0.5-rounds)*w.rtt + (size-initial*(math.Ldexp(1, int(whole)-1)-1))/rate
	}
	return seconds
}

// meetShare tells the window that it gets only this rate in the coming epoch.
func (w *window) meetShare(rate, now, epoch float64) {
	pipe := rate * w.rtt
	switch {
	case w.law == bbr && w.starting:
		w.size = min(w.size, rate*w.baseRTT*bbrStartupGain/(2*math.Ln2))
		w.peak = rate * w.baseRTT
		w.give(full, now+(bbrStartupRounds-1)*w.rtt)
	case w.law == bbr:
		w.size -= (w.size - rate*w.baseRTT) * min(1, epoch/(bbrMemoryRounds*w.rtt))
	case w.law == cubic && w.starting:
		// HyStart sees acknowledgements arrive in one train.
		w.size = max(w.size, pipe)
		w.leaveStart(now)
	}
}

// beyond is the bytes that the window adds in an epoch to the queue of a link that gives it this rate.
func (w *window) beyond(rate, epoch float64) float64 {
	if w.starting && w.law != bbr {
		return max(0, w.size+rate*epoch/2-rate*w.rtt)
	}
	span := min(epoch, w.rtt)
	return max(0, w.allows(span)-rate*span)
}

// give records a signal, which takes a round trip to act. A stronger one replaces it, and acts no later.
func (w *window) give(s signal, now float64) {
	if w.signal == none {
		w.due = now + w.rtt
	}
	w.signal = max(w.signal, s)
}

func (w *window) mark(now float64) { w.give(marked, now) }

func (w *window) lose(now float64) {
	if w.law != bbr {
		w.give(lost, now)
	}
}

// respond moves the window on to now, after an epoch in which it sent some bytes.
func (w *window) respond(mss, sent, now, epoch float64) {
	w.leastRTT = min(w.leastRTT, w.rtt)
	switch rounds := epoch / w.rtt; {
	case w.starting:
		w.size += sent / 2
		if w.law == cubic && w.size >= hystartSegments*mss && w.rtt-w.leastRTT > min(max(w.leastRTT/8, hystartLeast), hystartMost) {
			w.give(full, now-epoch)
		}
	case w.law == cubic:
		t := now - w.flat
		w.size = max(w.size+renoFriendly*mss*rounds, min(w.peak+cubicC*mss*t*t*t, w.size*(1+rounds/2)))
	case w.law == bbr:
		w.size *= 1 + bbrProbe*rounds
	default:
		w.size += mss * rounds
	}
	w.size = min(w.size, w.ceiling)
	if w.signal != none && now >= w.due {
		w.act(mss, now)
	}
}

func (w *window) act(mss, now float64) {
	before, estimate := w.size, w.peak
	w.leaveStart(now)
	switch {
	case w.law == bbr:
		w.size = estimate
	case w.signal == lost && w.law == cubic:
		w.size *= cubicBeta
		w.flat += math.Cbrt((before - w.size) / mss / cubicC)
	case w.signal == lost:
		w.size /= 2
	case w.signal == marked:
		// DCTCP's cut grows with the share of marks, and settles at about what takes its own queue away.
		w.size *= max(0.5, (1+w.baseRTT/w.rtt)/2)
	}
	w.size, w.signal = max(w.size, leastSegments*mss), none
}
