package fabric

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
)

const lab = `fabric: lab
defaults: {capacity: 40Gbps}
switches:
  - {name: leaf1, aliases: [10.0.0.1]}
  - {name: leaf2.dc.example}
  - {name: Spine}
  - {name: spine}
links:
  - {ends: [Spine, leaf1], ports: [ethernet-1/1, Ethernet49]}
  - {ends: [leaf1, Spine], ports: [Ethernet50, ethernet-1/2]}
  - {ends: [leaf2, Spine]}
  - {ends: [leaf2, spine]}
servers:
  - {name: rack, count: 3, uplinks: [leaf1]}
  - {name: db, uplinks: [leaf1, leaf2], ports: [[eth0, Ethernet1], [eth1, Ethernet1]]}
`

func parse(t *testing.T, text string) *Topology {
	t.Helper()
	topo, err := Parse("lab.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return topo
}

func TestTiersAreInferredAndCountsExpand(t *testing.T) {
	topo := parse(t, lab)
	got := []int{topo.NumServers(), topo.NumLinks(), len(topo.Racks()), topo.Tier(1), topo.Tier(2), topo.Pod(1), topo.Pod(2)}
	if want := []int{4, 9, 2, 0, 1, 0, -1}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if servers, _ := topo.FindServers("RACK"); len(servers) != 3 || topo.NodeName(servers[2]) != "rack-2" {
		t.Errorf("the counted entry is %v", servers)
	}
}

func TestEverySpellingOfALinkHasOneCanonicalForm(t *testing.T) {
	topo := parse(t, lab)
	want := Place{Link: []string{"leaf1", "Spine"}, Port: "Ethernet50"}
	for _, p := range []Place{
		want,
		{Link: []string{"Spine", "LEAF1"}, Port: "e1-2"},
		{Link: []string{"Spine", "leaf1.dc.example"}, Port: "Et50"},
		{Switch: "10.0.0.1:57400", Port: "eth50"},
		{Switch: "clab-lab-leaf1", Port: "ethernet 50"},
	} {
		if f, err := topo.CheckFailure(Failure{Kind: Down, Place: p}); err != nil || !reflect.DeepEqual(f.Place, want) {
			t.Errorf("%+v: got %+v, %v", p, f.Place, err)
		}
	}
}

func TestDoubtfulNamesAreNeverGuessed(t *testing.T) {
	topo := parse(t, lab)
	for want, p := range map[string]Place{
		`"SPINE" is ambiguous`:          {Switch: "SPINE"},
		"2 links join":                  between("leaf1", "Spine"),
		`did you mean "leaf1"`:          {Switch: "laef1"},
		`unknown device "10.0.0.2"`:     {Switch: "10.0.0.2"},
		`unknown device "leaf2.other"`:  {Switch: "leaf2.other"},
		`unknown port "Ethernet5/0" of`: {Switch: "leaf1", Port: "Ethernet5/0"},
	} {
		if _, err := topo.Find(p); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", p, err, want)
		}
	}
}

func TestBadTopologiesNameTheLineAndTheCause(t *testing.T) {
	for _, c := range [][4]string{
		{"{name: spine}", "{name: Spine}", ":7", "used twice"},
		{"[leaf2, spine]", "[leaf3, spine]", ":12", `unknown switch "leaf3"`},
		{"[leaf2, spine]", "[spine, spine]", ":12", "to itself"},
		{"[leaf2, spine]", "[leaf2, leaf1]", ":7", "cannot infer the tier"},
		{"Ethernet50", "Ethernet49", ":10", "has two links"},
		{"count: 3", "count: 3000000000", ":14", "may have 2000000 servers"},
		{"count: 3", "count: 0", ":14", "at least 1"},
		{"capacity: 40Gbps", "delay: 1us", ":9", "has no capacity"},
		{"uplinks: [leaf1, leaf2]", "uplinks: [leaf1, rack-0]", ":15", "servers never forward"},
	} {
		_, err := Parse("lab.yaml", []byte(strings.Replace(lab, c[0], c[1], 1)))
		if err == nil || !strings.Contains(err.Error(), "lab.yaml"+c[2]) || !strings.Contains(err.Error(), c[3]) {
			t.Errorf("with %s: got %v, want line %s and %q", c[1], err, c[2], c[3])
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(lab)
	f.Fuzz(func(t *testing.T, text string) {
		topo, err := Parse("fuzz.yaml", []byte(text))
		if err != nil || topo.NumServers() > 1000 {
			return
		}
		for from, to := range topo.Healthy().Severed() {
			if from == to {
				t.Fatal("a server is severed from itself")
			}
		}
		stored, _ := json.Marshal(topo.Spec())
		if again := parse(t, string(stored)); again.Hash() != topo.Hash() {
			t.Fatalf("the stored form reads back as another topology: %s", stored)
		}
	})
}
