package clp

import "math"

// slowStart is a window while it doubles. Each round leaves as one burst, and it is
// these bursts, not the average rate, that overflow a buffer shallower than the pipe.
type slowStart struct {
	owed        float64 // bytes of this round that have not left yet
	began, next float64 // of this round, and of the next
	// frontRTT is what the first packets of this round meet, and leastRTT the least so far.
	frontRTT, leastRTT float64
	// burstRate is how fast a burst arrives, and so half of how fast the next leaves.
	burstRate float64
	front     float64 // bytes
	dropped   float64 // bytes of this round
	// BBR's best rate so far, the last that was a clear gain, and the rounds since.
	best, gained float64
	flatRounds   int
	// final is the window with which slow start ends, once that is settled.
	final float64
}

// ceilingFor is the bytes a round trip at which a flow takes extra round trips more than with plain slow start.
func ceilingFor(size, initial, extra float64) float64 {
	if extra < 0.01 {
		return math.Inf(1)
	}
	// Through the middle of its stairs, slow start has sent initial x (2^(t+1/2) - 1) bytes after
	// t round trips. With y its last rate over the ceiling, that gives extra x ln 2 = y - 1 - ln y.
	z := extra * math.Ln2
	y := 1 + z + math.Sqrt(2*z)
	for range 2 {
		y -= (y - 1 - math.Log(y) - z) / (1 - 1/y)
	}
	if ceiling := (size + initial) * math.Ln2 / y; ceiling >= initial || size <= initial {
		return ceiling
	}
	return (size - initial) / (math.Log2(size/initial+1) - 1 + extra)
}

// burst lets rounds out from now until end, or until limit bytes are out or slow start is over. It returns how far it got.
func (w *window) burst(now, end, limit float64) (bytes, reached float64) {
	for {
		pace := 2 * w.burstRate
		if w.law == bbr {
			pace = min(pace, bbrStartupGain/2*w.size/w.baseRTT)
		}
		if w.frontRTT == 0 {
			w.frontRTT, w.next = w.rtt, w.began+w.rtt
		}
		out := min(w.owed, limit-bytes)
		if room := pace * (end - now); room < out {
			w.owed -= room
			return bytes + room, end
		}
		w.owed, bytes, now = w.owed-out, bytes+out, now+out/pace
		if bytes >= limit {
			return limit, now
		}
		if w.next >= end {
			return bytes, end
		}
		if now = max(now, w.next); !w.beginRound(now) {
			return bytes, now
		}
	}
}

// beginRound doubles the window as far as it may, and reports whether slow start goes on.
func (w *window) beginRound(now float64) bool {
	next := 2 * w.size
	switch {
	case w.law == cubic && w.size < w.final:
		w.hystart()
	case w.law == bbr:
		next = min(next, w.startup())
	}
	if limit := min(w.final, w.ceiling); w.size >= limit {
		w.size = limit
		w.leaveStart(now)
		return false
	}
	w.size = min(next, w.final, w.ceiling)
	w.owed, w.began, w.frontRTT, w.dropped = w.size, now, 0, 0
	return true
}

// hystart judges the round whose acknowledgements are about to arrive. The window grows by those that come before the verdict.
func (w *window) hystart() {
	w.leastRTT = min(w.leastRTT, w.frontRTT)
	switch {
	case w.size >= w.front && w.frontRTT-w.leastRTT > min(max(w.leastRTT/8, hystartLeast), hystartMost):
		w.final = min(w.final, w.size+w.front)
	case w.size > w.pipe/2 && w.frontRTT-w.baseRTT < hystartGap:
		w.final = min(w.final, w.size+w.pipe/2)
	}
}

// startup judges a round of BBR by the rate at which it got through, and returns the most that the next may hold.
// A queue that others keep full lowers that rate, and so can end the start long before the flow has its share.
func (w *window) startup() float64 {
	w.best = max(w.best, (w.size-w.dropped)/max(w.rtt, w.size/w.pipe*w.baseRTT))
	if w.flatRounds++; w.best >= bbrClearGain*w.gained {
		w.gained, w.flatRounds = w.best, 0
	}
	if w.flatRounds >= bbrStartupRounds {
		w.final = min(w.size, w.best*w.baseRTT)
	}
	return max(w.size, bbrStartupGain*w.best*w.baseRTT)
}
