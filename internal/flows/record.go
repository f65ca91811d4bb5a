// Package flows fits a traffic profile to flow records, from goflow2's JSON or from CSV, in bounded memory.
package flows

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"github.com/swarm-rank/swarm/internal/records"
	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/input"
)

type column int

const (
	srcAddr column = iota
	dstAddr
	srcPort
	dstPort
	proto
	byteCount
	packetCount
	startTime
	endTime
	duration
	receivedTime
	exporter
	direction
	samplingRate
	tcpFlags
	recordType
	action
	numColumns
)

// headers gives each column's names, best first: those of goflow2, nfdump, IPFIX and VPC flow logs, and the obvious ones.
var headers = [numColumns][]string{
	srcAddr:      strings.Fields("src_addr sa src_ip src_ip_addr source_ip source_address sourceIPv4Address ipv4_src_addr saddr src source from"),
	dstAddr:      strings.Fields("dst_addr da dst_ip dst_ip_addr dest_ip destination_ip destination_address destinationIPv4Address ipv4_dst_addr daddr dst dest destination to"),
	srcPort:      strings.Fields("src_port sp sport src_pt source_port sourceTransportPort l4_src_port"),
	dstPort:      strings.Fields("dst_port dp dport dst_pt dest_port destination_port destinationTransportPort l4_dst_port"),
	proto:        strings.Fields("proto pr protocol protocolIdentifier"),
	byteCount:    strings.Fields("bytes ibyt in_bytes octets dOctets octetDeltaCount size_bytes total_bytes flow_size size"),
	packetCount:  strings.Fields("packets ipkt in_packets in_pkts pkts dPkts packetDeltaCount"),
	startTime:    strings.Fields("time_flow_start_ns time_flow_start_ms time_flow_start start start_s start_ms start_us start_ns start_time ts first_seen date_first_seen flowStartMilliseconds flowStartSeconds timestamp time"),
	endTime:      strings.Fields("time_flow_end_ns time_flow_end_ms time_flow_end end end_s end_ms end_us end_ns end_time te last_seen flowEndMilliseconds flowEndSeconds"),
	duration:     strings.Fields("duration td dur duration_s duration_ms duration_us duration_ns"),
	receivedTime: strings.Fields("time_received_ns time_received received"),
	exporter:     strings.Fields("sampler_address ra router_ip exporter exporter_address router sampler interface_id"),
	direction:    strings.Fields("flow_direction dir"),
	samplingRate: strings.Fields("sampling_rate sample_rate sampling_interval sampling"),
	tcpFlags:     strings.Fields("tcp_flags flg flags"),
	recordType:   {"type"},
	action:       {"action"},
}

// row is a record's cells as text, and the headers under which they stood.
type row struct{ cells, headers [numColumns]string }

// record is one exporter's account of a flow, or of a part of one.
type record struct {
	src, dst endpoint
	// ports is the protocol and both ports. It is empty if the source has no ports.
	ports          string
	exporter       string
	direction      string
	bytes, packets float64
	// sampling is 0 if unknown.
	sampling float64
	// start and end are seconds. Timed says whether the record has them.
	start, end           float64
	timed                bool
	tcp, sflow, syn, fin bool
}

// endpoint is an address or, in a table of flows between named servers, a name.
type endpoint struct {
	addr netip.Addr
	name string
}

// errNoFlow marks a record that is well formed and describes no IP flow that got through.
var errNoFlow = errors.New("no flow")

// parser reads the rows of one source.
type parser struct {
	locale records.Locale
	// relative says that times count from the start of a trace. The first record with a time settles it.
	relative, settled bool
}

func (p *parser) record(r *row) (rec record, err error) {
	for c, cell := range r.cells {
		if cell == "-" {
			r.cells[c] = ""
		}
	}
	c := &r.cells
	if c[srcAddr] == "" || c[dstAddr] == "" || c[byteCount] == "" || strings.EqualFold(c[action], "reject") {
		return rec, errNoFlow
	}
	if len(c[srcAddr])+len(c[dstAddr])+len(c[exporter]) > 1000 {
		return rec, errors.New("its addresses are too long")
	}
	rec = record{
		src: parseEndpoint(c[srcAddr]), dst: parseEndpoint(c[dstAddr]), exporter: parseEndpoint(c[exporter]).String(), direction: c[direction],
		tcp: c[proto] == "6" || strings.EqualFold(c[proto], "tcp"), sflow: strings.HasPrefix(c[recordType], "SFLOW") || c[recordType] == "1" && r.headers[recordType] == "Type",
	}
	if ports := c[srcPort] + " " + c[dstPort]; c[srcPort] != "" {
		rec.ports = c[proto] + " " + ports
	}
	rec.syn, rec.fin = parseFlags(c[tcpFlags])
	for _, count := range []struct {
		column
		into *float64
	}{{byteCount, &rec.bytes}, {packetCount, &rec.packets}, {samplingRate, &rec.sampling}} {
		if *count.into, err = p.count(c[count.column]); err != nil {
			return rec, document.At(err, r.headers[count.column])
		}
	}
	if rec.bytes == 0 || rec.src == rec.dst {
		return rec, errNoFlow
	}
	return rec, p.times(r, &rec)
}

func (e endpoint) String() string {
	if e.addr.IsValid() {
		return e.addr.String()
	}
	return e.name
}

func parseEndpoint(text string) endpoint {
	addr, err := netip.ParseAddr(text)
	if err != nil && strings.HasSuffix(text, "=") { // goflow2 1.x can write addresses in base64.
		raw, _ := base64.StdEncoding.DecodeString(text)
		addr, _ = netip.AddrFromSlice(raw)
	}
	if !addr.IsValid() {
		return endpoint{name: strings.Clone(text)}
	}
	return endpoint{addr: addr.Unmap().WithZone("")}
}

// parseFlags reads TCP's flags as a number or as nfdump's letters. A reset ends a flow as a FIN does.
func parseFlags(text string) (syn, fin bool) {
	if bits, err := strconv.ParseUint(text, 0, 16); err == nil {
		return bits&2 != 0, bits&(1|4) != 0
	}
	return strings.Contains(text, "S"), strings.ContainsAny(text, "FR")
}

// count also reads nfdump's scaled numbers, such as "1.2 M".
func (p *parser) count(text string) (float64, error) {
	const largest = 1e15
	if text == "" {
		return 0, nil
	}
	n, err := p.locale.Count(text)
	if size := input.Size(0); err != nil && strings.ContainsAny(text, "kKMGTB") && size.UnmarshalText([]byte(text)) == nil && size >= 0 {
		n, err = float64(size), nil
	}
	if n > largest {
		return 0, fmt.Errorf("%.40q is over the limit of %g", text, largest)
	}
	return n, err
}
