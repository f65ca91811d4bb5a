package traffic_test

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
)

// A thousand flows a second of 1,000 bytes: 8 Mb/s.
const plain = "flows_per_second: 1000\nsizes: {cdf: [[1000, 1]]}\n"

func bind(t *testing.T, text string) *traffic.Demand {
	t.Helper()
	topo, err := fabric.Load("../../testenv/truth/paper/topology.yaml")
	if err != nil {
		t.Fatal(err)
	}
	p, err := traffic.Parse("traffic.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	d, err := traffic.Bind(p, topo)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func state(t *testing.T, d *traffic.Demand, failures []fabric.Failure, mitigations ...fabric.Mitigation) *fabric.State {
	t.Helper()
	s, err := d.Topology().Apply(failures, mitigations)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func disable(a, b string) fabric.Mitigation {
	return fabric.Mitigation{Action: fabric.DisableLink, Place: fabric.Place{Link: []string{a, b}}}
}

func onC0(action fabric.Action, to ...string) fabric.Mitigation {
	return fabric.Mitigation{Action: action, Place: fabric.Place{Switch: "C0"}, To: to}
}

func TestPresetsHaveTheirPublishedMeans(t *testing.T) {
	for preset, want := range map[string]float64{"websearch": 1_711_250, "hadoop": 120_421} {
		cdf := traffic.Sizes{Preset: preset}.Points()
		if got := cdf.Mean(); math.Abs(got-want) > 1 {
			t.Errorf("%s has the mean %g, want %g", preset, got, want)
		}
		for u := 0.005; u < 1; u += 0.01 {
			if back := cdf.Below(cdf.Quantile(u)); math.Abs(back-u) > 1e-9 {
				t.Errorf("%s: quantile %g has %g below it", preset, u, back)
			}
		}
	}
}

func TestLoadsFollowPairsAndMitigations(t *testing.T) {
	const pairs = plain + "pairs: [{from: C0, to: s7, weight: 3}, {from: s2, to: C1, weight: 1}]"
	for _, c := range []struct {
		profile    string
		mitigation []fabric.Mitigation
		link       []string
		mbps       float64
	}{
		{plain, nil, []string{"s0", "C0"}, 1},
		{plain, nil, []string{"C0", "B0"}, 6.0 / 7},
		{plain, nil, []string{"B0", "A0"}, 4.0 / 7},
		{plain, []fabric.Mitigation{disable("C0", "B1")}, []string{"C0", "B0"}, 12.0 / 7},
		{plain, []fabric.Mitigation{onC0(fabric.MoveTraffic)}, []string{"s2", "C1"}, 8.0 / 6},
		{plain, []fabric.Mitigation{onC0(fabric.MoveTraffic)}, []string{"C0", "B0"}, 0},
		{pairs, nil, []string{"C0", "B0"}, 3},
		{pairs, nil, []string{"C1", "B0"}, 0},
		{pairs, nil, []string{"s2", "C1"}, 2},
	} {
		d := bind(t, c.profile)
		at, _ := d.Topology().Find(fabric.Place{Link: c.link})
		if got := d.Loads(state(t, d, nil, c.mitigation...))[at.Link.Up()] / 1e6; math.Abs(got-c.mbps) > 1e-6 {
			t.Errorf("%v with %v carries %g Mb/s, want %g", c.link, c.mitigation, got, c.mbps)
		}
	}
}

func TestCutOffCountsOnlyNewlySeveredTraffic(t *testing.T) {
	both := []fabric.Mitigation{disable("C0", "B0"), disable("C0", "B1")}
	c1Down := []fabric.Failure{{Kind: fabric.Down, Place: fabric.Place{Switch: "C1"}}}
	for _, c := range []struct {
		profile  string
		failures []fabric.Failure
		set      []fabric.Mitigation
		want     string
	}{
		{plain, nil, both[:1], ""},
		{plain, nil, both, "cuts C0 off"},
		{plain, nil, []fabric.Mitigation{disable("C0", "B1"), disable("C1", "B0")}, "cuts C0 off from C1"},
		{plain, nil, []fabric.Mitigation{disable("s3", "C1")}, "cuts s3 off"},
		{plain, nil, append(both, onC0(fabric.MoveTraffic)), ""},
		{plain, nil, []fabric.Mitigation{onC0(fabric.DrainSwitch)}, ""},
		{plain + "pairs: [{from: C2, to: C3, weight: 1}]", nil, both, ""},
		{plain, c1Down, both[:1], ""},
		{plain, c1Down, both, "cuts C0 off"},
		{plain, c1Down, []fabric.Mitigation{onC0(fabric.MoveTraffic, "C1")}, "leaves the traffic of C0 nowhere to go"},
	} {
		d := bind(t, c.profile)
		if got := d.CutOff(state(t, d, c.failures), state(t, d, c.failures, c.set...)); got != c.want {
			t.Errorf("%v after %v: got %q, want %q", c.set, c.failures, got, c.want)
		}
	}
}

func TestBadProfilesNameTheLineAndTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"sizes: {preset: hadoop}":                               "flows_per_second is 0",
		"flows_per_second: 1":                                   "sizes needs one of",
		"flows_per_second: 1\nsizes: {preset: web}":             `:2: sizes.preset: unknown preset "web"`,
		"flows_per_second: 1\nsizes: {cdf: [[1, 0], [9, 100]]}": "not percentages",
		"flows_per_second: 1\nsizes: {cdf: [[9, 0], [1, 1]]}":   "must not fall",
		"flows_per_second: 1\nsizes: {cdf: [[1, 0], [9, 0.9]]}": "must be 1",
		"flows_per_second: 1\nsizes: {file: sizes.txt}":         "only a traffic file may name a file",
		plain + "transport: {reno: 1}":                          `:3: transport.reno: unknown transport "reno"`,
		plain + "pairs:\n  - {from: a, weight: 1}\n  - {to: b}": ":5: pairs[1].weight is 0",
	} {
		if _, err := traffic.Parse("t.yaml", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(plain + "transport: {cubic: 70%, bbr: 30%}\nmin_rto: 5ms\npairs: [{from: a, weight: 2}]")
	f.Fuzz(func(t *testing.T, text string) {
		p, err := traffic.Parse("fuzz.yaml", []byte(text))
		if err != nil {
			return
		}
		stored, _ := json.Marshal(p)
		if again, err := traffic.Parse("stored", stored); err != nil || again.Hash() != p.Hash() {
			t.Fatalf("the stored form %s reads back as another profile: %v", stored, err)
		}
	})
}
