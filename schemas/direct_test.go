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

// route is a message that skips goavro's maps, and the same schema without that shortcut.
type route struct {
	kind         Message
	direct, twin *avro.Schema
}

func routes() (all []route) {
	for _, m := range []Message{&Event{}, &Job{}, &Ranking{}, &Action{}} {
		all = append(all, route{m, writers()[reflect.TypeOf(m)].Schema, must(avro.Derive(reflect.TypeOf(m).Elem()))})
	}
	return all
}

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

func (r route) readAlike(t *testing.T, data []byte) {
	got, want := blank(r.kind), blank(r.kind)
	err, wantErr := r.direct.Decode(data, got), r.twin.Decode(data, want)
	if (err == nil) != (wantErr == nil) || err == nil && !reflect.DeepEqual(got, want) && !cmp.Equal(got, want, cmpopts.EquateNaNs()) {
		t.Fatalf("%x gave %v, and goavro %v\n%s", data, err, wantErr, cmp.Diff(want, got))
	}
}

func TestTheDirectCodecWritesAndReadsAsGoavroDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, r := range routes() {
		for range 200 {
			m := filled(blank(r.kind))
			thin(random, reflect.ValueOf(m).Elem())
			got, want := must(r.direct.Append(nil, m)), must(r.twin.Append(nil, m))
			if !bytes.Equal(got, want) {
				t.Fatalf("%+v was written as\n%x, and by goavro as\n%x", m, got, want)
			}
			r.readAlike(t, got)
			got[random.IntN(len(got))] = byte(random.IntN(256))
			r.readAlike(t, got)
		}
	}
	if _, err := Encode(&Event{Time: time.Date(12345, 1, 1, 0, 0, 0, 0, time.UTC)}); err == nil {
		t.Error("a time with no text was written")
	}
}

func FuzzDirect(f *testing.F) {
	all := routes()
	for i, r := range all {
		f.Add(uint8(i), must(r.twin.Append(nil, filled(blank(r.kind)))))
	}
	f.Fuzz(func(t *testing.T, kind uint8, data []byte) { all[int(kind)%len(all)].readAlike(t, data) })
}

func BenchmarkEventRoundTrip(b *testing.B) {
	event, r := &Event{Fabric: "paper", Time: time.Now(), Kind: EventIncident, Incident: &report, Raw: []byte(reportJSON)}, routes()[0]
	for name, schema := range map[string]*avro.Schema{"direct": r.direct, "goavro": r.twin} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if err := schema.Decode(must(schema.Append(nil, event)), &Event{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
