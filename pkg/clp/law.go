package clp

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
	cubicFirstGrowth  = 0.05     // a round trip, at least, until its first loss

	// HyStart ends Cubic's slow start if the RTT at the front of a round has grown by an eighth, within these bounds.
	hystartLeast, hystartMost = 0.004, 0.016
	hystartAcks               = 9 // make the front
	// It also ends it once acknowledgements have come for half a round trip with no gap longer than this.
	hystartGap = 0.002

	bbrStartupGain, bbrWindowGain  = 2.89, 2
	bbrStartupRounds, bbrClearGain = 3, 1.25  // its start ends after so many rounds without so much gain
	bbrSpareSegments               = 6        // on top of its window, for offload
	bbrMemoryRounds                = 10       // for which it keeps its best rate
	bbrProbe                       = 0.25 / 8 // the growth a round if probing meets no limit

	leastSegments = 2
)

// A receiver acknowledges at once the segments that arrive together, up to these limits. They are the testbed's,
// since only a queue of milliseconds makes them matter.
const ackSegments, ackSeconds = 16, 0.001

// frontBytes is about how much of a round HyStart looks at, on a path of this rate. How a
// burst falls across the receiver's limits is chance, so u varies it by a fifth either way.
func frontBytes(mss, rate, u float64) float64 {
	return hystartAcks / (1/(ackSegments*mss) + 1/(ackSeconds*rate)) * (0.8 + 0.4*u)
}

// backoff is the share of its window that a flow keeps after a loss.
func (l law) backoff() float64 { return [...]float64{cubic: cubicBeta, bbr: 1, dctcp: 0.5}[l] }

// growth is the least segments that a window gains in a round trip after slow start.
func (l law) growth() float64 {
	return [...]float64{cubic: 3 * (1 - cubicBeta) / (1 + cubicBeta), bbr: 0, dctcp: 1}[l]
}
