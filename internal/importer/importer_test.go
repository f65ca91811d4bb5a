package importer

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/pkg/fabric"
)

func parse(opts Options, texts ...string) (*fabric.Topology, Summary, error) {
	var files []File
	for i, text := range texts {
		files = append(files, File{fmt.Sprint("f", i), []byte(text)})
	}
	return Parse(files, opts)
}

func mustParse(t *testing.T, opts Options, texts ...string) (*fabric.Topology, Summary) {
	t.Helper()
	topo, summary, err := parse(opts, texts...)
	if err != nil {
		t.Fatal(err)
	}
	return topo, summary
}

func withRoles(t *testing.T, texts ...string) (opts Options) {
	for _, text := range texts {
		rule, err := ParseRoleRule(text)
		if err != nil {
			t.Fatal(err)
		}
		opts.Roles = append(opts.Roles, rule)
	}
	return opts
}

// shape lists the switches tier by tier, after the servers: "h1 h2 | leaf1 leaf2 | spine1".
func shape(topo *fabric.Topology) string {
	var rows [][]string
	for n := range fabric.Node(topo.NumSwitches() + topo.NumServers()) {
		for len(rows) <= topo.Tier(n)+1 {
			rows = append(rows, nil)
		}
		rows[topo.Tier(n)+1] = append(rows[topo.Tier(n)+1], topo.NodeName(n))
	}
	var parts []string
	for _, row := range rows {
		parts = append(parts, strings.Join(slices.Sorted(slices.Values(row)), " "))
	}
	return strings.Join(parts, " | ")
}

// wantLinks checks every link, written "lower:port upper:port capacity".
func wantLinks(t *testing.T, topo *fabric.Topology, want ...string) {
	t.Helper()
	var got []string
	for l := range fabric.LinkID(topo.NumLinks()) {
		link := topo.Link(l)
		got = append(got, fmt.Sprintf("%s:%s %s:%s %v", topo.NodeName(link.Ends[0]), link.Ports[0], topo.NodeName(link.Ends[1]), link.Ports[1], link.Capacity))
	}
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		t.Errorf("got links\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func wantNotes(t *testing.T, lines []string, want ...string) {
	t.Helper()
	for _, w := range want {
		if !strings.Contains(strings.Join(lines, "\n"), w) {
			t.Errorf("no note has %q:\n%s", w, strings.Join(lines, "\n"))
		}
	}
}

func TestRolesAndTiersAreInferred(t *testing.T) {
	for name, c := range map[string]struct {
		edges, want string
		opts        Options
	}{
		"no labels":                 {edges: "{a b} -- {c d}; x -- a; y -- b", want: "x y | a b | c d"},
		"a server on a bare spine":  {edges: "{a b e} -- {c d}; x -- a; y -- b; w -- e; z -- c", want: "w x y z | a b e | c d"},
		"a leaf with no servers":    {edges: "{leaf1 leaf2 border1} -- spine1; h1 -- leaf1; h2 -- leaf2", want: "h1 h2 | border1 leaf1 leaf2 | spine1"},
		"collapsed spines":          {edges: "{tor1 tor2} -- {spine1 spine2}; spine1 -- spine2; h1 -- tor1; h2 -- tor2; h3 -- spine1", want: "h1 h2 h3 | tor1 tor2 | spine1 spine2"},
		"an uneven branch":          {edges: "{leaf1 leaf2} -- spine1; sw1 -- leaf1; h1 -- {sw1}; h2 -- leaf2; h3 -- leaf1", want: "h1 h2 h3 | leaf2 sw1 | leaf1 | spine1"},
		"all labelled leaf":         {edges: "x -- a; y -- b; node [function=leaf]; {a b} -- {c d}", want: "x y | a b | c d"},
		"names beat a leaf's label": {edges: "node [function=leaf]; {leaf1 leaf2} -- spine1", want: "leaf1-server-0 leaf2-server-0 | leaf1 leaf2 | spine1", opts: Options{ServersPerRack: 1}},
		"a bare leaf-spine":         {edges: "{a b c} -- {d e}", want: "a-server-0 b-server-0 c-server-0 | a b c | d e", opts: Options{ServersPerRack: 1}},
		"a multi-homed server":      {edges: "a:swp1 -- c:swp1; b:swp1 -- c:swp2; x:eth1 -- a:swp2; x:eth2 -- b:swp2", want: "x | a b | c"},
		"an unlabelled out-of-band switch": {
			edges: "a:swp1 -- c:swp1; b:swp1 -- c:swp2; x:eth1 -- a:swp2; y:eth1 -- b:swp2; m:swp1 -- a:eth0; m:swp2 -- b:eth0; m:swp3 -- c:eth0; m:swp4 -- x:eth0",
			want:  "x y | a b | c",
		},
		"rules": {edges: "{a b} -- {c d}; x -- {a b}; fw -- c", want: "x | a b | c d", opts: withRoles(t, "*=switch", "X=server", "f?=ignore", "[cd]=1")},
	} {
		t.Run(name, func(t *testing.T) {
			if topo, _ := mustParse(t, c.opts, "graph {"+c.edges+"}"); shape(topo) != c.want {
				t.Errorf("got %s, want %s", shape(topo), c.want)
			}
		})
	}
}

func TestRolesInNames(t *testing.T) {
	for want, names := range map[string]string{
		"server": "HostA1 leaf1-host2 h12 poweredge-srv1 storage01", "leaf": "storage-leaf1 dc1borderleaf2 A-LEAF7 leaf-sw1 sflow-leaf1 leaf1h",
		"tor": "ToR3 myToR1", "superspine": "super-spine1 SuperSpine2 core1", "switch": "r1 Storage-Switch", "ignore": "Management-Switch syslog-server PDU",
	} {
		for name := range strings.FieldsSeq(names) {
			if got := roleIn(name); got != roleNames[want] {
				t.Errorf("%s is %+v, want %s", name, got, want)
			}
		}
	}
}

const labText = `name: lab
topology:
  defaults: {kind: nokia_srlinux, image: ghcr.io/nokia/srlinux}
  groups: {ends: {kind: linux, image: ghcr.io/srl-labs/network-multitool}}
  nodes:
    a: {mgmt-ipv4: 192.0.2.1}
    b: {kind: sonic-vs}
    ${IMPORTER_TEST_TOP:=top}:
    s1: {group: ends}
    gnmic: {kind: linux}
    br: {kind: bridge}
  links:
    - {endpoints: ["a:e1-1", "top:e1-1"], labels: {speed: 400G}}
    - endpoints: [{node: b, interface: eth2}, {node: br, interface: p1}]
    - endpoints: ["br:x", "top:e1-2"]
    - endpoints: ["s1:eth1", "a:e1-2"]
    - endpoints: ["s1:eth2", "b:eth1"]
    - endpoints: ["a:e1-9", "host:a9"]
    - {type: dummy, endpoint: {node: a, interface: e1-8}}
`

func TestContainerlab(t *testing.T) {
	topo, summary := mustParse(t, Options{Fabric: "renamed", LinkSpeed: 40e9}, labText)
	wantLinks(t, topo, "a:e1-1 top:e1-1 400Gbps", "b:Ethernet4 top:e1-2 40Gbps", "s1:eth1 a:e1-2 25Gbps", "s1:eth2 b:Ethernet0 25Gbps")
	wantNotes(t, summary.Dropped, "leave the lab: a:e1-9, a:e1-8", "gnmic")
	wantNotes(t, summary.Assumed, "40Gbps for links", "25Gbps for servers", "SONiC")
	for _, name := range []string{"192.0.2.1:57400", "clab-lab-a"} {
		if _, err := topo.Find(fabric.Place{Switch: name, Port: "ethernet-1/1"}); err != nil {
			t.Error(err)
		}
	}
}

const dotText = `# PTM
digraph "pod 1" {
	BFD="upMinTx=250"
	edge [speed=40]
	subgraph racks { node [function=leaf]; a; "b" }
	"a":"swp1" -> "c":"swp1" [speed="100 Gb/s"]
	"c":"swp1" -> "a":"swp1"
	"b:swp1" -> "c:swp2"
	x -> a [taillabel=eth1, headlabel=swp2]
	y -> b; b -> y
	a -> b [style=invis]
} // end`

func TestDOT(t *testing.T) {
	topo, summary := mustParse(t, Options{SpeedUnit: 1e9}, dotText)
	wantLinks(t, topo, "a:swp1 c:swp1 100Gbps", "b:swp1 c:swp2 40Gbps", "x:eth1 a:swp2 40Gbps", "y: b: 40Gbps")
	if wantNotes(t, summary.Dropped, "listed twice", "invisible"); topo.Name() != "pod 1" {
		t.Errorf("named %q", topo.Name())
	}
}

const hpccLinks = "0 2 25Gbps 0.001ms 0\n1 3 25000000000.0 1us 0.01\n2 4 100Gbps 1000ns 0\n3 4 100Gbps 1000ns 0\n"

func TestHPCCAndItsForks(t *testing.T) {
	for _, text := range []string{
		"5 3 4\n2 3 4\n" + hpccLinks + "0 9 1Gbps 1us 0\n\nFirst line: total node #, switch node #, link #\n",
		"5 3 2 4 25000000000 100000000000\n2 3\n4\n" + hpccLinks,
		"6 2 1 3 6 A100\n5 2 3 4\n0 5 2400Gbps 25ns 0\n1 5 2400Gbps 25ns 0\n" + hpccLinks,
	} {
		topo, summary := mustParse(t, Options{}, text)
		wantLinks(t, topo, "0: 2: 25Gbps", "1: 3: 25Gbps", "2: 4: 100Gbps", "3: 4: 100Gbps")
		if wantNotes(t, summary.Dropped, "error rates"); topo.Link(0).Delay != 1e-6 {
			t.Errorf("delay %v", topo.Link(0).Delay)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	many := "{" + strings.Repeat("x ", 10) + "}"
	for i := range 2000 {
		many = fmt.Sprintf("{n%d %s", i, many[1:])
	}
	for text, want := range map[string]string{
		"graph {a--b--c--d--e--a; h1--a; h2--b; h3--c; h4--d; h5--e}":      "not tiered: no path that goes up and then down joins a and c",
		"graph {h1--leaf1; h2--leaf2}":                                     "no cable joins these 2 parts: leaf1",
		"graph {{a b} -- {c d}}":                                           "--role PATTERN=tor",
		"graph {h1 -- h2}":                                                 "no switch is cabled",
		"graph {leaf1:p -- h1:e1; leaf1:p -- h2:e1}":                       "port leaf1:p has two cables",
		"graph {leaf-1 -- b}":                                              "double quotes",
		"graph {\nleaf-a -- b}":                                            "f0:2: not valid DOT",
		"graph {a -- b [speed=40]}":                                        "--speed-unit",
		"graph {" + many + " -- " + many + "}":                             "limit",
		"graph " + strings.Repeat("{", 99) + strings.Repeat("}", 99):       "nest",
		"graph " + strings.Repeat("{", 1<<20):                              "limit",
		"5 3 5\n2 3 4\n" + hpccLinks:                                       "promises 5 links",
		"5 3 4\n2 3 4\n0 7 1Gbps 1us 0":                                    `f0:3: "7" is not a node's id`,
		"9 3 999999999999\n":                                               "limit",
		strings.Replace(labText, "br:x", "brr:x", 1):                       `f0:15: topology.links[2]: unknown node "brr"; did you mean "br"?`,
		"topology:\n  nodes:\n{{- range $i := seq 4 }}\n":                  "Go template",
		"name,role\na,leaf\n":                                              "need its cables",
		"id,termination_a_type,termination_a_id,termination_b_id\n1,x,2,3": "numeric id",
		"nodes: []": "not containerlab",
		" \n":       "empty",
		"fabric: f\ndefaults: {capacity: 1G}\nswitches: [{name: a}, {name: b}]\nservers: [{name: x, uplinks: [a]}, {name: y, uplinks: [b]}]": "joins a and b",
	} {
		if _, _, err := parse(Options{}, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.70q: got %v, want %s", text, err, want)
		}
	}
	if _, _, err := parse(withRoles(t, "typo*=server"), labText); err == nil || !strings.Contains(err.Error(), "matches no device") {
		t.Errorf("a rule that matches nothing gave %v", err)
	}
}

// TestPublicSamples reads other projects' files, from the folder that SWARM_TEST_SAMPLES names.
func TestPublicSamples(t *testing.T) {
	folder := os.Getenv("SWARM_TEST_SAMPLES")
	if folder == "" {
		t.Skip("SWARM_TEST_SAMPLES is not set")
	}
	for pattern, want := range map[string][3]int{
		"containerlab/clos02*": {10, 4, 16}, "containerlab/srl-telemetry*": {5, 3, 9}, "containerlab/nokia-3stage*": {8, 9, 27},
		"containerlab/nokia-collapsed*": {5, 6, 15}, "containerlab/arista*": {14, 6, 54}, "containerlab/sflow*": {10, 4, 16},
		"containerlab/special*": {2, 0, 2}, "netbox/air-*": {6, 4, 24}, "netbox/dc1-*": {6, 4, 12}, "netbox/colo-*": {2, 0, 5},
		"dot/cumulus*": {9, 9, 35}, "dot/bgp*": {2, 0, 2},
	} {
		paths, _ := filepath.Glob(filepath.Join(folder, pattern))
		if _, s, err := Load(t.Context(), paths, Options{}); err != nil || [3]int{s.Switches, s.Servers, s.Links} != want {
			t.Errorf("%s: got %d switches, %d servers, %d links, %v; want %v", pattern, s.Switches, s.Servers, s.Links, err, want)
		}
	}
}

// fuzzImport checks that whatever is accepted can be written out and read back as the same fabric.
func fuzzImport(t *testing.T, texts ...string) {
	topo, _, err := parse(Options{SpeedUnit: 1e9}, texts...)
	if err != nil || topo.NumServers() > 10_000 {
		return
	}
	written, err := document.Encode(topo.Spec())
	if err != nil {
		t.Fatal(err)
	}
	if again, err := fabric.Parse("written", written); err != nil || again.NumLinks() != topo.NumLinks() {
		t.Errorf("%v\n%s", err, written)
	}
}

func fuzzFormat(f *testing.F, seed string) {
	f.Add([]byte(seed))
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, err := plaintext.From(data); err == nil {
			fuzzImport(t, string(text))
		}
	})
}

func FuzzContainerlab(f *testing.F) { fuzzFormat(f, labText) }
func FuzzDOT(f *testing.F)          { fuzzFormat(f, dotText) }
func FuzzHPCC(f *testing.F)         { fuzzFormat(f, "5 3 4\n2 3 4\n"+hpccLinks) }
func FuzzNative(f *testing.F) {
	fuzzFormat(f, "fabric: f\ndefaults: {capacity: 1G}\nswitches: [{name: a}, {name: b, tier: 1}]\nlinks: [{ends: [a, b]}]\nservers: [{name: x, count: 2, uplinks: [a]}]")
}
