package schemas

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

var update = flag.Bool("update", false, "make a new version of each schema whose Go type has changed")

func nameOf(m Message) string { return strings.ToLower(reflect.TypeOf(m).Elem().Name()) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// filled gives every field of a message a value of its own.
func filled(m Message) Message {
	count := 0
	var fill func(reflect.Value)
	fill = func(v reflect.Value) {
		switch count++; {
		case !v.CanSet():
		case v.Type() == reflect.TypeFor[time.Time]():
			v.Set(reflect.ValueOf(time.Date(2026, 12, 20, 10, 0, count, 123456789, time.UTC)))
		case v.Kind() == reflect.String:
			v.SetString(fmt.Sprint("é", count))
		case v.Kind() == reflect.Bool:
			v.SetBool(true)
		case v.CanFloat():
			v.SetFloat(float64(count) + 0.25)
		case v.CanInt():
			v.SetInt(int64(count))
		case v.CanUint():
			v.SetUint(1<<64 - 1 - uint64(count))
		case v.Kind() == reflect.Pointer:
			v.Set(reflect.New(v.Type().Elem()))
			fill(v.Elem())
		case v.Kind() == reflect.Map:
			entry := reflect.New(v.Type().Elem()).Elem()
			fill(entry)
			v.Set(reflect.MakeMap(v.Type()))
			v.SetMapIndex(reflect.ValueOf("key").Convert(v.Type().Key()), entry)
		case v.Kind() == reflect.Struct:
			for i := range v.NumField() {
				fill(v.Field(i))
			}
		default:
			if v.Kind() == reflect.Slice {
				v.Set(reflect.MakeSlice(v.Type(), 1, 1))
			}
			for i := range v.Len() {
				fill(v.Index(i))
			}
		}
	}
	fill(reflect.ValueOf(m).Elem())
	return m
}

func blank(m Message) Message { return reflect.New(reflect.TypeOf(m).Elem()).Interface().(Message) }

func write(t *testing.T, file string, data []byte) {
	if err := os.WriteFile(file, data, 0o644); err != nil {
		t.Fatal(err)
	}
}

func TestAvscFilesAreTheSchemasThatWeWrite(t *testing.T) {
	for _, m := range allMessages() {
		name, want := nameOf(m), writers()[reflect.TypeOf(m)].Text()
		got, err := os.ReadFile(name + ".avsc")
		version := 1 + len(must(filepath.Glob("past/"+name+".v*.avsc")))
		if strings.ReplaceAll(string(got), "\r", "") != want {
			if !*update {
				t.Errorf("%s.avsc differs from its Go type: run go test ./schemas -update, and commit the new files too", name)
				continue
			}
			if err == nil {
				write(t, fmt.Sprintf("past/%s.v%d.avsc", name, version), got)
				version++
			}
			write(t, name+".avsc", []byte(want))
		}
		golden := fmt.Sprintf("testdata/golden/%s.v%d", name, version)
		if _, err := os.Stat(golden + ".avro"); err != nil && *update {
			write(t, golden+".avro", must(Encode(filled(m))))
			write(t, golden+".json", append(must(json.Marshal(m)), '\n'))
		} else if err != nil {
			t.Error(err)
		}
	}
}

// A later release may add fields, but must find every value that an earlier one wrote.
func TestGoldenBytesOfEveryVersionStayReadable(t *testing.T) {
	if *update {
		t.Skip("past/ is built into the test, so run it again")
	}
	for _, kind := range allMessages() {
		for _, file := range must(filepath.Glob("testdata/golden/" + nameOf(kind) + ".v*")) {
			m := blank(kind)
			if err := Decode(must(os.ReadFile(file)), m); err != nil {
				t.Errorf("%s: %v", file, err)
				continue
			}
			var got, want any
			_ = json.Unmarshal(must(json.Marshal(m)), &got)
			_ = json.Unmarshal(must(os.ReadFile(strings.TrimSuffix(file, filepath.Ext(file))+".json")), &want)
			added := cmp.FilterPath(func(p cmp.Path) bool {
				key, isKey := p.Last().(cmp.MapIndex)
				if !isKey {
					return false
				}
				old, _ := key.Values()
				return !old.IsValid()
			}, cmp.Ignore())
			if diff := cmp.Diff(want, got, added); diff != "" || want == nil {
				t.Errorf("%s (-written +read):\n%s", file, diff)
			}
		}
	}
}

func TestEveryFieldSurvivesBothForms(t *testing.T) {
	for _, m := range allMessages() {
		for _, data := range [][]byte{must(Encode(filled(m))), must(json.Marshal(m))} {
			got := blank(m)
			if err := Decode(data, got); err != nil || !reflect.DeepEqual(got, m) {
				t.Errorf("%s: %v\n%s", nameOf(m), err, cmp.Diff(m, got))
			}
		}
	}
}
