package fabric

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func TestASwitchDropsOncePerCrossing(t *testing.T) {
	topo := paper(t)
	s := apply(t, topo, []Failure{{Kind: Loss, Place: Place{Switch: "C0"}, DropRate: 0.1}, {Kind: Loss, Place: between("s0", "C0"), DropRate: 0.5}})
	all := servers(topo)
	for _, c := range []struct {
		from, to int
		want     float64
	}{{1, 7, 0.1}, {7, 1, 0.1}, {0, 1, 0.55}, {1, 0, 0.55}, {2, 7, 0}} {
		drop := 0.0
		for _, h := range s.Route(nil, all[c.from], all[c.to], 1) {
			drop = either(drop, s.Drop(h))
		}
		if math.Abs(drop-c.want) > 1e-12 {
			t.Errorf("s%d to s%d loses %g, want %g", c.from, c.to, drop, c.want)
		}
	}
}

func TestTrafficMovesToServersThatCanTakeIt(t *testing.T) {
	topo := paper(t)
	all := servers(topo)
	c1Down := []Failure{{Kind: Down, Place: Place{Switch: "C1"}}}
	for name, c := range map[string]struct {
		failures []Failure
		move     Mitigation
		want     []Node
	}{
		"to all":        {nil, Mitigation{Action: MoveTraffic, Place: Place{Switch: "C0"}}, all[2:]},
		"by a drain":    {nil, Mitigation{Action: DrainSwitch, Place: Place{Switch: "C0"}}, all[2:]},
		"to named ToRs": {nil, Mitigation{Action: MoveTraffic, Place: Place{Switch: "C0"}, To: []string{"c3"}}, all[6:]},
		"not to a dead": {c1Down, Mitigation{Action: MoveTraffic, Place: Place{Switch: "C0"}}, all[4:]},
	} {
		s := apply(t, topo, c.failures, c.move)
		if got, _ := s.MovedTo(all[1]); !slices.Equal(got, c.want) {
			t.Errorf("%s: s1 moved to %v, want %v", name, got, c.want)
		}
		if _, moved := s.MovedTo(all[2]); moved {
			t.Errorf("%s: s2 moved too", name)
		}
	}
}

func TestPathsLeftCountsWholePathsToTheTop(t *testing.T) {
	topo := paper(t)
	s := apply(t, topo, []Failure{{Kind: Down, Place: between("B0", "A0")}}, Mitigation{Action: DisableLink, Place: between("C0", "B1")})
	if got, want := s.PathsLeft()[:5], []float64{0.25, 0.75, 1, 1, 0.5}; !slices.Equal(got, want) {
		t.Errorf("C0 to C3 and B0 have %v left, want %v", got, want)
	}
}

func TestKeyIsEqualForTheSameNetwork(t *testing.T) {
	topo := paper(t)
	lossy := []Failure{{Kind: Loss, Place: between("C0", "B1"), DropRate: 0.05}}
	disabled := apply(t, topo, lossy, Mitigation{Action: DisableLink, Place: between("B1", "C0")}).Key()
	if disabled != apply(t, topo, []Failure{{Kind: Down, Place: between("C0", "B1")}}).Key() {
		t.Error("a lossy link that is disabled differs from the link down")
	}
	if keys := []string{disabled, apply(t, topo, lossy).Key(), topo.Healthy().Key()}; len(slices.Compact(keys)) != 3 {
		t.Errorf("different networks share a key: %q", keys)
	}
}

func TestBadFailuresAndMitigationsSayWhatIsWrong(t *testing.T) {
	topo := paper(t)
	link := between("C0", "B1")
	for want, f := range map[string]Failure{
		"drop_rate is 7":       {Kind: Loss, Place: link, DropRate: 7},
		"drop_rate is 0":       {Kind: Loss, Place: link},
		"remaining is 0":       {Kind: Capacity, Place: link},
		`kind is "lost"`:       {Kind: "lost", Place: link},
		"nothing joins":        {Kind: Down, Place: between("C0", "B3")},
		"is on a link":         {Kind: Capacity, Place: Place{Switch: "C0"}, Remaining: 0.5},
		"is a server":          {Kind: Down, Place: Place{Switch: "s0"}},
		"one of link, switch":  {Kind: Down},
		"add up to 0.5, not 1": {Kind: Down, Places: []Suspect{{link, 0.5}}},
	} {
		if _, err := topo.CheckFailure(f); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", f, err, want)
		}
	}
	for want, m := range map[string]Mitigation{
		"needs a link":         {Action: DisableLink, Place: Place{Switch: "C0"}},
		"needs a switch":       {Action: DrainSwitch, Place: link},
		"has no servers":       {Action: MoveTraffic, Place: Place{Switch: "B0"}},
		`"B0" is none`:         {Action: MoveTraffic, Place: Place{Switch: "C0"}, To: []string{"B0"}},
		"only disable_link":    {Action: WCMP, Weights: []Weight{{link, 0}}},
		`action is "shutdown"`: {Action: "shutdown"},
	} {
		if _, err := topo.CheckMitigation(m); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", m, err, want)
		}
	}
}
