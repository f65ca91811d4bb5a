package importer

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
)

const (
	netboxDevices = `Name,Status,Site,Role,IP Address
a,Active,DC 1,Top of Rack Leaf,192.0.2.1/24
b,Active,DC 1,Spine,—
x,Active,DC 1,Server,
y,Planned,DC 1,Server,
p,Active,DC 1,Patch Panel,
q,Active,DC 1,Patch Panel,
m,Active,DC 1,Console Server,
a2,Active,DC 2,Leaf,
`
	// Two fibres share a trunk between the cassettes p and q.
	netboxCables = `side_a_device,side_a_type,side_a_name,side_b_device,side_b_type,side_b_name,status
a,dcim.interface,e1,p,dcim.frontport,1,connected
a,dcim.interface,e2,p,dcim.frontport,2,connected
p,dcim.rearport,MPO,q,dcim.rearport,MPO,connected
q,dcim.frontport,2,b,dcim.interface,e8,connected
q,dcim.frontport,1,b,dcim.interface,e7,connected
a,dcim.interface,e3,b,dcim.interface,e3,planned
x,dcim.interface,eno1,a,dcim.interface,e9,
y,dcim.interface,eno1,a,dcim.interface,e10,
a,dcim.consoleport,con0,m,dcim.consoleserverport,1,
`
	netboxInterfaces = `device;name;type;speed;enabled
a;e1;400gbase-x-qsfpdd;;true
b;e7;QSFP28 (100GE);40000000;true
x;eno1;10gbase-t;;true
`
	netboxFronts = "device,name,rear_port,rear_port_position\np,1,MPO,1\np,2,MPO,2\nq,1,MPO,2\nq,2,MPO,1\n"
)

func TestNetBoxImportLayout(t *testing.T) {
	topo, summary := mustParse(t, Options{Site: "dc-1"}, netboxDevices, netboxCables, netboxInterfaces)
	wantLinks(t, topo, "a:e1 b:e7 40Gbps", "a:e2 b:e8 100Gbps", "x:eno1 a:e9 10Gbps")
	wantNotes(t, summary.Dropped, "other sites: a2", "planned ones): y", "planned ones): f1:7", "console, power")
	if _, err := topo.FindNode("192.0.2.1"); err != nil || topo.Name() != "DC 1" {
		t.Errorf("fabric %q: %v", topo.Name(), err)
	}
}

func TestNetBoxFrontPortsOverruleNumbers(t *testing.T) {
	topo, _ := mustParse(t, Options{Planned: true}, netboxFronts, netboxCables, netboxDevices)
	wantLinks(t, topo, "a:e1 b:e8 100Gbps", "a:e2 b:e7 100Gbps", "a:e3 b:e3 100Gbps", "x:eno1 a:e9 25Gbps", "y:eno1 a:e10 25Gbps")
}

func TestNetBoxTableExport(t *testing.T) {
	topo, _ := mustParse(t, Options{}, netboxDevices, `ID,Device A,Termination A,Device B,Termination B,Status,Type
1,a,"e1,e2",b,"e1,e2",Connected,
2,a,e3,p,Front 07,Connected,
3,p,Rear 7,b,e3,Connected,
4,a,e9,"x,z","eno1,eno1",Connected,
5,a,PSU1,,Feed A,Connected,Power
`)
	wantLinks(t, topo, "a:e1 b:e1 100Gbps", "a:e2 b:e2 100Gbps", "a:e3 b:e3 100Gbps", "x:eno1 a:e9/1 25Gbps", "z:eno1 a:e9/2 25Gbps")
}

func apiCable(id int, a, aPort, b, bPort string) string {
	end := `[{"object_type": "dcim.interface", "object_id": 1, "object": {"name": %q, "device": {"id": 1, "name": %q}}}]`
	return fmt.Sprintf(`{"id": %d, "type": null, "status": {"value": "connected"}, "a_terminations": `+end+`, "b_terminations": `+end+`}`, id, aPort, a, bPort, b)
}

var apiLists = map[string][]string{
	"devices": {
		`{"id": 1, "name": "a", "role": {"name": "Leaf"}, "site": {"name": "DC 1", "slug": "dc1"}, "status": {"value": "active"}, "primary_ip": {"address": "192.0.2.1/24"}}`,
		`{"id": 2, "name": "b", "device_role": {"name": "Spine"}, "site": {"name": "DC 1", "slug": "dc1"}, "platform": null}`,
		`{"id": 3, "name": "x", "role": {"name": "Server"}, "site": {"name": "DC 1", "slug": "dc1"}}`,
		`{"id": 4, "name": null, "role": {"name": "Blank"}}`,
	},
	"cables": {
		apiCable(1, "a", "e1", "b", "e1"), apiCable(2, "x", "eno1", "a", "e2"), apiCable(3, "x", "eno2", "a", "e3"),
		`{"id": 4, "termination_a_type": "dcim.interface", "termination_a": {"name": "e4", "device": {"name": "a"}},
		  "termination_b_type": "dcim.interface", "termination_b": {"name": "e4", "device": {"name": "b"}}}`,
	},
	"interfaces": {
		`{"id": 1, "device": {"name": "a"}, "name": "e1", "type": {"value": "other"}, "speed": 400000000, "enabled": true}`,
		`{"id": 2, "device": {"name": "x"}, "name": "eno2", "type": {"value": "1000base-t"}, "speed": null, "enabled": true, "mgmt_only": true}`,
	},
	"front-ports": {},
}

// mockNetBox serves two objects a page, under a path, naming a wrong host in "next" as a proxied NetBox does. It is busy once.
func mockNetBox(t *testing.T) string {
	var requests atomic.Int32
	mux := http.NewServeMux()
	mux.HandleFunc("GET /netbox/api/dcim/{list}/", func(w http.ResponseWriter, r *http.Request) {
		switch {
		case !slices.Contains([]string{"Token secret", "Bearer nbt_a.b"}, r.Header.Get("Authorization")):
			w.WriteHeader(http.StatusForbidden)
		case r.FormValue("site") != "dc1":
			w.WriteHeader(http.StatusBadRequest)
		case requests.Add(1) == 2:
			w.WriteHeader(http.StatusTooManyRequests)
		default:
			all, next := apiLists[r.PathValue("list")], "null"
			offset, _ := strconv.Atoi(r.FormValue("offset"))
			if offset+2 < len(all) {
				next = fmt.Sprintf(`"unreachable://inside/api/?site=dc1&offset=%d"`, offset+2)
			}
			fmt.Fprintf(w, `{"count": %d, "next": %s, "results": [%s]}`, len(all), next, strings.Join(all[offset:min(offset+2, len(all))], ","))
		}
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return server.URL + "/netbox"
}

func TestNetBoxAPI(t *testing.T) {
	base := mockNetBox(t)
	for address, token := range map[string]string{base + "?site=dc1": "secret", base + "/api/?site=dc1": "nbt_a.b"} {
		topo, summary, err := Load(t.Context(), []string{address}, Options{Token: token})
		if err != nil {
			t.Fatal(err)
		}
		wantLinks(t, topo, "a:e1 b:e1 400Gbps", "a:e4 b:e4 100Gbps", "x:eno1 a:e2 25Gbps")
		if wantNotes(t, summary.Dropped, "management-only interfaces: cable 3"); topo.Name() != "dc1" {
			t.Errorf("named %q", topo.Name())
		}
	}
	_, _, err := Load(t.Context(), []string{base}, Options{Token: "wrong"})
	if err == nil || !strings.Contains(err.Error(), "NETBOX_TOKEN") || strings.Contains(err.Error(), "wrong") {
		t.Errorf("a wrong token gave %v", err)
	}
}

func TestNetBoxPagesThatNeverEnd(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"next": "?offset=0", "results": []}`)
	}))
	defer server.Close()
	if _, _, err := Load(t.Context(), []string{server.URL}, Options{}); err == nil || !strings.Contains(err.Error(), "never end") {
		t.Errorf("got %v", err)
	}
}

func FuzzNetBox(f *testing.F) {
	f.Add([]byte(netboxCables), []byte(netboxDevices), []byte(netboxFronts))
	page := func(list string) []byte { return []byte(`{"results": [` + strings.Join(apiLists[list], ",") + `]}`) }
	f.Add(page("cables"), page("devices"), []byte(netboxInterfaces))
	f.Fuzz(func(t *testing.T, a, b, c []byte) {
		var texts []string
		for _, data := range [][]byte{a, b, c} {
			text, _ := plaintext.From(data)
			texts = append(texts, string(text))
		}
		fuzzImport(t, texts...)
	})
}
