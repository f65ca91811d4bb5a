package monitor

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"
)

func event(second int, values string) string {
	at := epoch.Add(time.Duration(second) * time.Second).UnixNano()
	return fmt.Sprintf(`{"name": "sub", "timestamp": %d, "tags": {"source": "a", "interface_name": "e1"}, "values": {%s}}`, at, values)
}

func counts(second int, bad, good uint64) string {
	const path = "/srl_nokia-interfaces:interface/statistics/"
	return event(second, fmt.Sprintf(`"%sin-fcs-error-packets": "%d", "%sin-unicast-packets": %d`, path, bad, path, good))
}

func state(second int, word string) string {
	return event(second, `"/interfaces/interface/state/oper-status": "`+word+`"`)
}

func TestStreamsOfSamples(t *testing.T) {
	const fivePercent, down, nothing = "a:e1 drops 5% of packets", "a:e1 is down", ""
	// Each stream is records, each followed by what it must give.
	for name, stream := range map[string][]string{
		"a fault opens, is damped, is refreshed, worsens and clears": {
			counts(0, 70, 1e9), nothing, counts(10, 570, 1e9+9500), fivePercent, counts(20, 1170, 1e9+19000), nothing,
			counts(70, 1770, 1e9+28500), fivePercent, counts(80, 3770, 1e9+36500), "a:e1 drops 20% of packets",
			counts(90, 3770, 1e9+36510), nothing, counts(100, 3770, 2e9), "resolved", counts(110, 3770, 3e9), nothing,
		},
		"rare errors add up":        {counts(0, 0, 0), nothing, counts(10, 5, 1e5), nothing, counts(20, 10, 2e5), "a:e1 drops 0.005% of packets"},
		"a reset is no burst":       {counts(0, 9000, 5e9), nothing, counts(10, 40, 100), nothing, counts(20, 540, 9600), fivePercent},
		"32 bits wrap":              {counts(0, 0, math.MaxUint32-499), nothing, counts(10, 500, 9000), fivePercent},
		"64 bits wrap":              {counts(0, math.MaxUint64-99, math.MaxUint64-499), nothing, counts(10, 400, 9000), fivePercent},
		"a late sample is no reset": {counts(0, 0, 0), nothing, counts(20, 5, 95), nothing, counts(10, 2, 50), nothing, counts(30, 500, 9500), fivePercent},
		"a record read again reports again": {
			counts(0, 0, 0), nothing, counts(10, 500, 9500), fivePercent, counts(0, 0, 0), nothing, counts(10, 500, 9500), fivePercent,
		},
		"values arrive one by one, and the total includes errors": {
			event(0, `"in_fcs_errors": 0`), nothing, event(1, `"in_pkts": 0`), nothing,
			event(10, `"in_fcs_errors": 500.0`), nothing, event(11, `"in_pkts": 1e4`), fivePercent,
			event(21, `"in_pkts": 2e4`), nothing, event(141, `"in_pkts": 9e4`), "resolved",
		},
		"state": {
			state(0, "UP"), "resolved", state(10, "UP"), nothing, state(20, "LOWER_LAYER_DOWN"), down, state(15, "UP"), nothing,
			state(30, "DOWN"), nothing, state(80, "DOWN"), down, state(90, "up"), "resolved",
		},
		"shut on purpose": {"[{}," + state(0, "down") + "," + event(0, `"admin-state": "disable"`) + "]", "ignored; ignored", state(10, "down"), "ignored"},
		"parts of a port": {event(0, `"/interface/transceiver/oper-state": "down"`), "ignored"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newReader(t, "")
			for i := 0; i < len(stream); i += 2 {
				if got := summary(read(t, r, stream[i], epoch)); got != stream[i+1] {
					t.Fatalf("record %d: got %q, want %q", i/2+1, got, stream[i+1])
				}
			}
		})
	}
}

func TestReportsOfOneRecordKeepTheirOrder(t *testing.T) {
	b := read(t, newReader(t, ""), "["+state(2, "down")+","+state(1, "up")+"]", epoch)
	if summary(b) != "resolved; a:e1 is down" || !b.Incidents[1].Time.After(b.Incidents[0].Time) || b.Incidents[0].ID != b.Incidents[1].ID {
		t.Errorf("%+v", b.Incidents)
	}
}

func TestAnOldLogKeepsItsOwnTimes(t *testing.T) {
	inMilliseconds := strings.Replace(state(5, "down"), "000000,", ",", 1)
	if b := read(t, newReader(t, ""), inMilliseconds, time.Time{}); !b.Incidents[0].Time.Equal(epoch.Add(5 * time.Second)) {
		t.Errorf("%+v", b.Incidents)
	}
}

func TestUnusableEventsSayWhy(t *testing.T) {
	r, nameless := newReader(t, ""), strings.Replace(state(0, "down"), "interface_name", "other", 1)
	for _, step := range [][2]string{
		{nameless, "must name the device"}, {nameless, "ignored"},
		{event(0, `"in-pkts": -1`), "not a count"}, {`{"source": "a", "updates": []}`, "format: event"},
	} {
		if got := summary(read(t, r, step[0], epoch)); !strings.Contains(got, step[1]) {
			t.Errorf("%s: got %q", step[0], got)
		}
	}
}
