package ranking_test

import (
	"math"
	"strings"
	"testing"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
)

func wantError(t *testing.T, of string, err error, want string) {
	t.Helper()
	for part := range strings.SplitSeq(want, " ... ") {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("%q gave error %v, want %q", of, err, want)
			return
		}
	}
}

func TestIncidentErrorsNameTheLineAndTheCause(t *testing.T) {
	const good = "failures:\n  - " + badTorLink + "\n"
	topo := onPaper(t).topo
	for text, want := range map[string]string{
		"in_force: []": "failures is missing",
		good + "  - {kind: loss, link: [C0, B3], drop_rate: 0.1}": "i.yaml:3 ... B3",
		good + "  - {kind: loss, link: [B1, c0], drop_rate: 0.1}": "i.yaml:3 ... listed twice",
		good + "  - {kind: loss, switch: C1, drop_rate: 7}":       "i.yaml:3 ... drop_rate is 7",
		good + "inforce: []": "i.yaml:3 ... in_force",
		good + "pinned:\n  - {action: disable_link, switch: C0}":                           "i.yaml:4 ... needs a link",
		good + "forbidden:\n  - {action: reboot}":                                          "i.yaml:4 ... reboot",
		good + "candidates:\n  - {name: a}\nalso:\n  - {name: a}":                          "i.yaml:6 ... two candidates",
		good + "candidates:\n  - mitigations:\n    - {action: drain_switch, switch: nope}": "i.yaml:5 ... nope",
	} {
		_, err := ranking.ParseIncident("i.yaml", []byte(text), topo)
		wantError(t, text, err, want)
	}
}

func TestOptionErrorsNameTheLineAndTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"comparator: fastest":                      "o.yaml:2 ... priority-fct, priority-avg",
		"comparator: priority:fct_p99":             "o.yaml:2 ... unknown metric",
		"comparator: linear:fct_p99_s":             "o.yaml:2 ... needs a weight",
		"comparator: linear:fct_p99_s=0":           "o.yaml:2 ... above 0",
		"metrics:\n  - fct_p101_s":                 "o.yaml:3 ... unknown metric",
		"playbook:\n  link_loss: [reboot]":         "o.yaml:3 ... reboot",
		"playbook:\n  tor_loss: [disable_link]":    "o.yaml:3 ... nothing to act on",
		"confidence: 100%":                         "o.yaml:2 ... confidence is 100%",
		"routing_samples: 0":                       "o.yaml:2 ... routing_samples is 0",
		"simulator:\n  solver: quick":              "o.yaml:3 ... exact or approximate",
		"simulator:\n  tables: [no-such-file.txt]": "o.yaml:3 ... no-such-file.txt",
	} {
		options := ranking.DefaultOptions()
		doc, err := document.Decode("o.yaml", []byte("seed: 2\n"+text), &options)
		if err == nil {
			err = doc.Locate(options.Check())
		}
		wantError(t, text, err, want)
	}
}

func TestLinearIsThePapersWeightedSum(t *testing.T) {
	for spec, want := range map[string]float64{"linear": 3 + 4 + 2, "linear:fct_p99_s=2, throughput_p1_bps=0,throughput_avg_bps=0.5": 2*3 + 0.5*2} {
		if got := must(ranking.ParseComparator(spec)).Criteria[0].Value([]float64{1.5, 1e6, 10e6}, []float64{0.5, 4e6, 20e6}); math.Abs(got-want) > 1e-12 {
			t.Errorf("%s scores %v, want %v", spec, got, want)
		}
	}
}

func TestRelates(t *testing.T) {
	topo := onPaper(t).topo
	link, sw := fabric.Place{Link: []string{"B0", "A0"}}, func(name string) fabric.Place { return fabric.Place{Switch: name} }
	sibling := fabric.Place{Link: []string{"B0", "A1"}}
	weighted := fabric.Mitigation{Action: fabric.WCMP, Weights: []fabric.Weight{{Place: sibling, Weight: 3}}}
	for _, c := range []struct {
		m    fabric.Mitigation
		at   fabric.Place
		want bool
	}{
		{fabric.Mitigation{Action: fabric.DisableLink, Place: link}, link, true},
		{fabric.Mitigation{Action: fabric.DisableLink, Place: link}, sw("A0"), true},
		{fabric.Mitigation{Action: fabric.DisableLink, Place: link}, sibling, false},
		{fabric.Mitigation{Action: fabric.DrainSwitch, Place: sw("A0")}, link, true},
		{fabric.Mitigation{Action: fabric.DrainSwitch, Place: sw("A0")}, sw("B0"), false},
		{fabric.Mitigation{Action: fabric.WCMP}, sw("C3"), true},
		{weighted, link, true},
		{weighted, sw("A1"), true},
		{weighted, sw("C3"), false},
	} {
		if got := ranking.Relates(topo, c.m, fabric.Failure{Kind: fabric.Down, Place: c.at}); got != c.want {
			t.Errorf("%s relates to a failure at %s: %v, want %v", c.m, c.at, got, c.want)
		}
	}
}
