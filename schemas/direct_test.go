package schemas

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/swarm-rank/swarm/schemas/internal/avro"
)

// Events skip goavro's maps. The twin is the same schema without that shortcut.
var (
	direct = writers()[reflect.TypeFor[*Event]()].Schema
	twin   = must(avro.Derive(reflect.TypeFor[Event]()))
)

// thin zeroes some of a value's fields, and empties or doubles some of its lists.
func thin(random *rand.Rand, v reflect.Value) {
	switch draw := random.IntN(6); {
	case !v.CanSet():
	case draw == 0:
		v.SetZero()
	case v.Kind() == reflect.Pointer:
		thin(random, v.Elem())
	case v.Kind() == reflect.Struct:
		for i := range v.NumField() {
			thin(random, v.Field(i))
		}
	case v.Kind() == reflect.Slice:
		thin(random, v.Index(0))
		v.Set(reflect.AppendSlice(v, reflect.AppendSlice(v, v)).Slice(0, draw%4))
	}
}

func readAlike(t *testing.T, data []byte) {
	var got, want Event
	err, wantErr := direct.Decode(data, &got), twin.Decode(data, &want)
	if (err == nil) != (wantErr == nil) || err == nil && !reflect.DeepEqual(got, want) && !cmp.Equal(got, want, cmpopts.EquateNaNs()) {
		t.Fatalf("%x gave %v, and goavro %v\n%s", data, err, wantErr, cmp.Diff(want, got))
	}
}

func TestEventsAreWrittenAndReadAsGoavroDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		event := filled(&Event{})
		thin(random, reflect.ValueOf(event).Elem())
		got, want := must(direct.Append(nil, event)), must(twin.Append(nil, event))
		if !bytes.Equal(got, want) {
			t.Fatalf("%+v was written as\n%x, and by goavro as\n%x", event, got, want)
		}
		readAlike(t, got)
		got[random.IntN(len(got))] = byte(random.IntN(256))
		readAlike(t, got)
	}
	if _, err := Encode(&Event{Time: time.Date(12345, 1, 1, 0, 0, 0, 0, time.UTC)}); err == nil {
		t.Error("a time with no text was written")
	}
}

func FuzzDirect(f *testing.F) {
	f.Add(must(twin.Append(nil, filled(&Event{}))))
	f.Fuzz(readAlike)
}

func BenchmarkEventRoundTrip(b *testing.B) {
	event := &Event{Fabric: "paper", Time: time.Now(), Kind: EventIncident, Incident: &report, Raw: []byte(reportJSON)}
	for name, schema := range map[string]*avro.Schema{"direct": direct, "goavro": twin} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if err := schema.Decode(must(schema.Append(nil, event)), &Event{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
