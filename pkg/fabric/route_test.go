package fabric

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/swarm-rank/swarm/pkg/input"
)

// randomFabric has three ragged tiers, mixed speeds, parallel, same-tier and
// tier-skipping links, and servers with up to three uplinks at any tier.
func randomFabric(t *testing.T, r *rand.Rand) *Topology {
	spec := Spec{Fabric: "random", Defaults: Wire{Capacity: 10e9}}
	var tiers [3][]string
	for tier := range tiers {
		for i := range 2 + r.IntN(2) {
			tiers[tier] = append(tiers[tier], fmt.Sprintf("t%d-%d", tier, i))
			spec.Switches = append(spec.Switches, SwitchSpec{Name: tiers[tier][i], Tier: &tier})
		}
	}
	oneOf := func(tier int) string { return tiers[tier][r.IntN(len(tiers[tier]))] }
	for range 16 {
		pair := [][2]int{{0, 1}, {0, 1}, {1, 0}, {0, 1}, {1, 2}, {2, 1}, {1, 2}, {0, 2}, {1, 1}, {2, 2}, {0, 0}}[r.IntN(11)]
		if a, b := oneOf(pair[0]), oneOf(pair[1]); a != b {
			spec.Links = append(spec.Links, LinkSpec{Ends: []string{a, b}, Wire: Wire{Capacity: input.Rate(10e9 * (1 + r.IntN(3)))}})
		}
	}
	homes := 1 + 2*r.IntN(2)
	for i := range 6 {
		s := ServerSpec{Name: fmt.Sprint("s", i)}
		for range 1 + r.IntN(homes) {
			s.Uplinks = append(s.Uplinks, oneOf([]int{0, 0, 0, 0, 0, 0, 1, 2}[r.IntN(8)]))
		}
		spec.Servers = append(spec.Servers, s)
	}
	topo, err := New(spec)
	if err != nil {
		t.Fatal(err)
	}
	return topo
}

func randomState(t *testing.T, r *rand.Rand, topo *Topology, links int, wcmp bool) *State {
	var failures []Failure
	for range r.IntN(4) {
		f := Failure{Kind: Down, Place: topo.LinkPlace(LinkID(r.IntN(links)))}
		if r.IntN(2) == 0 {
			f.Kind, f.Remaining = Capacity, 0.25
		}
		failures = append(failures, f)
	}
	var mitigations []Mitigation
	if wcmp {
		mitigations = []Mitigation{{Action: WCMP}}
	}
	return apply(t, topo, failures, mitigations...)
}

func apply(t *testing.T, topo *Topology, failures []Failure, mitigations ...Mitigation) *State {
	t.Helper()
	s, err := topo.Apply(failures, mitigations)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func servers(topo *Topology) (all []Node) {
	for i := range topo.NumServers() {
		all = append(all, Node(topo.NumSwitches()+i))
	}
	return all
}

// everyPath is the obvious twin of routing: it walks every up-then-down path and keeps the shortest.
func everyPath(s *State, from, to Node) (paths [][]Hop) {
	t := s.topo
	var walk func(at Node, path []Hop, falling bool)
	walk = func(at Node, path []Hop, falling bool) {
		if at == to {
			paths = append(paths, slices.Clone(path))
		}
		if t.IsServer(at) && len(path) > 0 {
			return
		}
		for _, l := range t.LinksOf(at) {
			h := l.Up()
			if t.Into(h) == at {
				h = l.Down()
			}
			switch climb := t.Tier(t.Into(h)) - t.Tier(at); {
			case !s.Live(l), climb >= 0 && (falling || liesBelow(s, at, to)):
			case climb != 0 || !shareAncestor(t, at, t.Into(h)):
				walk(t.Into(h), append(path, h), climb <= 0)
			}
		}
	}
	walk(from, nil, false)
	shortest := math.MaxInt
	for _, p := range paths {
		shortest = min(shortest, len(p))
	}
	return slices.DeleteFunc(paths, func(p []Hop) bool { return len(p) > shortest })
}

func liesBelow(s *State, at, server Node) bool {
	return at == server || slices.ContainsFunc(s.topo.Uplinks(server), func(l LinkID) bool {
		return s.Live(l) && liesBelow(s, at, s.topo.Into(l.Up()))
	})
}

func shareAncestor(t *Topology, a, b Node) bool {
	above := func(n Node) []Node {
		all := []Node{n}
		for i := 0; i < len(all); i++ {
			for _, l := range t.Uplinks(all[i]) {
				all = append(all, t.Into(l.Up()))
			}
		}
		return all
	}
	return slices.ContainsFunc(above(a), func(n Node) bool { return slices.Contains(above(b), n) })
}

// pathShares applies the design's rules: an equal split among next hops, or the product of remaining capacities.
func pathShares(s *State, paths [][]Hop) map[string]float64 {
	shares, total := map[string]float64{}, 0.0
	for _, p := range paths {
		share := 1.0
		for i, h := range p {
			next := map[Hop]bool{}
			for _, other := range paths {
				if slices.Equal(other[:i], p[:i]) {
					next[other[i]] = true
				}
			}
			if s.wcmp {
				share *= s.Capacity(h.Link())
			} else {
				share /= float64(len(next))
			}
		}
		shares[fmt.Sprint(p)], total = share, total+share
	}
	for p := range shares {
		shares[p] /= total
	}
	return shares
}

func TestSampledPathsFollowTheWeights(t *testing.T) {
	const draws = 1500
	r := rand.New(rand.NewPCG(1, 1))
	for trial := range 300 {
		topo := randomFabric(t, r)
		s := randomState(t, r, topo, topo.NumLinks(), trial%2 == 1)
		all := servers(topo)
		from, to := all[0], all[1+r.IntN(5)]
		want, counts := pathShares(s, everyPath(s, from, to)), map[[8]Hop]float64{}
		for range draws {
			var key [8]Hop
			key[7] = Hop(copy(key[:], s.Route(nil, from, to, r.Uint64())))
			counts[key]++
		}
		if len(want) == 0 {
			want["[]"] = 1
		}
		got := map[string]float64{}
		for key, n := range counts {
			if got[fmt.Sprint(key[:key[7]])] = n / draws; want[fmt.Sprint(key[:key[7]])] == 0 {
				t.Fatalf("trial %d: took %v, which is none of %v", trial, key[:key[7]], want)
			}
		}
		for path, p := range want {
			// Five standard deviations, and two draws for the rarest paths.
			if math.Abs(got[path]-p) > 5*math.Sqrt(p*(1-p)/draws)+2.0/draws {
				t.Fatalf("trial %d: path %s took %.3f of the flows, want %.3f", trial, path, got[path], p)
			}
		}
	}
}

func TestSeveredListsThePairsWithNoPath(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	found := 0
	for trial := range 500 {
		topo := randomFabric(t, r)
		s := randomState(t, r, topo, topo.NumLinks(), trial%2 == 1)
		got := map[[2]Node]bool{}
		for from, to := range s.Severed() {
			got[[2]Node{from, to}] = true
		}
		found += len(got)
		for _, from := range s.distinctServers() {
			for _, to := range s.distinctServers() {
				if want := from != to && len(everyPath(s, from, to)) == 0; got[[2]Node{from, to}] != want {
					t.Fatalf("trial %d: %d to %d: severed should be %v", trial, from, to, want)
				}
			}
		}
	}
	if found == 0 {
		t.Error("no trial had a partition")
	}
}

func TestSpreadAddsUpEveryPath(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for trial := range 300 {
		topo := randomFabric(t, r)
		s := randomState(t, r, topo, topo.switchLinks, trial%2 == 1)
		var from, to []float64
		for range topo.racks {
			from, to = append(from, r.Float64()), append(to, r.Float64())
		}
		got, want := make([]float64, 2*topo.NumLinks()), make([]float64, 2*topo.NumLinks())
		s.Spread(got, from, to)
		for i, a := range topo.racks {
			for j, b := range topo.racks {
				if i == j {
					continue
				}
				paths := everyPath(s, a.Servers[0], b.Servers[0])
				shares := pathShares(s, paths)
				for _, p := range paths {
					for _, h := range p {
						want[h] += from[i] * to[j] * shares[fmt.Sprint(p)]
					}
				}
			}
		}
		for h := range 2 * topo.switchLinks {
			if math.Abs(got[h]-want[h]) > 1e-5 {
				t.Fatalf("trial %d: hop %d carries %g, want %g", trial, h, got[h], want[h])
			}
		}
	}
}

func paper(t *testing.T) *Topology {
	t.Helper()
	topo, err := Load("../../testenv/truth/paper/topology.yaml")
	if err != nil {
		t.Fatal(err)
	}
	return topo
}

func between(a, b string) Place { return Place{Link: []string{a, b}} }

func TestDisablingALinkMovesOnlyItsFlows(t *testing.T) {
	topo := paper(t)
	at, _ := topo.Find(between("B0", "A0"))
	before, after := topo.Healthy(), apply(t, topo, nil, Mitigation{Action: DisableLink, Place: between("B0", "A0")})
	all := servers(topo)
	for hash := range uint64(500) {
		old, now := before.Route(nil, all[0], all[7], hash), after.Route(nil, all[0], all[7], hash)
		if crossed := slices.Contains(old, at.Link.Up()); crossed == slices.Equal(old, now) {
			t.Fatalf("hash %d: the path was %v and is %v", hash, old, now)
		}
	}
}

func TestExplicitWeightsHoldInBothDirections(t *testing.T) {
	topo := paper(t)
	heavy, _ := topo.Find(between("C0", "B0"))
	s := apply(t, topo, nil, Mitigation{Action: WCMP, Weights: []Weight{{between("B0", "C0"), 3}}})
	all := servers(topo)
	if got := s.Split(heavy.Switch, all[7])[heavy.Link]; math.Abs(got-0.75) > 1e-6 {
		t.Errorf("C0 sends %g through B0, want 0.75", got)
	}
	toward, _ := topo.Find(between("C3", "B2")) // the plane of B0
	if got := s.Split(toward.Switch, all[0])[toward.Link]; math.Abs(got-0.75) > 1e-6 {
		t.Errorf("C3 sends %g toward B0, want 0.75", got)
	}
}
