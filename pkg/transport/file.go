package transport

import (
	"bytes"
	"encoding/json"
	"regexp"
)

// Version is the form of Measurements that this package reads and writes.
const Version = 1

// Measurements is the form of a table file. Cells may come in any order, and a grid need not be full.
type Measurements struct {
	Version  int        `json:"version"`
	Protocol string     `json:"protocol"`
	Levels   []float64  `json:"levels"` // rising from 0 to 1: where each list of quantiles was taken
	Trips    TripTable  `json:"trips"`
	Long     LongTable  `json:"long"`
	Queue    QueueTable `json:"queue"`
}

// Provenance says how a table was measured.
type Provenance struct {
	Method  string  `json:"method"`
	Stack   string  `json:"stack"`   // the kernel or simulator
	Stalled float64 `json:"stalled"` // the worst run's share of time lost to stalls
}

// TripTable holds what finite flows needed beyond loss-free slow start.
type TripTable struct {
	Provenance
	Cells []TripCell `json:"cells"`
}

// TripCell is the flows of one size at one drop rate. Drop and AckDrop are equal, or one is zero. Each size needs a
// cell in which both are.
type TripCell struct {
	Segments int     `json:"segments"`
	Drop     float64 `json:"drop"`
	AckDrop  float64 `json:"ack_drop"`
	Samples  int     `json:"samples"`
	Censored int     `json:"censored,omitempty"` // flows that outlasted the run, and were extrapolated
	// Outcomes are triples of extra round trips, timeouts and how many flows needed just that, quickest first.
	Outcomes [][]float64 `json:"outcomes"`
}

// LongTable holds the rates of long flows that only loss limits.
type LongTable struct {
	Provenance
	Cells []LongCell `json:"cells"`
}

// LongCell is long flows at one RTT and drop rate.
type LongCell struct {
	RTT                float64   `json:"rtt_s"`
	Drop               float64   `json:"drop"`
	Samples            int       `json:"samples"`
	CapacityLimited    bool      `json:"capacity_limited,omitempty"` // the flows filled their links, so loss set no limit
	TimeoutsPerSegment float64   `json:"timeouts_per_segment"`
	Quantiles          []float64 `json:"quantiles"` // segments per round trip, timeouts apart
}

// QueueTable holds what probes found at one bottleneck.
type QueueTable struct {
	Provenance
	BufferBDPs float64     `json:"buffer_bdps"`
	Cells      []QueueCell `json:"cells"`
}

// QueueCell is the probes at one utilisation and number of long flows.
type QueueCell struct {
	Utilisation float64   `json:"utilisation"`
	Flows       float64   `json:"flows"`
	Samples     int       `json:"samples"`
	Drop        float64   `json:"drop"`      // share of arriving packets that overflowed
	Quantiles   []float64 `json:"quantiles"` // share of the buffer filled
}

// lineStart matches the keys that begin a line. It cannot match within a string, whose quotes are escaped.
var lineStart = regexp.MustCompile(`\{"(segments|rtt_s|utilisation)":|"(levels|trips|long|queue)":`)

// Encode writes m as JSON with one cell a line.
func (m Measurements) Encode() ([]byte, error) {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(m); err != nil {
		return nil, err
	}
	return lineStart.ReplaceAll(out.Bytes(), []byte("\n$0")), nil
}
