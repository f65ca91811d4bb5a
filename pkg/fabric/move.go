package fabric

import (
	"cmp"
	"slices"
)

// planMoves settles which servers' traffic moves, and where to. It needs every link's fate to be known.
func (s *State) planMoves(mitigations []Mitigation) {
	t := s.topo
	mitigations = slices.Clone(mitigations)
	slices.SortFunc(mitigations, func(a, b Mitigation) int { return cmp.Compare(a.Key(), b.Key()) })
	var destinations [][]string
	for _, m := range mitigations {
		if m.Action != MoveTraffic && m.Action != DrainSwitch {
			continue
		}
		sw := t.target(m.Place).Switch
		moved := t.ServersOf(sw)
		if m.Action == DrainSwitch {
			moved = slices.DeleteFunc(moved, s.canHost)
		}
		for _, server := range moved {
			s.moves[server] = len(destinations)
		}
		if len(moved) > 0 {
			destinations, s.moveTo[sw] = append(destinations, m.To), m.To
		}
	}
	for _, to := range destinations {
		s.hosts = append(s.hosts, s.findHosts(to))
	}
}

func (s *State) findHosts(switches []string) []Node {
	var hosts []Node
	for _, name := range switches {
		hosts = append(hosts, s.topo.ServersOf(s.topo.byName[name])...)
	}
	if len(switches) == 0 {
		for _, rack := range s.topo.racks {
			hosts = append(hosts, rack.Servers...)
		}
	}
	slices.Sort(hosts)
	return slices.DeleteFunc(slices.Compact(hosts), func(server Node) bool {
		_, moved := s.moves[server]
		return moved || !s.canHost(server)
	})
}

// canHost reports whether a server has a live link to a switch that is not itself cut loose.
func (s *State) canHost(server Node) bool {
	t := s.topo
	live := func(h Hop) bool { return s.Live(h.Link()) }
	for l, end := t.serverLinks(server); l < end; l++ {
		sw := t.into[l.Up()]
		if s.Live(l) && (len(t.rises[sw]) == 0 || slices.ContainsFunc(t.rises[sw], live)) {
			return true
		}
	}
	return false
}

// MovedTo reports whether a server's flows have moved, and lists the servers that
// share them evenly. The list is empty if none is left that can take them.
func (s *State) MovedTo(server Node) (hosts []Node, moved bool) {
	if len(s.moves) == 0 {
		return nil, false
	}
	i, moved := s.moves[server]
	if !moved {
		return nil, false
	}
	return s.hosts[i], true
}
