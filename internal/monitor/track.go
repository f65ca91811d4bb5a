package monitor

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/input"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/schemas"
)

const (
	// forgetAfter is how long a port may be silent before what we last reported of it is no longer
	// trusted, since another process may have read it meanwhile. It also bounds a window of counts.
	forgetAfter = 15 * time.Minute
	// quietErrors is how long an error counter may go unsent, while packets are counted, before it is
	// taken to stand still. Some devices send only what changes.
	quietErrors = 2 * time.Minute
	// minPackets is the least traffic that shows a port to be clean. A disabled link shows nothing.
	minPackets = 1000
	// rateChange is the factor by which a drop rate must move to be reported anew, since each new rate is ranked.
	rateChange = 2
	// unusedSlowdown spaces out the reports of a port that was never seen up, which most likely has no cable.
	unusedSlowdown = 10
)

// portState is what is remembered of one port.
type portState struct {
	counters   [numCounters]tally
	stateAt    time.Time
	up, everUp bool
	disabled   bool
	down, loss reported
}

// reported is the last word on one of a port's two incidents.
type reported struct {
	status schemas.Status
	rate   input.Share
	// sampled is the time of the sample behind it, confirmed that of the last one that agreed, and stamp the time that it carried.
	sampled, confirmed, stamp time.Time
}

// track takes in a record's samples. Those of one port and instant are judged together, since gnmic may send each value as an event of its own.
func (r *Reader) track(b *Batch, samples []sample, received time.Time) {
	if len(samples) == 0 {
		return
	}
	slices.SortStableFunc(samples, func(a, b sample) int { return a.at.Compare(b.at) })
	r.mu.Lock()
	defer r.mu.Unlock()
	for len(samples) > 0 {
		at := samples[0].at
		var touched []portKey
		states := map[portKey]*portState{}
		for ; len(samples) > 0 && samples[0].at.Equal(at); samples = samples[1:] {
			if s, p := samples[0], r.port(b, samples[0].portKey); p != nil {
				if p.take(s); states[s.portKey] == nil {
					touched, states[s.portKey] = append(touched, s.portKey), p
				}
			}
		}
		for _, key := range touched {
			b.Incidents = append(b.Incidents, states[key].judge(key, r.config.Gnmic, at, received)...)
			if states[key].disabled {
				b.Ignored++
			}
		}
	}
}

// port returns a port's state, or nil if it lacks a name. That is rejected once for each device, and then ignored.
func (r *Reader) port(b *Batch, key portKey) *portState {
	p, known := r.ports.Get(key)
	if !known {
		p = new(portState)
		r.ports.Add(key, p)
	}
	switch from := r.config.From; {
	case key.device != "" && key.port != "":
		return p
	case known:
		b.Ignored++
	default:
		b.Rejected = append(b.Rejected, fmt.Errorf("gnmic event from %q: its tags must name the device (%s) and the port (%s); further such events are ignored",
			key.device, strings.Join(from.Device, ", "), strings.Join(from.Port, ", ")))
	}
	return nil
}

func (p *portState) take(s sample) {
	if s.enabled != nil && !s.at.Before(p.stateAt) {
		p.disabled = !*s.enabled
	}
	if s.up != nil && !isLate(s.at, p.stateAt) {
		p.up, p.everUp, p.stateAt = *s.up, p.everUp || *s.up, s.at
		p.disabled = p.disabled && !p.up
	}
	reset := false
	for c, value := range s.counts {
		reset = !p.counters[c].add(value, s.at) || reset
	}
	if reset {
		p.newWindow()
	}
}

// isLate reports whether a sample was overtaken. One from long before means instead that the device's clock was set back.
func isLate(at, newest time.Time) bool { return at.Before(newest) && newest.Sub(at) < forgetAfter }

func (p *portState) newWindow() {
	for c := range p.counters {
		p.counters[c].since, p.counters[c].sum = p.counters[c].at, 0
	}
}

// judge returns the reports that the samples of one instant call for.
func (p *portState) judge(key portKey, cfg pipeline.ErrorCounters, at, received time.Time) (reports []schemas.Incident) {
	refresh := cfg.Refresh.Std()
	if status, rate := p.lossVerdict(cfg); status != "" {
		p.loss.update(status, rate, at, received, refresh)
	}
	if !p.everUp {
		refresh *= unusedSlowdown
	}
	// A port that was shut on purpose is no fault. Its far end still reports the link as down.
	if p.stateAt.Equal(at) && p.up {
		p.down.update(schemas.Resolved, 0, at, received, refresh)
	} else if p.stateAt.Equal(at) && !p.disabled {
		p.down.update(schemas.Open, 0, at, received, refresh)
	}
	for i, last := range []reported{p.down, p.loss} {
		if kind := []fabric.Kind{fabric.Down, fabric.Loss}[i]; last.status != "" && last.sampled.Equal(at) {
			reports = append(reports, last.incident(key, kind))
		}
	}
	return reports
}

// update records a verdict if it is news or a refresh is due. Even a first "all is well" is news, since
// an earlier process may have opened the incident.
func (r *reported) update(status schemas.Status, rate input.Share, at, received time.Time, refresh time.Duration) {
	news := status != r.status || rate > r.rate*rateChange || rate < r.rate/rateChange || at.Sub(r.confirmed).Abs() > forgetAfter
	if r.confirmed = at; news {
		r.status, r.rate = status, rate
	} else if status != schemas.Open || at.Sub(r.sampled) < refresh {
		return
	}
	stamp := received
	if stamp.IsZero() {
		stamp = at
	}
	// Reports are ordered by time, and samples that were received together share one.
	if !stamp.After(r.stamp) {
		stamp = r.stamp.Add(time.Millisecond)
	}
	r.sampled, r.stamp = at, stamp
}

func (r reported) incident(key portKey, kind fabric.Kind) schemas.Incident {
	in := schemas.Incident{ID: fmt.Sprintf("gnmic/%s/%s/%s", key.device, key.port, kind), Fabric: key.fabric, Time: r.stamp, Status: r.status}
	if r.status == schemas.Open {
		in.Failure = fabric.Failure{Kind: kind, Place: fabric.Place{Switch: key.device, Port: key.port}, DropRate: r.rate}
	}
	return in
}

// lossVerdict judges the window of counts, and starts a new one unless it holds too little to tell. No verdict is "".
func (p *portState) lossVerdict(cfg pipeline.ErrorCounters) (schemas.Status, input.Share) {
	bad, all, span := p.window()
	if span == 0 {
		return "", 0
	}
	rate, open := input.Share(bad/max(all, 1)), p.loss.status == schemas.Open
	enough := float64(minPackets)
	if open { // Enough that the old rate would have shown.
		enough = max(enough, float64(cfg.MinErrors)/float64(p.loss.rate))
	}
	switch counted := bad >= float64(cfg.MinErrors); {
	case counted && (rate >= cfg.Threshold || open && rate >= cfg.Threshold/2):
		p.newWindow()
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(float64(rate), 'g', 3, 64), 64)
		return schemas.Open, input.Share(rounded)
	case all >= enough && (counted || rate < cfg.Threshold/2):
		p.newWindow()
		return schemas.Resolved, 0
	case span > forgetAfter:
		p.newWindow()
	}
	return "", 0
}

// window returns the bad packets and all packets counted over a span, which is 0 until both kinds of counter have been heard again.
func (p *portState) window() (bad, all float64, span time.Duration) {
	heard := func(t tally) bool { return !t.at.IsZero() }
	i := slices.IndexFunc(p.counters[:allPackets], heard)
	packets := p.counters[unicast:]
	if heard(p.counters[allPackets]) {
		packets = p.counters[allPackets : allPackets+1]
	}
	if span = packets[0].span(); i < 0 || span == 0 {
		return 0, 0, 0
	}
	if errs := p.counters[i]; errs.span() > 0 {
		span = errs.span()
	} else if span < quietErrors {
		return 0, 0, 0
	}
	// Counters may be sampled at different times, so each is scaled to the errors' span.
	bad = p.counters[i].sum
	for _, t := range packets {
		if t.span() > 0 {
			all += t.sum * span.Seconds() / t.span().Seconds()
		}
	}
	if len(packets) > 1 {
		all += bad
	}
	return bad, max(all, bad), span
}

// tally is a counter's last value, and how much it has grown since its window began.
type tally struct {
	value     uint64
	sum       float64
	since, at time.Time
}

func (t tally) span() time.Duration { return t.at.Sub(t.since) }

// add takes the counter's next value. It returns false if the counter was reset, which leaves its growth unknown.
func (t *tally) add(value uint64, at time.Time) (continues bool) {
	if t.at.IsZero() {
		*t = tally{value: value, since: at, at: at}
		return true
	}
	if at.Equal(t.at) || isLate(at, t.at) {
		return true
	}
	growth, continues := grown(t.value, value)
	continues = continues && at.After(t.at)
	t.value, t.at, t.sum = value, at, t.sum+float64(growth)
	return continues
}

// grown takes a fall from the top quarter of 32 or 64 bits to the bottom quarter for a wrap, and any other for a reset.
func grown(before, after uint64) (growth uint64, continues bool) {
	if after >= before {
		return after - before, true
	}
	for _, top := range []uint64{math.MaxUint32, math.MaxUint64} {
		if before <= top && before > top-top/4 && after < top/4 {
			return top - before + 1 + after, true
		}
	}
	return 0, false
}
