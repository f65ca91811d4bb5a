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

	// HyStart ends Cubic's slow start if the RTT at the front of a round has grown by an eighth, within these bounds.
	hystartLeast, hystartMost = 0.004, 0.016
	// The front is 8 acknowledgements, and with receive offload each covers about 10 segments.
	hystartSegments = 8 * 10
	// It also ends it once acknowledgements have come for half a round trip with no gap longer than this.
	hystartGap = 0.002

	bbrStartupGain, bbrWindowGain = 2.89, 2
	bbrStartupRounds              = 3        // that it goes on for once its rate stops growing
	bbrMemoryRounds               = 10       // for which it keeps its best rate
	bbrProbe                      = 0.25 / 8 // the growth a round if probing meets no limit

	leastSegments = 2
)

// backoff is the share of its window that a flow keeps after a loss.
func (l law) backoff() float64 { return [...]float64{cubic: cubicBeta, bbr: 1, dctcp: 0.5}[l] }

// growth is the least segments that a window gains in a round trip after slow start.
func (l law) growth() float64 {
	return [...]float64{cubic: 3 * (1 - cubicBeta) / (1 + cubicBeta), bbr: 0, dctcp: 1}[l]
}
