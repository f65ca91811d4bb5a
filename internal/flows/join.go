package flows

import (
	"cmp"
	"encoding/binary"
	"hash/fnv"
	"maps"
	"math"
	"slices"
)

// maxPieces bounds a tupleTable, to about 100 MB.
const maxPieces = 500_000

// tupleTable keeps records by five-tuple until the end, so that their order does not matter: a long flow's
// parts and other exporters' copies may come much later. When it is full it keeps half of the tuples,
// chosen by hash, so what remains is a fair sample of whole flows.
type tupleTable struct {
	tuples map[uint64]*tuple
	pieces int
	limit  int
	// halvings is how many low bits of a kept tuple's hash are zero.
	halvings int
	join     float64
}

type tuple struct {
	pair   *pairStats
	pieces []piece
	tcp    bool
}

// piece is one observer's records of a flow, so far as they have been joined. An observer is an exporter and a direction.
type piece struct {
	observer   uint64
	start, end float64
	// bytes and packets are scaled by the sampling rate, and variance is packets times that rate again.
	bytes, packets, variance float64
	records                  int32
	timed, syn, fin          bool
}

func newTupleTable(join float64) tupleTable {
	return tupleTable{tuples: map[uint64]*tuple{}, limit: maxPieces, join: join}
}

// weight is how many tuples each kept one stands for.
func (t *tupleTable) weight() float64 { return math.Ldexp(1, t.halvings) }

func (t *tupleTable) keeps(hash uint64) bool { return hash&(1<<t.halvings-1) == 0 }

func hashOf(parts ...[]byte) uint64 {
	h := fnv.New64a()
	for _, part := range parts {
		h.Write(part)
		h.Write([]byte{0})
	}
	// FNV's low bits depend only on the input's low bits.
	x := h.Sum64()
	x = (x ^ x>>32) * 0x9e3779b97f4a7c15
	return x ^ x>>29
}

// identity hashes a record's five-tuple. Without ports, two hosts' flows cannot be told from one flow's parts, so each record
// is a flow; only another exporter's copy, of the same size and in the same second, is known for what it is.
func identity(rec record, serial int) uint64 {
	rest := []byte(rec.ports)
	if rec.ports == "" && rec.exporter != "" {
		rest = binary.AppendUvarint(binary.AppendVarint(nil, int64(rec.start)), uint64(rec.bytes))
	} else if rec.ports == "" {
		rest = binary.AppendVarint([]byte(rec.direction), int64(serial))
	}
	return hashOf(rec.src.addr.AsSlice(), []byte(rec.src.name), rec.dst.addr.AsSlice(), []byte(rec.dst.name), rest)
}

func (t *tupleTable) add(rec record, pair *pairStats) {
	hash := identity(rec, pair.records)
	if !t.keeps(hash) {
		return
	}
	tu := t.tuples[hash]
	if tu == nil {
		tu = &tuple{pair: pair, tcp: rec.tcp}
		t.tuples[hash] = tu
	}
	rate := max(rec.sampling, 1)
	p := piece{
		observer: hashOf([]byte(rec.exporter), []byte(rec.direction)), start: rec.start, end: rec.end, records: 1,
		bytes: rec.bytes * rate, packets: rec.packets * rate, variance: rec.packets * rate * rate, timed: rec.timed,
		// Without ports, each record both starts and ends a flow.
		syn: rec.syn || rec.ports == "", fin: rec.fin || rec.ports == "",
	}
	if tu.absorb(p, t.join, rate > 1) {
		return
	}
	tu.pieces = append(tu.pieces, p)
	for t.pieces++; t.pieces > t.limit && t.halvings < 63; {
		t.halvings++
		maps.DeleteFunc(t.tuples, func(hash uint64, tu *tuple) bool {
			if !t.keeps(hash) {
				t.pieces -= len(tu.pieces)
			}
			return !t.keeps(hash)
		})
	}
}

// absorb adds p to a recent piece that it continues, or finds that it repeats one, as when a switch exports on both ingress and egress.
func (tu *tuple) absorb(p piece, join float64, sampled bool) bool {
	const recent = 16
	for i := len(tu.pieces) - 1; i >= max(0, len(tu.pieces)-recent); i-- {
		q := &tu.pieces[i]
		switch {
		case q.observer != p.observer:
		case !sampled && p.end > p.start && q.start == p.start && q.end == p.end && q.bytes == p.bytes:
			return true
		// Complete records stay apart until the end, so that a repeat of any of them is noticed.
		case sampled && p.start >= q.start-join && p.start <= q.end+join:
			q.merge(p)
			return true
		}
	}
	return false
}

func (q *piece) merge(p piece) {
	q.start, q.end = min(q.start, p.start), max(q.end, p.end)
	q.bytes, q.packets, q.variance, q.records = q.bytes+p.bytes, q.packets+p.packets, q.variance+p.variance, q.records+p.records
	q.fin = q.fin || p.fin
}

// flow is what each observer saw of one flow, the one that saw most first.
type flow struct {
	*tuple
	views []piece
}

// flows yields every kept flow, in an order that depends on nothing but the records. Its views last until the next.
func (t *tupleTable) flows(yield func(flow) bool) {
	var views []piece
	byObserver := map[uint64]int{}
	flush := func(tu *tuple) bool {
		slices.SortStableFunc(views, func(a, b piece) int { return cmp.Compare(b.bytes, a.bytes) })
		f := flow{tu, views}
		for _, v := range views {
			delete(byObserver, v.observer)
		}
		views = views[:0]
		return yield(f)
	}
	for _, hash := range slices.Sorted(maps.Keys(t.tuples)) {
		tu := t.tuples[hash]
		slices.SortStableFunc(tu.pieces, func(a, b piece) int { return cmp.Or(cmp.Compare(a.start, b.start), cmp.Compare(a.end, b.end)) })
		end := math.Inf(-1)
		for _, p := range tu.pieces {
			i, seen := byObserver[p.observer]
			if len(views) > 0 && (p.start > end+t.join || seen && p.syn && views[i].fin) {
				if seen = false; !flush(tu) {
					return
				}
			}
			if end = max(end, p.end); seen {
				views[i].merge(p)
			} else {
				byObserver[p.observer], views = len(views), append(views, p)
			}
		}
		if !flush(tu) {
			return
		}
	}
}
