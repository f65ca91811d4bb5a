package clp

import "math"

// A window is the congestion control of one long flow. After slow start it is a fluid.
type window struct {
	// size is in bytes. For BBR past its start it is the estimated rate times baseRTT.
	size float64
	// ceiling is the most bytes a round trip that random loss allows.
	ceiling      float64
	rtt, baseRTT float64

	law      law
	signal   signal
	starting bool
	scarred  bool // by a loss
	// due is when the sender learns of the signal.
	due float64

	// Cubic regrows along a curve that is flat at peak, at the time flat.
	peak, flat float64
	// pipe is the bytes that the empty path holds.
	pipe float64

	slowStart
}

type signal uint8

const (
	none signal = iota
	marked
	lost
)

// open starts a window in slow start.
func (w *window) open(initial, now, burstRate, front float64) {
	w.size, w.rtt, w.starting = initial, w.baseRTT, true
	w.slowStart = slowStart{owed: initial, began: now, leastRTT: math.Inf(1), burstRate: burstRate, front: front, final: math.Inf(1)}
}

// cruiseAt skips slow start for about this rate, and returns the rate that the ceiling allows.
func (w *window) cruiseAt(rate, now float64) float64 {
	w.size = min(rate*w.baseRTT, w.ceiling)
	w.leaveStart(now)
	return w.size / w.baseRTT
}

func (w *window) leaveStart(now float64) { w.starting, w.peak, w.flat = false, w.size, now }

// rate is the bytes a second that the window lets out after slow start.
func (w *window) rate(mss float64) float64 {
	if w.law == bbr {
		return min(w.size/w.baseRTT, min(w.inFlight(mss), w.ceiling)/w.rtt)
	}
	return w.size / w.rtt
}

// inFlight is the most bytes that BBR lets out at a time.
func (w *window) inFlight(mss float64) float64 { return bbrWindowGain*w.size + bbrSpareSegments*mss }

// release lets out up to limit bytes from now until end. It returns them, and when the last one leaves.
func (w *window) release(mss, now, end, limit float64) (bytes, last float64) {
	if w.starting {
		if bytes, now = w.burst(now, end, limit); w.starting {
			return bytes, now
		}
	}
	rate := w.rate(mss)
	if more := rate * (end - now); bytes+more < limit {
		return bytes + more, end
	}
	return limit, now + (limit-bytes)/rate
}

// suffer records a loss or a mark, which takes a round trip to act, with the last so many bytes sent after it.
// Slow start grows only by those before.
func (w *window) suffer(s signal, now, behind float64) {
	if w.signal == none {
		w.due = now + w.rtt
		if w.starting && w.law != bbr {
			w.final = min(w.final, w.size+max(0, w.size-w.owed-behind))
		}
	}
	w.signal = max(w.signal, s)
}

// respond moves the window on to now, at the end of an epoch in which some of its bytes got through and some did not.
func (w *window) respond(mss, through, dropped, now, epoch float64) {
	switch rounds := epoch / w.rtt; {
	case w.starting:
		w.dropped += dropped
	case w.law == bbr:
		w.size += (through/epoch*w.baseRTT - w.size) * min(1, rounds/bbrMemoryRounds)
		if w.size*w.rtt < w.inFlight(mss)*w.baseRTT { // else its window leaves no room to probe
			w.size *= 1 + bbrProbe*rounds
		}
		w.size = max(w.size, leastSegments*mss)
	default:
		size := w.size + w.law.growth()*mss*rounds
		if t := now - w.flat; w.law == cubic {
			if !w.scarred {
				size = max(size, w.size*(1+cubicFirstGrowth*rounds))
			}
			size = max(size, min(w.peak+cubicC*mss*t*t*t, w.size*(1+rounds/2)))
		}
		w.size = min(size, w.ceiling)
	}
	if w.signal != none && now+epoch/2 >= w.due {
		if w.law != bbr {
			w.backOff(mss, now)
		}
		w.signal = none
	}
}

func (w *window) backOff(mss, now float64) {
	if w.starting {
		w.size = min(w.final, w.ceiling)
	}
	w.leaveStart(now)
	if w.signal == lost {
		w.size, w.scarred = w.size*w.law.backoff(), true
		w.flat += math.Cbrt((w.peak - w.size) / mss / cubicC)
	} else {
		// DCTCP's cut grows with the share of marks, and settles at about half of what stands in the queue.
		w.size *= (1 + w.baseRTT/w.rtt) / 2
	}
	w.size = max(w.size, leastSegments*mss)
}
