package flows

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/swarm-rank/swarm/pkg/input"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// Fit is a fitted profile, and what it rests on.
type Fit struct {
	Profile traffic.Profile
	// Notes say what was counted, dropped and assumed.
	Notes []string
}

func (fit *Fit) notef(when bool, format string, args ...any) {
	if when {
		fit.Notes = append(fit.Notes, fmt.Sprintf(format, args...))
	}
}

var errNoSpan = errors.New("the records do not tell how long the capture lasted: give --duration")

// Fit returns the profile of the records so far. What they cannot tell comes from base, which may be nil:
// the transport mix and TCP's settings, the sizes if they are sampled, and the pairs if no racks are known.
// Span is how long the capture lasted; if it is 0, the records' times tell.
func (f *Fitter) Fit(base *traffic.Profile, span input.Duration) (Fit, error) {
	var fit Fit
	if base != nil {
		fit.Profile = *base
	}
	c := f.counts
	fit.notef(true, "read %d records", c.records)
	fit.notef(c.noFlow > 0, "dropped %d that have no addresses or no bytes, or were refused by a firewall", c.noFlow)
	fit.notef(c.unwatched > 0, "dropped %d from other exporters", c.unwatched)
	fit.notef(c.outside > 0, "dropped %d with an end in no rack", c.outside)
	fit.notef(f.table.halvings > 0, "joined a sample of 1 five-tuple in %.0f, to bound memory", f.table.weight())
	fitTo := f.fitComplete
	if f.sampling.sampled() {
		fitTo = f.fitSampled
	}
	var weights map[*pairStats]float64
	err := errNoFlows
	if len(f.pairs) > 0 {
		weights, err = fitTo(&fit, float64(span))
	}
	if errors.Is(err, errNoFlows) {
		err = fmt.Errorf("%w: %s", err, strings.Join(fit.Notes, "; "))
	}
	if err != nil {
		return fit, err
	}
	fit.Profile.FlowsPerSecond = rounded(fit.Profile.FlowsPerSecond)
	fit.notef(base == nil, "assumed Cubic with Linux's settings, which records do not show (--base)")
	if err := cmp.Or(f.fitPairs(&fit, weights), fit.Profile.Check()); err != nil || f.topo == nil {
		return fit, err
	}
	_, err = traffic.Bind(&fit.Profile, f.topo)
	return fit, err
}

var errNoFlows = errors.New("no flow is left to fit")

// rounded keeps five digits, which is more than any fit is good for.
func rounded(x float64) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 5, 64), 64)
	return x
}

// isAcknowledgements recognises the way back of a transfer. Counting it would double the arrival rate.
func (f flow) isAcknowledgements() bool {
	const headersOnly = 72 // IPv6 and TCP with timestamps
	v := f.views[0]
	return f.tcp && v.packets >= 3 && v.bytes <= headersOnly*v.packets && v.bytes >= 40*v.packets
}

// fitComplete fits sizes and arrivals to unsampled records, and weighs each pair by its flows.
func (f *Fitter) fitComplete(fit *Fit, span float64) (map[*pairStats]float64, error) {
	var sizes, starts, ends []float64
	weights, joined, copies, acks := map[*pairStats]float64{}, 0, 0, 0
	for fl := range f.table.flows {
		if fl.isAcknowledgements() {
			acks++
			continue
		}
		v := fl.views[0]
		sizes, joined, copies = append(sizes, v.bytes), joined+min(1, int(v.records)-1), copies+min(1, len(fl.views)-1)
		if weights[fl.pair]++; v.timed {
			starts, ends = append(starts, v.start), append(ends, v.end)
		}
	}
	fit.notef(acks > 0, "dropped %d flows of nothing but TCP acknowledgements", acks)
	if len(sizes) == 0 {
		return nil, errNoFlows
	}
	// Flows that began before the capture stretch the starts, and those that outlast it the ends.
	if span = cmp.Or(span, min(spread(starts), spread(ends)), spread(starts), spread(ends)); span == 0 {
		return nil, errNoSpan
	}
	fit.Profile.FlowsPerSecond = float64(len(sizes)) * f.table.weight() / span
	fit.Profile.Sizes = traffic.Sizes{CDF: fitCDF(sizes)}
	fit.notef(true, "fitted %d flows over %.4g s: %d joined from several records, %d seen by several exporters and counted once", len(sizes), span, joined, copies)
	fit.notef(f.counts.portless > 0, "took %d records with no ports for whole flows", f.counts.portless)
	fit.notef(f.sampling.unstated > 0, "assumed that records with no sampling rate are complete (--sampling)")
	fit.notef(len(sizes) < 1000, "so few flows give only a rough profile, above all of the largest sizes")
	return weights, nil
}

// spread estimates the length of the interval over which times are scattered. A few from a wrong clock do not count.
func spread(times []float64) float64 {
	n := len(times)
	if n < 2 {
		return 0
	}
	slices.Sort(times)
	between := func(cut int) float64 { return (times[n-1-cut] - times[cut]) * float64(n) / float64(n-1-2*cut) }
	if whole, most := between(0), between(n/100); whole < 1.5*most || most == 0 {
		return whole
	}
	return between(n / 100)
}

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

// cdfSteps are the probabilities at which a fitted CDF is exact. They crowd towards the tail, which holds most bytes.
var cdfSteps = func() (steps []float64) {
	for i := 1; i <= 38; i++ {
		steps = append(steps, float64(i)/40)
	}
	return append(steps, 0.96, 0.97, 0.98, 0.99, 0.995, 0.998, 0.999, 0.9999, 1)
}()

// fitCDF sorts sizes and returns a CDF through their quantiles. Between two of those it has one more point,
// placed so that the mean there is the sample's.
func fitCDF(sizes []float64) traffic.CDF {
	slices.Sort(sizes)
	n, from := float64(len(sizes)), 0
	cdf := traffic.CDF{{sizes[0], 0}}
	add := func(size, p float64) {
		last := len(cdf) - 1
		point := [2]float64{math.Round(size), math.Round(p*1e8) / 1e8}
		if last > 0 && cdf[last-1][0] == point[0] { // One size needs only its first and last point.
			cdf = cdf[:last]
		}
		cdf = append(cdf, point)
	}
	for _, step := range cdfSteps {
		to := int(math.Round(step * n))
		if to == from {
			continue
		}
		low, high, mean := sizes[max(from-1, 0)], sizes[to-1], stat.Mean(sizes[from:to], nil)
		if mean = max(low, min(mean, high)); high > low {
			add(mean, (float64(from)+float64(to-from)*(high-mean)/(high-low))/n)
		}
		add(high, float64(to)/n)
		from = to
	}
	return cdf
}
