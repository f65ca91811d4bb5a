package flows

import (
	"fmt"
	"strings"

	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/pkg/clp"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/input"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// Summary is what a profile amounts to.
type Summary struct {
	FlowsPerSecond float64 `json:"flows_per_second"`
	MeanBytes      float64 `json:"mean_bytes"`
	MedianBytes    float64 `json:"median_bytes"`
	P99Bytes       float64 `json:"p99_bytes"`
	// ShortShare is that of the flows which count by their completion time.
	ShortShare float64            `json:"short_share"`
	LoadBps    float64            `json:"load_bps"`
	Transport  map[string]float64 `json:"transport"`
	Pairs      int                `json:"pairs"`
	// Busiest is the hop of a healthy fabric that is offered most for its capacity. It needs a topology.
	Busiest *HopLoad `json:"busiest,omitempty"`
}

// HopLoad is the load offered to one direction of a link, as a share of its capacity.
type HopLoad struct {
	From        string  `json:"from"`
	To          string  `json:"to"`
	Utilisation float64 `json:"utilisation"`
}

// Summarise describes a checked profile. With a topology, which may be nil, it refuses one that does not fit.
func Summarise(p *traffic.Profile, topo *fabric.Topology) (Summary, error) {
	cdf := p.Sizes.Points()
	s := Summary{
		FlowsPerSecond: p.FlowsPerSecond, MeanBytes: cdf.Mean(), MedianBytes: cdf.Quantile(0.5), P99Bytes: cdf.Quantile(0.99),
		ShortShare: cdf.Below(clp.ShortFlowBytes), LoadBps: 8 * p.FlowsPerSecond * cdf.Mean(), Transport: p.Shares(), Pairs: len(p.Pairs),
	}
	if topo == nil {
		return s, nil
	}
	demand, err := traffic.Bind(p, topo)
	if err != nil {
		return s, err
	}
	for i, load := range demand.Loads(topo.Healthy()) {
		hop := fabric.Hop(i)
		link, to := topo.Link(hop.Link()), topo.Into(hop)
		if share := load / float64(link.Capacity); s.Busiest == nil || share > s.Busiest.Utilisation {
			s.Busiest = &HopLoad{topo.NodeName(link.Ends[0] + link.Ends[1] - to), topo.NodeName(to), share}
		}
	}
	return s, nil
}

func (s Summary) String() string {
	var b strings.Builder
	size := func(bytes float64) input.Size { return input.Size(rounded(bytes)) }
	fmt.Fprintf(&b, "%g flows a second offer %v\n", s.FlowsPerSecond, input.Rate(rounded(s.LoadBps)))
	fmt.Fprintf(&b, "sizes: mean %v, median %v, p99 %v; %.0f%% are short, at most %v\n",
		size(s.MeanBytes), size(s.MedianBytes), size(s.P99Bytes), 100*s.ShortShare, size(clp.ShortFlowBytes))
	if s.Pairs == 0 {
		b.WriteString("pairs: uniform\n")
	} else {
		fmt.Fprintf(&b, "pairs: %d weighted\n", s.Pairs)
	}
	if hop := s.Busiest; hop != nil {
		fmt.Fprintf(&b, "busiest link: %s to %s, at %.3g%% of its capacity\n", plaintext.Printable(hop.From), plaintext.Printable(hop.To), 100*hop.Utilisation)
		if hop.Utilisation >= 1 {
			b.WriteString("warning: the healthy fabric cannot carry this traffic\n")
		}
	}
	return b.String()
}
