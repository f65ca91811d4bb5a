package monitor

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/swarm-rank/swarm/internal/records"
)

// counter indexes a port's counters of received packets.
type counter int

const (
	// The error counters, the one most specific to a bad link first.
	fcsErrors counter = iota
	crcErrors
	anyErrors
	// allPackets includes the bad ones. The three after it do not.
	allPackets
	unicast
	multicast
	broadcast
	numCounters
)

// counterLeaves has the names of OpenConfig, SR Linux and IF-MIB, as records.Key spells them.
var counterLeaves = map[string]counter{
	"infcserrors": fcsErrors, "infcserrorpackets": fcsErrors, "incrcerrors": crcErrors, "incrcerrorframes": crcErrors,
	"inerrors": anyErrors, "inerrorpackets": anyErrors, "ifinerrors": anyErrors,
	"inpkts": allPackets, "inpackets": allPackets,
	"inunicastpkts": unicast, "inunicastpackets": unicast, "ifhcinucastpkts": unicast, "ifinucastpkts": unicast,
	"inmulticastpkts": multicast, "inmulticastpackets": multicast, "inbroadcastpkts": broadcast, "inbroadcastpackets": broadcast,
}

// upWords reads a state, also as IF-MIB numbers it and as gnmic's processors usually do. The words that it lacks, such as "testing", say nothing.
var upWords = map[string]bool{
	"up": true, "enable": true, "true": true, "1": true,
	"down": false, "disable": false, "false": false, "lowerlayerdown": false, "notpresent": false, "0": false, "2": false, "6": false, "7": false,
}

type portKey struct{ fabric, device, port string }

// sample is what one gnmic event says of a port.
type sample struct {
	portKey
	at          time.Time
	up, enabled *bool
	counts      map[counter]uint64
}

// readEvent returns nil for an event that says nothing about a physical port.
func (r *Reader) readEvent(event *record, received time.Time) (*sample, error) {
	from := r.config.From
	s := &sample{
		portKey: portKey{cmp.Or(event.Tags.value(from.Fabric), r.config.Fabric), event.Tags.value(from.Device), event.Tags.value(from.Port)},
		counts:  map[counter]uint64{},
	}
	if event.Tags["subinterface_index"] != "" || s.port != "" && r.config.IgnorePorts.Matches(s.port) {
		return nil, nil
	}
	for _, path := range slices.Sorted(maps.Keys(event.Values)) {
		if err := s.set(leaf(path), event.Values[path]); err != nil {
			return nil, fmt.Errorf("%.200s: %w", path, err)
		}
	}
	if s.up == nil && s.enabled == nil && len(s.counts) == 0 {
		return nil, nil
	}
	// An incident's id holds both names.
	if len(s.device)+len(s.port) > 200 || len(s.fabric) > 256 {
		return nil, errors.New("the names of its fabric, device and port are too long")
	}
	at, err := r.time(event.Timestamp)
	if s.at = at; at.IsZero() {
		s.at = received
	}
	if err == nil && s.at.IsZero() {
		err = errors.New("it has no timestamp")
	}
	return s, err
}

// leaf returns the last step of a path, or "" if the path leads into a part of a port, such as its transceiver.
func leaf(path string) string {
	last := ""
	for step := range strings.SplitSeq(path, "/") {
		if !slices.Contains([]string{"", "interfaces", "interface", "ethernet", "state", "counters", "statistics"}, last) {
			return ""
		}
		last = records.Key(step[strings.LastIndexByte(step, ':')+1:])
	}
	return last
}

func (s *sample) set(leaf, value string) error {
	if c, ok := counterLeaves[leaf]; ok && value != "" {
		n, err := parseCounter(value)
		s.counts[c] = n
		return err
	}
	word := records.Key(value[strings.LastIndexByte(value, ':')+1:])
	switch up, known := upWords[word]; {
	case leaf == "operdownreason" && word == "portadmindisabled":
		s.enabled = new(false)
	case !known:
	case leaf == "operstate" || leaf == "operstatus" || leaf == "ifoperstatus":
		s.up = &up
	case leaf == "adminstate" || leaf == "adminstatus" || leaf == "ifadminstatus" || leaf == "enabled":
		s.enabled = &up
	}
	return nil
}

// parseCounter keeps all 64 bits of plain digits, and takes a processor's floats too.
func parseCounter(text string) (uint64, error) {
	if n, err := strconv.ParseUint(text, 10, 64); err == nil {
		return n, nil
	}
	x, err := records.Locale{DecimalMark: "point"}.Count(text)
	return uint64(min(x, math.MaxUint64-2048)), err
}
