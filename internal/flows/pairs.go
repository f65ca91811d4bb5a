package flows

import (
	"cmp"
	"maps"
	"slices"

	"github.com/swarm-rank/swarm/pkg/traffic"
)

const (
	// maxPairsListed keeps a profile small enough for one Kafka record, and quick to rank with.
	maxPairsListed = 10_000
	// minPairRecords is what a pair must rest on to be listed when not all can be. Fewer would be mostly noise.
	minPairRecords = 100
)

func (f *Fitter) sortedPairs() []*pairStats {
	return slices.SortedFunc(maps.Values(f.pairs), func(a, b *pairStats) int { return comparePairs(a.pairKey, b.pairKey) })
}

func comparePairs(a, b pairKey) int {
	return cmp.Or(cmp.Compare(a.from, b.from), cmp.Compare(a.to, b.to))
}

// fitPairs lists the pairs with their shares. Of too many it lists the heaviest, and sends the rest of each rack's flows to every server alike.
func (f *Fitter) fitPairs(fit *Fit, weights map[*pairStats]float64) error {
	if len(f.opts.Racks) == 0 && !f.named {
		fit.notef(true, "no address is known to be in a rack, so all flows count and the records give no pair weights (--rack, --racks-file)")
		return nil
	}
	pairs := slices.DeleteFunc(f.sortedPairs(), func(p *pairStats) bool { return weights[p] == 0 || f.isOneServer(p.pairKey) })
	if len(pairs) == 0 {
		return errNoFlows
	}
	slices.SortStableFunc(pairs, func(a, b *pairStats) int { return cmp.Compare(weights[b], weights[a]) })
	listed, total, spreadOut := map[pairKey]float64{}, 0.0, 0
	for i, p := range pairs {
		key := p.pairKey
		if len(pairs) > maxPairsListed && (i >= maxPairsListed || p.records < minPairRecords) {
			key.to, spreadOut = "", spreadOut+1
		}
		listed[key], total = listed[key]+weights[p], total+weights[p]
	}
	fit.notef(spreadOut > 0, "spread the flows of the %d lightest pairs from their racks over all servers", spreadOut)
	fit.Profile.Pairs = nil
	for _, key := range slices.SortedFunc(maps.Keys(listed), comparePairs) {
		fit.Profile.Pairs = append(fit.Profile.Pairs, traffic.Pair{From: key.from, To: key.to, Weight: rounded(listed[key] / total)})
	}
	return nil
}

// isOneServer reports whether a pair is two addresses of one server, whose flows never reach the fabric.
func (f *Fitter) isOneServer(key pairKey) bool {
	if f.topo == nil || key.from != key.to {
		return false
	}
	servers, _ := f.topo.FindServers(key.from) // An unknown name is refused when the profile is bound.
	return len(servers) == 1
}
