package flows

import (
	"cmp"

	"github.com/swarm-rank/swarm/pkg/input"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// fitSampled fits the load to sampled records, and weighs each pair by its bytes.
func (f *Fitter) fitSampled(fit *Fit, span float64) (map[*pairStats]float64, error) {
	if span == 0 && f.timed > 0 {
		// Records that each sum up an interval cover one interval more than their starts do.
		scattered := min(f.starts.max-f.starts.min, f.ends.max-f.ends.min)
		span = min(scattered+f.busy/float64(f.timed), f.ends.max-f.starts.min)
	}
	if span == 0 {
		return nil, errNoSpan
	}
	copies := f.copies()
	weights, total, raw := map[*pairStats]float64{}, 0.0, 0.0
	for _, pair := range f.sortedPairs() {
		weights[pair] = pair.bytes / copies(pair)
		total, raw = total+weights[pair], raw+pair.bytes
	}
	source := "those of the base profile"
	if fit.Profile.Sizes.Points() == nil {
		fit.Profile.Sizes, source = traffic.Sizes{Preset: "websearch"}, "the websearch preset (--base)"
	}
	fit.Profile.FlowsPerSecond = total / span / fit.Profile.Sizes.Points().Mean()
	fit.notef(f.sampling.prescaled() > 1, "packets and bytes are all multiples of %.0f, so the records are taken for samples that were scaled already (--sampling 1 if not)", f.sampling.prescaled())
	fit.notef(true, "the records are sampled, so they give the load, %v over %.4g s, and pair weights, but not flow sizes: assumed %s", input.Rate(rounded(8*total/span)), span, source)
	fit.notef(raw > 1.01*total, "flows pass %.2g exporters on average, and are counted once (--exporter)", raw/total)
	return weights, nil
}

// overlap measures how many observers see each flow. Samples are independent, so most flows show at just one;
// but of two samples of one flow that m observers see, one pair in m comes from the same observer.
type overlap struct {
	// all and same are the pairs of samples of one flow, and those of them from one observer, scaled by the rates.
	all, same float64
	// evidence counts the flows with two samples or more, and most the observers of any one.
	evidence, most int
}

func (o *overlap) add(fl flow, prescaled float64) {
	var packets, squares, variance float64
	for _, v := range fl.views {
		packets, squares, variance = packets+v.packets, squares+v.packets*v.packets, variance+v.variance*prescaled
	}
	if o.most = max(o.most, len(fl.views)); packets*packets > variance || len(fl.views) > 1 {
		o.all, o.same, o.evidence = o.all+packets*packets-variance, o.same+squares-variance, o.evidence+1
	}
}

func (o overlap) observers() float64 {
	if o.same <= 0 {
		return float64(max(o.most, 1))
	}
	return max(1, min(o.all/o.same, float64(o.most)))
}

// copies returns how many observers count each pair's flows. A pair with little evidence of its own takes that
// of all pairs within a rack, or of all between racks.
func (f *Fitter) copies() func(*pairStats) float64 {
	const enough = 20
	byPair, pooled := map[*pairStats]overlap{}, map[bool]overlap{}
	for fl := range f.table.flows {
		own, pool := byPair[fl.pair], pooled[fl.pair.from == fl.pair.to]
		own.add(fl, f.sampling.prescaled())
		pool.add(fl, f.sampling.prescaled())
		byPair[fl.pair], pooled[fl.pair.from == fl.pair.to] = own, pool
	}
	return func(pair *pairStats) float64 {
		if own := byPair[pair]; own.evidence >= enough {
			return own.observers()
		}
		return pooled[pair.from == pair.to].observers()
	}
}

// samplingEvidence tells whether the records are samples, also when a collector has scaled them and left no rate.
type samplingEvidence struct {
	stated bool
	// Of the records with no rate: how many, the greatest common divisor of their packets and bytes, and the fewest packets.
	unstated       int
	divisor, least uint64
}

func (s *samplingEvidence) add(rec record) {
	s.stated = s.stated || rec.sampling > 1 || rec.sflow
	packets := uint64(rec.packets)
	if rec.sampling != 0 || packets == 0 {
		return
	}
	s.unstated, s.least = s.unstated+1, min(cmp.Or(s.least, packets), packets)
	for _, n := range []uint64{packets, uint64(rec.bytes)} {
		for n != 0 {
			s.divisor, n = n, s.divisor%n
		}
	}
}

// prescaled returns the rate by which the counts seem to have been multiplied already, or 1.
// Real flows' counts share no divisor.
func (s samplingEvidence) prescaled() float64 {
	if s.unstated >= 20 && s.divisor >= 8 && s.least == s.divisor {
		return float64(s.divisor)
	}
	return 1
}

func (s samplingEvidence) sampled() bool { return s.stated || s.prescaled() > 1 }
