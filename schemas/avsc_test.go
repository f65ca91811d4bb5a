package schemas

import (
	"flag"
	"os"
	"reflect"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the .avsc files from the Go types")

func nameOf(m Message) string { return strings.ToLower(reflect.TypeOf(m).Elem().Name()) }

func TestAvscFilesAreTheSchemasThatWeWrite(t *testing.T) {
	for _, m := range allMessages() {
		file, want := nameOf(m)+".avsc", writers()[reflect.TypeOf(m)].Text()
		if *update {
			if err := os.WriteFile(file, []byte(want), 0o644); err != nil {
				t.Fatal(err)
			}
		}
		if got, err := os.ReadFile(file); err != nil || strings.ReplaceAll(string(got), "\r", "") != want {
			t.Errorf("%s differs from its Go type (%v): copy it to past/ if it was released, then run go test ./schemas -update", file, err)
		}
	}
}
