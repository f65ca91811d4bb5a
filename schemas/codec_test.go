package schemas

import (
	"bytes"
	"encoding/binary"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/linkedin/goavro/v2"
	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"
	"golang.org/x/text/encoding/unicode"

	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/schemas/internal/avro"
)

var report = Incident{
	ID: "INC-1", Fabric: "paper", Time: time.Date(2026, 12, 20, 10, 0, 0, 0, time.UTC), Status: Open,
	Failure: fabric.Failure{Kind: fabric.Loss, Place: fabric.Place{Link: []string{"C0", "B1"}}, DropRate: 0.0625},
}

const reportJSON = `{"id": "INC-1", "fabric": "paper", "time": "2026-12-20T10:00:00Z", "status": "open", "kind": "loss",
	"link": ["C0", "B1"], "drop_rate": 0.0625, "ticket": {"added": [1, 2]}}`

// newer is another producer's idea of an incident: with a field added, others left out or moved, and other types.
const newer = `{"type": "record", "name": "Alarm", "namespace": "noc", "fields": [
	{"name": "ticket", "type": {"type": "record", "name": "Ticket", "fields": [{"name": "tags", "type": {"type": "map", "values": "long"}}]}},
	{"name": "fabric", "type": "string"}, {"name": "id", "type": "string"},
	{"name": "time", "type": ["null", {"type": "long", "logicalType": "timestamp-millis"}]},
	{"name": "status", "type": {"type": "enum", "name": "Status", "symbols": ["resolved", "open"]}},
	{"name": "kind", "type": "string"}, {"name": "link", "type": {"type": "array", "items": "string"}},
	{"name": "drop_rate", "type": ["float", "null"]}]}`

var newerReport = map[string]any{
	"ticket": map[string]any{"tags": map[string]any{"p": 1}}, "fabric": "paper", "id": "INC-1",
	"time": goavro.Union("long.timestamp-millis", report.Time), "status": "open", "kind": "loss",
	"link": []any{"C0", "B1"}, "drop_rate": goavro.Union("float", 0.0625),
}

func newerBody() []byte { return must(must(goavro.NewCodec(newer)).BinaryFromNative(nil, newerReport)) }

func singleObject(fingerprint uint64, body []byte) []byte {
	return append(binary.LittleEndian.AppendUint64([]byte(singleObjectMagic), fingerprint), body...)
}

func wantReport(t *testing.T, c *Codec, data []byte) {
	t.Helper()
	var got Incident
	if err := c.Decode(t.Context(), data, &got); err != nil || !cmp.Equal(got, report) {
		t.Errorf("%v\n%s", err, cmp.Diff(report, got))
	}
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("the error is %v, not one with %q", err, part)
	}
}

func TestJSONIsReadHoweverItWasSaved(t *testing.T) {
	wantReport(t, nil, []byte(reportJSON))
	wantReport(t, nil, []byte("\ufeff\r\n "+strings.Replace(reportJSON, "0.0625", `"6.25%"`, 1)+"\r\n"))
	for _, order := range []unicode.Endianness{unicode.BigEndian, unicode.LittleEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			wantReport(t, nil, must(unicode.UTF16(order, mark).NewEncoder().Bytes([]byte(reportJSON))))
		}
	}
}

func TestUnusableRecordsNameTheCause(t *testing.T) {
	good := must(Encode(&report))
	for data, want := range map[string]string{
		"":                                "neither a JSON object",
		"link down":                       "neither a JSON object",
		`{"id": "x"`:                      "invalid JSON at byte 10",
		`{"link": {"a": 1}}`:              "link",
		string(good[:5]):                  "inside its fingerprint",
		string(good[:len(good)-9]):        "past the end",
		string(good) + "xy":               "2 bytes follow",
		string(singleObject(0xabc, nil)):  "fingerprint 0000000000000abc",
		"\x00\x00\x00\x00\x07body":        "schema id 7, but no schema registry",
		string(must(Encode(&Feedback{}))): "an Avro Feedback, not the expected Incident",
	} {
		wantError(t, Decode([]byte(data), &Incident{}), want)
	}
}

func TestAnotherWritersSchemaIsFoundInTheFolder(t *testing.T) {
	folder := t.TempDir()
	write(t, filepath.Join(folder, "alarm.avsc"), []byte("\ufeff"+newer))
	c := must(NewCodec(Options{Folder: folder}))
	// Apache's Java library gives the first fingerprint, and goavro the second.
	for _, fingerprint := range []uint64{0xab590bd0fa433933, must(goavro.NewCodec(newer)).Rabin} {
		wantReport(t, c, singleObject(fingerprint, newerBody()))
		wantError(t, Decode(singleObject(fingerprint, newerBody()), &Incident{}), "unknown Avro schema fingerprint")
	}
	write(t, filepath.Join(folder, "bad.avsc"), []byte(`{"type": "table"}`))
	_, err := NewCodec(Options{Folder: folder})
	wantError(t, err, `bad.avsc: the schema names an unknown type "table"`)
}

func TestOurFingerprintsAreTheSameInEveryLibrary(t *testing.T) {
	for _, w := range writers() {
		if both := w.Fingerprints(); both[0] != both[1] {
			t.Errorf("%s: the specification gives %x and goavro %x", w.Name(), both[0], both[1])
		}
	}
}

func TestSchemaRegistry(t *testing.T) {
	fake := srfake.New()
	defer fake.Close()
	client := must(sr.NewClient(sr.URLs(fake.URL())))
	writer, reader := must(NewCodec(Options{Registry: fake.URL()})), must(NewCodec(Options{Registry: fake.URL()}))

	framed := must(writer.Encode(t.Context(), TopicIncidents, &report))
	registered := must(client.SchemaByVersion(t.Context(), "swarm.incidents-value", 1))
	if framed[0] != 0 || int(binary.BigEndian.Uint32(framed[1:])) != registered.ID {
		t.Errorf("the frame %x does not name schema %d", framed[:5], registered.ID)
	}
	wantReport(t, reader, framed)
	wantReport(t, reader, must(Encode(&report)))

	id := must(client.CreateSchema(t.Context(), "swarm.incidents-value", sr.Schema{Schema: newer})).ID
	wantReport(t, reader, append(binary.BigEndian.AppendUint32([]byte{0}, uint32(id)), newerBody()...))

	err := reader.Decode(t.Context(), []byte("\x00\x00\x00\x01\x00"), &Incident{})
	if wantError(t, err, "schema id 256: the schema registry does not have it"); errors.Is(err, ErrUnavailable) {
		t.Error("an unknown id would be retried for ever")
	}

	down := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) }))
	defer down.Close()
	cold := must(NewCodec(Options{Registry: down.URL}))
	if err := cold.Decode(t.Context(), framed, &Incident{}); !errors.Is(err, ErrUnavailable) {
		t.Errorf("with the registry down the error is %v, so a good record would be rejected", err)
	}
}

func container(compression string, records int) []byte {
	var file bytes.Buffer
	w := must(goavro.NewOCFWriter(goavro.OCFConfig{W: &file, Schema: newer, CompressionName: compression}))
	for range records {
		if err := w.Append([]any{newerReport}); err != nil {
			panic(err)
		}
	}
	return file.Bytes()
}

func readAll(file []byte) (all []Incident, err error) {
	c, err := OpenContainer(bytes.NewReader(file))
	if err != nil {
		return nil, err
	}
	for c.Scan() {
		var in Incident
		if err := c.Decode(&in); err != nil {
			return all, err
		}
		all = append(all, in)
	}
	return all, c.Err()
}

func TestContainers(t *testing.T) {
	files := map[string][]byte{}
	for _, compression := range []string{"null", "deflate", "snappy"} {
		files[compression] = container(compression, 3)
	}
	// Apache's Python library wrote these, with the schema called newer here.
	for _, compression := range []string{"deflate", "zstandard"} {
		files["python "+compression] = must(os.ReadFile("testdata/python-" + compression + ".avro"))
	}
	for name, file := range files {
		if got, err := readAll(file); err != nil || !IsContainer(file) || !cmp.Equal(got, []Incident{report, report, report}) {
			t.Errorf("%s: %v, %v", name, got, err)
		}
		_, err := readAll(file[:len(file)-3])
		wantError(t, err, "cut short")
		file[len(file)-1]++
		_, err = readAll(file)
		wantError(t, err, "sync marker")
	}
}

func TestLengthFieldsCannotAllocate(t *testing.T) {
	long := func(n int64) string { return string(binary.AppendVarint(nil, n)) }
	field := func(kind string) string {
		return `{"type": "record", "name": "R", "fields": [{"name": "link", "type": ` + kind + `}]}`
	}
	header := string(container("null", 0))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for _, c := range []struct{ schema, body, want string }{
		{field(`{"type": "array", "items": "string"}`), long(1 << 30), "past the end"},
		{field(`{"type": "array", "items": "string"}`), long(-1<<63) + long(1), "past the end"},
		{field(`{"type": "map", "values": "long"}`), long(1 << 30), "past the end"},
		{field(`"bytes"`), long(1 << 40), "past the end"},
		{field(`{"type": "array", "items": "null"}`), long(1<<30) + long(0), "more values than its bytes"},
		{field(`"R"`), "", "nests deeper"},
	} {
		wantError(t, must(avro.Parse(c.schema)).Decode([]byte(c.body), &Incident{}), c.want)
	}
	for file, want := range map[string]string{
		header + long(1) + long(1<<40):              "outside 0 to",
		header + long(1) + long(60<<20):             "cut short",
		avro.ContainerMagic + long(1) + long(1<<30): "outside 0 to",
	} {
		_, err := readAll([]byte(file))
		wantError(t, err, want)
	}
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 4<<20 {
		t.Errorf("refusing them allocated %d bytes", after.TotalAlloc-before.TotalAlloc)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(uint8(0), []byte(reportJSON))
	for i, m := range allMessages() {
		f.Add(uint8(i), must(Encode(filled(m))))
	}
	f.Fuzz(func(t *testing.T, kind uint8, data []byte) {
		m := allMessages()[int(kind)%len(allMessages())]
		if Decode(data, m) != nil {
			return
		}
		// What was read can be passed on, unless it holds a time that has no text.
		if encoded, err := Encode(m); err == nil {
			if err := Decode(encoded, blank(m)); err != nil {
				t.Fatalf("%v cannot be read back: %v", reflect.TypeOf(m), err)
			}
		}
	})
}

func FuzzWritersSchema(f *testing.F) {
	f.Add(newer, newerBody())
	f.Add(`{"type": "record", "name": "R", "fields": [{"name": "id", "type": ["R", {"type": "fixed", "name": "F", "size": 2}]}]}`, []byte{0, 2, 1, 1})
	f.Add(`{"type": "record", "name": "R", "fields": [{"name": "drop_rate", "type": {"type": "bytes", "logicalType": "decimal", "precision": 4, "scale": 2}}]}`, []byte{2, 5})
	f.Fuzz(func(_ *testing.T, text string, body []byte) {
		if schema, err := avro.Parse(text); err == nil {
			schema.Fingerprints()
			_ = schema.Decode(body, &Incident{})
		}
	})
}

func FuzzContainer(f *testing.F) {
	for _, compression := range []string{"null", "deflate", "snappy"} {
		f.Add(container(compression, 2))
	}
	f.Fuzz(func(_ *testing.T, file []byte) { _, _ = readAll(file) })
}

func TestARecordOfApachesJavaLibraryIsRead(t *testing.T) {
	wantReport(t, nil, must(os.ReadFile("testdata/java-incident.bin")))
}
