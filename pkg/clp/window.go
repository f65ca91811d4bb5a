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
	full        // BBR's rate has stopped growing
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
func (w *window) rate() float64 {
	if w.law == bbr {
		return min(w.size*min(w.rtt/w.baseRTT, bbrWindowGain), w.ceiling) / w.rtt
	}
	return w.size / w.rtt
}

// release lets out up to limit bytes from now until end. It returns them, and when the last one leaves.
func (w *window) release(now, end, limit float64) (bytes, last float64) {
	if w.starting {
		if bytes, now = w.burst(now, end, limit); w.starting {
			return bytes, now
		}
	}
	rate := w.rate()
	if more := rate * (end - now); bytes+more < limit {
		return bytes + more, end
	}
	return limit, now + (limit-bytes)/rate
}

// meetShare tells the window that it gets only this rate in the coming epoch.
func (w *window) meetShare(rate, now, epoch float64) {
	switch {
	case w.law != bbr:
	case w.starting:
		w.peak = rate * w.baseRTT
		w.size = min(w.size, w.peak*bbrStartupGain/2)
		w.give(full, now+(bbrStartupRounds-1)*w.rtt)
	default:
		w.size -= (w.size - rate*w.baseRTT) * min(1, epoch/(bbrMemoryRounds*w.rtt))
	}
}

// give records a signal, which takes a round trip to act. A stronger one replaces it, and acts no later.
func (w *window) give(s signal, now float64) {
	if w.signal == none {
		w.due = now + w.rtt
	}
	w.signal = max(w.signal, s)
}

// suffer records a loss or a mark, with the last so many bytes sent after it. Slow start grows by those before.
func (w *window) suffer(s signal, now, behind float64) {
	if w.law == bbr {
		return
	}
	if w.starting && w.signal == none {
		w.final = min(w.final, w.size+max(0, w.size-w.owed-behind))
	}
	w.give(s, now)
}

// respond moves the window on to now, at the end of an epoch.
func (w *window) respond(mss, now, epoch float64) {
	if !w.starting {
		rounds := epoch / w.rtt
		size := w.size + w.law.growth()*mss*rounds
		switch t := now - w.flat; w.law {
		case cubic:
			if !w.scarred {
				size = max(size, w.size*(1+cubicFirstGrowth*rounds))
			}
			size = max(size, min(w.peak+cubicC*mss*t*t*t, w.size*(1+rounds/2)))
		case bbr:
			size *= 1 + bbrProbe*rounds
		}
		w.size = min(size, w.ceiling)
	}
	if w.signal != none && now+epoch/2 >= w.due {
		w.act(mss, now)
	}
}

func (w *window) act(mss, now float64) {
	switch {
	case w.signal == full:
		w.size = w.peak
	case w.starting:
		w.size = min(w.final, w.ceiling)
	}
	w.leaveStart(now)
	switch w.signal {
	case lost:
		w.size, w.scarred = w.size*w.law.backoff(), true
		w.flat += math.Cbrt((w.peak - w.size) / mss / cubicC)
	case marked:
		// DCTCP's cut grows with the share of marks, and settles at about half of what stands in the queue.
		w.size *= (1 + w.baseRTT/w.rtt) / 2
	}
	w.size, w.signal = max(w.size, leastSegments*mss), none
}
