package fabric

import (
	"iter"
	"slices"
)

// Connected reports whether a path joins two servers.
func (s *State) Connected(from, to Node) bool {
	var path [2*maxTier + 3]Hop
	return len(s.Route(path[:0], from, to, 0)) > 0
}

// Severed yields the pairs of servers that no path joins, in both orders. Of a
// rack's servers that have lost no link, the first stands for all.
// It takes about one step for each rack and pod, and one for each pair that it yields.
func (s *State) Severed() iter.Seq2[Node, Node] {
	return func(yield func(Node, Node) bool) {
		r := s.router()
		ends := s.distinctServers()
		apart := map[*table][]Node{}
		for _, to := range ends {
			tab := r.toServer(to).table
			suspects, known := apart[tab]
			if !known {
				suspects = slices.DeleteFunc(slices.Clone(ends), func(from Node) bool { return r.nearest(from, tab) != unreachable })
				apart[tab] = suspects
			}
			if s.lostLink(to) {
				suspects = ends
			}
			for _, from := range suspects {
				if from != to && !s.Connected(from, to) && !yield(from, to) {
					return
				}
			}
		}
	}
}

// distinctServers lists each server that has lost a link, and one of each rack's others.
func (s *State) distinctServers() (ends []Node) {
	for _, rack := range s.topo.racks {
		represented := false
		for _, server := range rack.Servers {
			if lost := s.lostLink(server); lost || !represented {
				ends = append(ends, server)
				represented = represented || !lost
			}
		}
	}
	return ends
}

func (s *State) lostLink(server Node) bool {
	for l, end := s.topo.serverLinks(server); l < end; l++ {
		if !s.Live(l) {
			return true
		}
	}
	return false
}
