package flows

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/swarm-rank/swarm/internal/records"
	"github.com/swarm-rank/swarm/pkg/input"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

var (
	racks = Racks{"r0": {"10.0.0.0/16"}, "r1": {"10.1.0.0/16"}, "r2": {"10.0.0.0/8"}}
	truth = traffic.Profile{FlowsPerSecond: 200, Sizes: traffic.Sizes{Preset: "websearch"}, Pairs: []traffic.Pair{
		{From: "r0", To: "r0", Weight: 0.2}, {From: "r0", To: "r1", Weight: 0.5}, {From: "r2", To: "r1", Weight: 0.3},
	}}
)

// generate returns goflow2 records of flows drawn from truth, shuffled. Flows between racks pass three
// exporters. Each exporter cuts flows every 5 MB, or with a rate above 1 samples their packets.
func generate(flows, rate int) []string {
	const line = `{"type":"IPFIX","sampling_rate":%d,"sampler_address":"192.0.2.%d","time_flow_start_ns":%.0f,"time_flow_end_ns":%.0f,` +
		`"bytes":%.0f,"packets":%.0f,"src_addr":"10.%s.0.%d","dst_addr":"10.%s.1.1","proto":"TCP","src_port":%d,"dst_port":443,"as_path":[1,{"bytes":2}]}`
	const cut, bytesPerSecond, packet = 5e6, 1e7, 1500
	random := rand.New(rand.NewPCG(1, 2))
	var lines []string
	now := 1.8e9
	for i := range flows {
		now += random.ExpFloat64() / truth.FlowsPerSecond
		pair := truth.Pairs[[]int{0, 0, 1, 1, 1, 1, 1, 2, 2, 2}[random.IntN(10)]]
		size := math.Ceil(truth.Sizes.Points().Quantile(random.Float64()))
		for exporter := range map[bool]int{true: 1, false: 3}[pair.From == pair.To] {
			for sent := 0.0; sent < size; sent += cut {
				bytes := min(cut, size-sent)
				start, end, packets := now+sent/bytesPerSecond, now+(sent+bytes)/bytesPerSecond, math.Ceil(bytes/packet)
				if rate > 1 {
					packets = poisson(random, bytes/packet/float64(rate))
					bytes = packets * packet
				}
				if packets > 0 {
					lines = append(lines, fmt.Sprintf(line, rate, exporter, start*1e9, end*1e9, bytes, packets, pair.From[1:], i%200, pair.To[1:], 1024+i/200))
				}
			}
		}
	}
	random.Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
	return lines
}

func poisson(random *rand.Rand, mean float64) (n float64) {
	for sum := random.ExpFloat64(); sum < mean; sum += random.ExpFloat64() {
		n++
	}
	return n
}

func newFitter(t testing.TB, opts Options) *Fitter {
	t.Helper()
	f, err := NewFitter(opts, nil)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func fitText(t testing.TB, f *Fitter, text string, span input.Duration) (Fit, error) {
	if err := f.ReadFile(t.Context(), "f", strings.NewReader(text), records.Locale{}); err != nil {
		return Fit{}, err
	}
	return f.Fit(nil, span)
}

func TestAFitRecoversTheProfileThatMadeTheFlows(t *testing.T) {
	const flows = 20_000
	// The tolerances are about four standard errors. Sizes have a coefficient of variation of 2.3, which
	// blurs whatever rests on bytes; a table of 15,000 pieces keeps a quarter of the flows.
	for name, c := range map[string]struct {
		rate, limit           int
		arrivals, mean, pairs float64
	}{
		"complete":         {1, maxPieces, 0.03, 0.065, 0.015},
		"in little memory": {1, 15_000, 0.06, 0.13, 0.03},
		"sampled":          {1000, maxPieces, 0.08, 0, 0.04},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFitter(t, Options{Racks: racks})
			f.table.limit = c.limit
			fit, err := fitText(t, f, strings.Join(generate(flows, c.rate), "\n"), 0)
			if err != nil || len(fit.Profile.Pairs) != len(truth.Pairs) || f.table.pieces > c.limit {
				t.Fatalf("%+v, %v, with %d pieces", fit, err, f.table.pieces)
			}
			got, want := fit.Profile.Sizes.Points(), truth.Sizes.Points()
			arrivals, mean, gap, pairs := fit.Profile.FlowsPerSecond/truth.FlowsPerSecond-1, got.Mean()/want.Mean()-1, 0.0, 0.0
			for _, point := range slices.Concat(got, want) {
				gap = max(gap, math.Abs(got.Below(point[0])-want.Below(point[0])))
			}
			for i, pair := range fit.Profile.Pairs {
				pairs = max(pairs, math.Abs(pair.Weight-truth.Pairs[i].Weight))
			}
			t.Logf("errors: arrivals %+.3f, mean size %+.3f, CDF %.3f, pair weights %.3f", arrivals, mean, gap, pairs)
			if math.Abs(arrivals) > c.arrivals || math.Abs(mean) > c.mean || gap > c.pairs || pairs > c.pairs {
				t.Errorf("too far from the truth: %q", fit.Notes)
			}
			if said := strings.Contains(strings.Join(fit.Notes, ""), "not flow sizes"); said != (c.rate > 1) {
				t.Errorf("notes: %q", fit.Notes)
			}
		})
	}
}

func TestAFittedCDFKeepsTheMeanOfAnySample(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, n := range []int{1, 2, 7, 100, 30_000} {
		sizes, mean := make([]float64, n), 0.0
		for i := range sizes {
			sizes[i] = 1000 * math.Ceil(1/(1-random.Float64())) // heavy-tailed, with many ties
			mean += sizes[i] / float64(n)
		}
		p := traffic.Profile{FlowsPerSecond: 1, Sizes: traffic.Sizes{CDF: fitCDF(sizes)}}
		if err := p.Check(); err != nil || math.Abs(p.Sizes.CDF.Mean()/mean-1) > 1e-3 {
			t.Errorf("%d sizes with a mean of %g gave %g, %v", n, mean, p.Sizes.CDF.Mean(), err)
		}
	}
}

// Each table holds a flow of 3,000 bytes, split in two where the layout allows it, and 10 s later one of 1,500.
var tables = []string{
	`ts,te,td,sa,da,sp,dp,pr,flg,ipkt,ibyt,ra
2026-12-20 10:00:00,2026-12-20 10:00:01,1.000,10.0.0.1,10.1.0.1,5000,80,TCP,...AP.S.,1,1000,192.0.2.1
2026-12-20 10:00:00,2026-12-20 10:00:01,1.000,10.0.0.1,10.1.0.1,5000,80,TCP,...AP.S.,1,1000,192.0.2.1
2026-12-20 10:00:01,2026-12-20 10:00:02,1.000,10.0.0.1,10.1.0.1,5000,80,TCP,...AP..F,2,2000,192.0.2.1
2026-12-20 10:00:00,2026-12-20 10:00:02,2.000,10.1.0.1,10.0.0.1,80,5000,TCP,...A..SF,4,216,192.0.2.1
2026-12-20 10:00:10,2026-12-20 10:00:12,2.000,10.0.0.1,10.1.0.1,5000,80,TCP,...AP.SF,1,1500,192.0.2.1
Summary
flows,bytes,packets,avg_bps,avg_pps,avg_bpp
5,5716,9,0,0,0`,
	`firstSeen,duration,proto,srcAddr,srcPort,dstAddr,dstPort,packets,bytes,flows
2026-12-20 10:00:00.000,00:00:02.000,6,10.0.0.1,5000,10.1.0.1,80,3,3.0 K,1
2026-12-20 10:00:05.000,0.000,17,10.0.0.1,53,203.0.113.1,53,1,99,1
2026-12-20 10:00:10.000,2.000,6,10.0.0.1,5001,10.1.0.1,80,1,1500,1`,
	`version interface-id srcaddr dstaddr srcport dstport protocol packets bytes start end action log-status
2 eni-a 10.0.0.1 10.1.0.1 5000 80 6 3 3000 1797760800 1797760802 ACCEPT OK
2 eni-b 10.0.0.1 10.1.0.1 5000 80 6 3 3000 1797760800 1797760802 ACCEPT OK
2 eni-a - - - - - - - 1797760800 1797760860 - NODATA
2 eni-b 10.0.0.9 10.1.0.1 5000 22 6 1 60 1797760800 1797760802 REJECT OK
2 eni-a 10.0.0.1 10.1.0.1 5001 80 6 1 1500 1797760810 1797760812 ACCEPT OK`,
	"Flows of Sunday\nStart Time;Source;Destination;Bytes\n20.12.2026 10:00:00;10.0.0.1;10.1.0.1;3.000,0\n\n20.12.2026 10:00:10;10.0.0.1;10.1.0.1;1.500\n",
	"start_ms,src,dst,size\n100000,10.0.0.1,10.1.0.1,3000\n110000,10.0.0.1,10.1.0.1,1500\n",
	`{"Bytes":3000,"SrcAddr":"CgAAAQ==","DstAddr":"10.1.0.1","SrcPort":1,"TimeFlowStart":0,"TimeReceived":1797760800,"SamplingRate":0}
{"Bytes":1500,"SrcAddr":"::ffff:10.0.0.1","DstAddr":"10.1.0.1","SrcPort":2,"TimeFlowStart":0,"TimeReceived":1797760810}
{"Bytes":60,"SrcAddr":"","DstAddr":""}`,
}

func TestLayoutsAgree(t *testing.T) {
	want := traffic.Profile{
		FlowsPerSecond: 0.1, Pairs: []traffic.Pair{{From: "r0", To: "r1", Weight: 1}},
		Sizes: traffic.Sizes{CDF: traffic.CDF{{1500, 0}, {1500, 0.5}, {3000, 0.5}, {3000, 1}}},
	}
	for _, text := range tables {
		if fit, err := fitText(t, newFitter(t, Options{Racks: racks}), text, 0); err != nil || !reflect.DeepEqual(fit.Profile, want) {
			t.Errorf("%.50q: got %+v, %v", text, fit, err)
		}
	}
}

func TestErrorsNameThePlaceAndTheFix(t *testing.T) {
	const header = "time,src,dst,bytes\n"
	for text, want := range map[string]string{
		header + "03/04/2026 10:00,10.0.0.1,10.1.0.1,5":                            "f:2: time: \"03/04/2026 10:00\" could have the day or the month first: give --date-order",
		header + "0,10.0.0.1,10.1.0.1,-5":                                          "f:2: bytes:",
		header + "0,10.0.0.1,10.1":                                                 "f:2: the row ends before",
		header + "0,10.0.0.1,10.1.0.1,5":                                           "--duration",
		header + "0,10.0.0.1,203.0.113.1,5":                                        "dropped 1 with an end in no rack",
		"first,a,b,octets\n":                                                       "lacks the columns src_addr, dst_addr",
		`{"type":"SFLOW_5","src_addr":"10.0.0.1","dst_addr":"10.1.0.1","bytes":9}`: "--sampling",
		"{\"bytes\": 1}\n{\"bytes\": ":                                             "f:2: not a JSON object",
		`{"alerts": []}`:                                                           "not a flow record",
	} {
		if _, err := fitText(t, newFitter(t, Options{Racks: racks}), text, 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestTooManyPairsKeepTheHeavyOnesAndEachRacksTotal(t *testing.T) {
	var text strings.Builder
	text.WriteString("src,dst,bytes\n" + strings.Repeat("a0,b0,1000\n", 12_000))
	for i := range 12_000 {
		fmt.Fprintf(&text, "a%d,c%d,1000\n", i%2, i)
	}
	fit, err := fitText(t, newFitter(t, Options{}), text.String(), 1)
	want := []traffic.Pair{{From: "a0", Weight: 0.25}, {From: "a0", To: "b0", Weight: 0.5}, {From: "a1", Weight: 0.25}}
	if err != nil || !slices.Equal(fit.Profile.Pairs, want) {
		t.Errorf("%.300s, %v", fmt.Sprint(fit.Profile.Pairs), err)
	}
}

// TestPublicSamples reads other projects' captures, from the folder that SWARM_TEST_SAMPLES names.
func TestPublicSamples(t *testing.T) {
	folder := os.Getenv("SWARM_TEST_SAMPLES")
	if folder == "" {
		t.Skip("SWARM_TEST_SAMPLES is not set")
	}
	for name, want := range map[string]string{
		"v2-ipfix.jsonl": "read 280 records", "v2-netflow9-small.jsonl": "are sampled",
		"v1-ipfix-kubernetes.jsonl": "multiples of 400", "v2-sflow-readme.json": "are sampled",
	} {
		text, _ := os.ReadFile(filepath.Join(folder, "goflow2", name))
		if fit, err := fitText(t, newFitter(t, Options{}), string(text), 60); err != nil || !strings.Contains(strings.Join(fit.Notes, "\n"), want) {
			t.Errorf("%s: %q, %v", name, fit.Notes, err)
		}
	}
}

func FuzzFit(f *testing.F) {
	for _, text := range append(tables, strings.Join(generate(3, 100), "\n")) {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		fit, err := fitText(t, newFitter(t, Options{}), text, 0)
		if err == nil && fit.Profile.Check() != nil {
			t.Errorf("%+v", fit)
		}
	})
}

func FuzzRacks(f *testing.F) {
	f.Add("Prefix;ToR\n10.0.0.7/24;a\nfd00::1;b\n")
	f.Fuzz(func(t *testing.T, text string) {
		racks := Racks{}
		if racks.Read("f", strings.NewReader(text)) != nil {
			return
		}
		table, err := newPrefixTable(racks)
		for prefix := range table.racks {
			if _, found := table.rack(prefix.Addr()); !found && err == nil {
				t.Errorf("%s is in no rack", prefix)
			}
		}
	})
}

func BenchmarkFit(b *testing.B) {
	text := strings.Join(generate(10_000, 1), "\n")
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		if _, err := fitText(b, newFitter(b, Options{Racks: racks}), text, 0); err != nil {
			b.Fatal(err)
		}
	}
}
