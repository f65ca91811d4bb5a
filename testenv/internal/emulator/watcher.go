package emulator

// watcher samples the watched links and flows into a result.
type watcher struct {
	result        *Result
	links, flows  []int
	interval, due int64
}

func newWatcher(p *Plan) *watcher {
	w := &watcher{interval: int64(p.Interval), due: int64(p.Interval),
		result: &Result{Flows: make([]FlowResult, len(p.Flows)), Links: make([][]LinkSample, len(p.Links))}}
	for i, l := range p.Links {
		if l.Watch {
			w.links = append(w.links, i)
			w.result.Links[i] = make([]LinkSample, 0, p.Duration/p.Interval+1)
		}
	}
	for i, f := range p.Flows {
		if f.Watch {
			w.flows = append(w.flows, i)
			w.result.Flows[i].Samples = make([]Progress, 0, p.Duration/p.Interval+1)
		}
	}
	return w
}

// sample takes every sample that is due by now.
func (w *watcher) sample(now int64, from *wire) {
	for ; w.interval > 0 && w.due <= now; w.due += w.interval {
		for _, i := range w.links {
			w.result.Links[i] = append(w.result.Links[i], from.network.sample(i))
		}
		for _, i := range w.flows {
			w.result.Flows[i].Samples = append(w.result.Flows[i].Samples, from.connections[i].Progress)
		}
	}
}
