package flows

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/swarm-rank/swarm/internal/records"
	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/input"
)

const (
	// defaultJoin is above the usual idle timeouts of 15 to 60 s.
	defaultJoin input.Duration = 90
	// maxPairsSeen allows every pair of 1,400 racks.
	maxPairsSeen = 2_000_000
)

// Options say how to read records as flows.
type Options struct {
	// Racks gives pair weights and marks the fabric's edge. Without it, every flow counts and the pairs are the base profile's.
	Racks Racks `json:"racks,omitempty"`
	// Sampling is the sampling rate, as in 1000, of records that state none. With 1 they are taken as complete.
	Sampling int `json:"sampling,omitempty"`
	// Exporters, if given, are the only ones whose records count.
	Exporters []string `json:"exporters,omitempty"`
	// Join is the longest pause across which two records of a five-tuple are one flow. It defaults to 90 s.
	Join input.Duration `json:"join,omitempty"`
}

// Fitter gathers records. It is not safe for concurrent use.
type Fitter struct {
	opts     Options
	prefixes prefixTable
	topo     *fabric.Topology
	json     objectReader

	table  tupleTable
	pairs  map[pairKey]*pairStats
	counts struct{ records, noFlow, unwatched, outside, portless int }
	// named says that the first record's ends are names, not addresses.
	named bool
	// starts and ends bound the records' times, and busy adds up their durations.
	starts, ends extent
	busy         float64
	timed        int
	sampling     samplingEvidence
}

type pairKey struct{ from, to string }

type pairStats struct {
	pairKey
	// bytes adds up every exporter's count, scaled by its sampling rate.
	bytes   float64
	records int
}

type extent struct{ min, max float64 }

func (e *extent) include(x float64) { e.min, e.max = min(e.min, x), max(e.max, x) }

// NewFitter returns an empty fitter. With a topology, which may be nil, it checks the racks' names.
func NewFitter(opts Options, topo *fabric.Topology) (*Fitter, error) {
	if opts.Sampling < 0 || !(opts.Join >= 0) {
		return nil, errors.New("sampling and join cannot be negative")
	}
	prefixes, err := newPrefixTable(opts.Racks)
	if err != nil {
		return nil, err
	}
	for rack := range opts.Racks {
		if topo == nil {
			break
		}
		if _, err := topo.FindServers(rack); err != nil {
			return nil, document.At(err, "racks", rack)
		}
	}
	opts.Exporters = slices.Clone(opts.Exporters)
	for i, name := range opts.Exporters {
		opts.Exporters[i] = parseEndpoint(name).String()
	}
	empty := extent{math.Inf(1), math.Inf(-1)}
	return &Fitter{
		opts: opts, prefixes: prefixes, topo: topo, pairs: map[pairKey]*pairStats{}, starts: empty, ends: empty,
		json:  objectReader{parser{locale: jsonLocale(records.Locale{})}, map[string]objectKey{}},
		table: newTupleTable(float64(cmp.Or(opts.Join, defaultJoin))),
	}, nil
}

// Tuples estimates how many different five-tuples have counted so far.
func (f *Fitter) Tuples() int { return int(float64(len(f.table.tuples)) * f.table.weight()) }

func (f *Fitter) add(rec record) error {
	f.counts.records++
	if len(f.opts.Exporters) > 0 && !slices.Contains(f.opts.Exporters, rec.exporter) {
		f.counts.unwatched++
		return nil
	}
	key, inside := f.place(rec)
	if !inside {
		f.counts.outside++
		return nil
	}
	if rec.sampling = cmp.Or(rec.sampling, float64(f.opts.Sampling)); rec.sflow && rec.sampling == 0 {
		return errors.New("an sFlow record states no sampling rate: give it with --sampling")
	}
	pair := f.pairs[key]
	if pair == nil {
		if len(f.pairs) == maxPairsSeen {
			return fmt.Errorf("more than the limit of %d pairs of racks: give each --rack a wider prefix", maxPairsSeen)
		}
		pair = &pairStats{pairKey: key}
		f.pairs[key] = pair
	}
	pair.bytes += rec.bytes * max(rec.sampling, 1)
	pair.records++
	f.sampling.add(rec)
	f.note(rec)
	f.table.add(rec, pair)
	return nil
}

// place returns the racks at a record's ends, and whether both are in the fabric.
func (f *Fitter) place(rec record) (key pairKey, inside bool) {
	if len(f.opts.Racks) > 0 {
		from, okFrom := f.prefixes.rack(rec.src.addr)
		to, okTo := f.prefixes.rack(rec.dst.addr)
		return pairKey{from, to}, okFrom && okTo
	}
	hasNames := rec.src.name != "" && rec.dst.name != ""
	if len(f.pairs) == 0 {
		f.named = hasNames
	}
	if f.named {
		return pairKey{rec.src.name, rec.dst.name}, hasNames
	}
	return pairKey{}, true
}

func (f *Fitter) note(rec record) {
	if rec.ports == "" {
		f.counts.portless++
	}
	if !rec.timed {
		return
	}
	f.starts.include(rec.start)
	f.ends.include(rec.end)
	f.busy += rec.end - rec.start
	f.timed++
}
