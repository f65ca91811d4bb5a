package flows

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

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
