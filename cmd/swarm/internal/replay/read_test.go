package replay

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/linkedin/goavro/v2"

	"github.com/swarm-rank/swarm/schemas"
)

// events describes a log's events after the opening.
func events(t testing.TB, log *Log) (all []string) {
	check(t, log.each(t.Context(), func(at time.Time, e schemas.Event) error {
		text := fmt.Sprintf("%v %s %s", at.Sub(start).Hours(), e.Fabric, e.Kind)
		switch {
		case e.Incident != nil && e.Incident.Status == schemas.Open:
			text += fmt.Sprintf(" %s %s", e.Incident.ID, e.Incident.Failure)
		case e.Incident != nil:
			text += fmt.Sprintf(" %s %s", e.Incident.ID, e.Incident.Status)
		case e.Feedback != nil:
			text += fmt.Sprint(" ", e.Feedback.InForce)
		}
		all = append(all, text)
		return nil
	}))
	return all[1:]
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte(text)) // a buffer takes everything
	w.Close()
	return out.String()
}

// container is written as another producer would, with a schema of its own.
func container(t testing.TB) string {
	var out bytes.Buffer
	w, err := goavro.NewOCFWriter(goavro.OCFConfig{W: &out, CompressionName: goavro.CompressionDeflateLabel, Schema: `{"type": "record", "name": "Ticket", "fields": [
		{"name": "id", "type": "string"}, {"name": "time", "type": {"type": "long", "logicalType": "timestamp-micros"}}, {"name": "status", "type": "string"},
		{"name": "kind", "type": "string", "default": ""}, {"name": "link", "type": {"type": "array", "items": "string"}, "default": []},
		{"name": "drop_rate", "type": "double", "default": 0}]}`})
	check(t, err)
	check(t, w.Append([]map[string]any{
		{"id": "A", "time": hour(3), "status": "repaired"},
		{"id": "A", "time": hour(1), "status": "open", "kind": "loss", "link": []any{"C0", "B1"}, "drop_rate": 0.05},
	}))
	return out.String()
}

const tickets = "id,time,status,kind,link,drop_rate\nA,2026-10-13 03:00,repaired,,,\nA,2026-10-13 01:00,open,loss,C0 B1,0.05\n"

func TestEveryFormGivesTheSameEventsInOrderOfTime(t *testing.T) {
	lines := closed(3, "A", "repaired") + lossy(1, "A", "C0", "B1")
	want := []string{"1 paper incident A C0-B1 drops 5% of packets", "3 paper incident A repaired"}
	for form, content := range map[string]string{
		"JSON Lines": lines, "gzipped JSON Lines": gzipped(lines), "CSV": tickets, "gzipped CSV": gzipped(tickets),
		"Avro": container(t), "gzipped Avro": gzipped(container(t)),
		"a spreadsheet's export": "\ufeffQ4 tickets\r\nTicket;Opened;Closed;Status;Type;Link;Loss\r\nA;13.10.2026 01:00;13.10.2026 03:00;Done;Loss;C0-B1;5,0%\r\n",
		"two columns of ends":    "id,time,repaired,kind,device,peer,drop_rate\nA,1791853200,1791860400,loss,C0,B1,5%\n",
	} {
		log := read(t, paper(t), content)
		if diff := cmp.Diff(want, events(t, log)); diff != "" || log.badCount > 0 {
			t.Errorf("%s: %v\n%s", form, log.bad, diff)
		}
	}
}

func TestALogMayChangeTheFabricAndSayWhatOperatorsDid(t *testing.T) {
	want := []string{"1 paper load", "2 paper load", "3 paper feedback [disable-C0-B1]"}
	const disable = `[{"action": "disable_link", "link": ["C0", "B1"]}]`
	for form, content := range map[string]string{
		"files": line(1, `"traffic": "traffic-busy.yaml"`) + line(2, `"topology": "topology.yaml"`) + line(3, `"status": "observed", "in_force": %s`, disable),
		"messages": line(1, `"profile": {"flows_per_second": 9, "sizes": {"preset": "websearch"}}`) +
			line(2, `"traffic": {"flows_per_second": 7, "sizes": {"preset": "websearch"}}`) +
			line(3, `"id": "paper-1", "mode": "execute", "desired": %s`, disable) + line(4, `"status": "applied", "action_id": "paper-1"`),
		"CSV": "id,time,status,traffic,topology,in_force\n,2026-10-13 01:00,,traffic-busy.yaml\n,2026-10-13 02:00,,,topology.yaml\n" +
			`,2026-10-13 03:00,observed,,,"[{action: disable_link, link: [C0, B1]}]"` + "\n",
	} {
		log := read(t, paper(t), content)
		if diff := cmp.Diff(want, events(t, log)); diff != "" || log.badCount > 0 {
			t.Errorf("%s: %v\n%s", form, log.bad, diff)
		}
	}
}

func TestBadRowsAreListedByLineAndTheRestIsKept(t *testing.T) {
	good := lossy(9, "Z", "C0", "B1")
	whole := gzipped(strings.Repeat(good, 3))
	for content, want := range map[string][]string{
		lossy(5, "A", "C0", "B9") + `{"id": "cut` + "\n" + `{"id": "B", "status": "repaired"}` + "\n" + line(1, `"id": "C", "fabric": "other", "status": "repaired"`) +
			line(1, `"traffic": "../paper/traffic.yaml"`) + line(1, `"topology": {"fabrik": "x"}`) + good: {
			"1: incident A: ", "2: invalid JSON", "3: time is missing", `4: fabric "other" has no topology`, "5: traffic is", "6: topology:1:",
		},
		"not JSON\n" + good: {"1: the record is neither"},
		"id,time,status,kind,link,drop_rate\nA,soon,open,loss,C0 B1,1%\nB,2026-10-13,open,loss,C0,B1,1%\nC,2026-10-13,op\"en\n" +
			"D,2026-10-13,open,loss,C0 B1,much\nZ,2026-10-13 09:00,open,loss,C0 B1,5%\n": {"2: time: ", "3: 7 cells", "4: bare", "5: drop_rate: "},
		whole[:len(whole)-6]: {"4: damaged or cut-off gzip"},
	} {
		log := read(t, paper(t), content)
		if len(log.bad) != len(want) || !slices.Contains(events(t, log), "9 paper incident Z C0-B1 drops 5% of packets") {
			t.Fatalf("bad rows %q and events %q, want %q and incident Z", log.bad, events(t, log), want)
		}
		for i, row := range log.bad {
			if !strings.HasPrefix(row.Error(), examples+"log:"+want[i]) {
				t.Errorf("bad row %q, want %q", row.Error(), want[i])
			}
		}
	}
}

func TestALinkWhoseNamesHoldDashesIsSplitByTheTopology(t *testing.T) {
	scene := clos1024(t)
	scene.Only = scene.Topology.Name()
	log := read(t, scene, "id,time,kind,link\nA,2026-10-13,down,tor0-1-agg0-2\nB,2026-10-13,down,tor0-1 <-> agg0-3\n")
	if log.badCount > 0 || log.rows != 2 {
		t.Errorf("%d rows, and bad ones: %v", log.rows, log.bad)
	}
}

func TestSpoolAgreesWithAStableSort(t *testing.T) {
	s, random := &spool{folder: t.TempDir(), runBytes: 200}, rand.New(rand.NewPCG(1, 1))
	var want, got []entry
	for i := range 1000 {
		e := entry{random.Int64N(50), fmt.Append(nil, i)}
		want = append(want, e)
		check(t, s.add(time.UnixMicro(e.micros), e.data))
	}
	slices.SortStableFunc(want, byTime)
	check(t, s.each(func(at time.Time, data []byte) error { got = append(got, entry{at.UnixMicro(), data}); return nil }))
	if diff := cmp.Diff(want, got, cmp.AllowUnexported(entry{})); diff != "" || len(s.runs) < 10 {
		t.Errorf("%d runs\n%s", len(s.runs), diff)
	}
}

func TestShelfGivesBackWhatHasLeftMemory(t *testing.T) {
	s, scene := newShelf(t.TempDir()), paper(t)
	load, err := s.put(scene.Topology, scene.Traffic)
	check(t, err)
	s.parsed.Purge()
	topo, profile, err := lookUp(t.Context(), s, load.Topology, load.Traffic)
	check(t, err)
	if topo.Hash() != load.Topology || profile.Hash() != load.Traffic {
		t.Error("a hash changed on disk")
	}
}

func FuzzRead(f *testing.F) {
	example, err := os.ReadFile(examples + "synthetic-log.jsonl")
	check(f, err)
	event := `{"fabric": "paper", "time": "2026-10-13T00:00:00Z", "kind": "load", "load": {"topology": "x"}}`
	for _, seed := range []string{string(example), tickets, gzipped(tickets), container(f), event} {
		f.Add([]byte(seed))
	}
	scene := paper(f)
	f.Fuzz(func(t *testing.T, data []byte) {
		log, err := NewLog(scene)
		check(t, err)
		defer log.Close()
		if log.Read(t.Context(), examples+"log", bytes.NewReader(data)) != nil || log.Check(t.Context()) != nil {
			return
		}
		var last time.Time
		check(t, log.each(t.Context(), func(at time.Time, event schemas.Event) error {
			if at.Before(last) {
				t.Errorf("%s comes after %s", at, last)
			}
			last = at
			return event.Check()
		}))
	})
}
