package input_test

import (
	"encoding"
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/swarm-rank/swarm/internal/syntax/decimal"
	"github.com/swarm-rank/swarm/pkg/input"
)

type quantity[Q ~float64] interface {
	*Q
	encoding.TextUnmarshaler
	encoding.TextMarshaler
}

// spellings checks that each of good, parted by bars, reads as want, and that each key of bad gives its error.
func spellings[Q ~float64, P quantity[Q]](t *testing.T, want Q, good string, bad map[string]string) {
	t.Helper()
	for text := range strings.SplitSeq(good, "|") {
		var got Q
		if err := P(&got).UnmarshalText([]byte(text)); err != nil || got != want {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
	for text, cause := range bad {
		if err := P(new(Q)).UnmarshalText([]byte(text)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want an error with %q", text, err, cause)
		}
	}
}

func TestSpellingsOfQuantities(t *testing.T) {
	spellings(t, input.Rate(40e9), "40Gbps|40G|40 Gb/s|40gbit|40GbE|40GE|40 GBPS|40000Mbps|5GB/s|4e10bps|0,04 Tbps|40\u00a0000 Mbit/s",
		map[string]string{"40": "no unit", "40GB": "bits or bytes", "fast": "not a rate", "40,000Mbps": "ambiguous", "1e999G": "not a number"})
	spellings(t, input.Size(1.5e6), "1.5MB|1500000|1,500,000|1.500.000|1,5 MB|1500k|1464.84375KiB|1_500_000 bytes",
		map[string]string{"12Mb": "bits or bytes", "1,500": "ambiguous", "1.2.3": "not a number"})
	spellings(t, input.Duration(5400), "1h30m|1h 30m|90 min|1,5h|5400s|5400000000µs",
		map[string]string{"6": "no unit", "6 moons": "not a duration", "1,500ms": "ambiguous"})
	spellings(t, input.Share(0.05), "0.05|5%|5 %|0,05|5e-2|.05|5,0%|50000ppm",
		map[string]string{"NaN": "not a share", "five": "not a share", "0x1p-2": "not a number"})
}

func roundTrip[Q ~float64, P quantity[Q]](t *testing.T, want Q) {
	t.Helper()
	var fromText, fromJSON Q
	text, _ := P(&want).MarshalText()
	data, _ := json.Marshal(want)
	if P(&fromText).UnmarshalText(text) != nil || json.Unmarshal(data, &fromJSON) != nil || fromText != want || fromJSON != want {
		t.Errorf("%T %g came back from %s as %g and from %s as %g", want, want, text, fromText, data, fromJSON)
	}
}

func FuzzQuantitiesRoundTrip(f *testing.F) {
	for _, text := range []string{"0", "333333000", "0.006", "1e-320", "7200", "0,1", "-1'234.5", "1.7e308"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		x, err := decimal.Parse(text)
		if math.IsNaN(x) || math.IsInf(x, 0) {
			t.Fatalf("%q gave %v, %v", text, x, err)
		}
		roundTrip(t, input.Rate(x))
		roundTrip(t, input.Size(x))
		roundTrip(t, input.Duration(x))
		roundTrip(t, input.Share(x))
		for _, q := range []encoding.TextUnmarshaler{new(input.Rate), new(input.Size), new(input.Duration), new(input.Share)} {
			if q.UnmarshalText([]byte(text)) != nil {
				continue
			}
			if _, err := json.Marshal(q); err != nil {
				t.Errorf("%q: %v", text, err)
			}
		}
	})
}
