package schemas

import (
	"embed"
	"encoding/binary"
	"fmt"
	"io/fs"
	"path"
	"reflect"
	"sync"

	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/schemas/internal/avro"
)

// past holds every earlier version of the schemas, so that old records stay readable.
//
//go:embed past
var past embed.FS

// writer is the schema that this release writes a message with. A test holds the .avsc files equal to these.
type writer struct {
	*avro.Schema
	header []byte
}

var writers = sync.OnceValue(func() map[reflect.Type]writer {
	all := map[reflect.Type]writer{}
	for _, m := range allMessages() {
		schema, err := avro.Derive(reflect.TypeOf(m).Elem())
		if err != nil {
			panic(err)
		}
		switch m.(type) {
		case *Event, *Job, *Ranking, *Action: // the hops that every report makes
			schema = schema.Direct(reflect.TypeOf(m).Elem())
		}
		all[reflect.TypeOf(m)] = writer{schema, binary.LittleEndian.AppendUint64([]byte(singleObjectMagic), schema.Fingerprints()[0])}
	}
	return all
})

var builtIn = sync.OnceValue(func() fingerprints {
	known := fingerprints{}
	if err := known.addFolder(past); err != nil {
		panic(err)
	}
	for _, w := range writers() {
		known.add(w.Schema)
	}
	return known
})

// fingerprints finds the writer's schema of a single-object record.
type fingerprints map[uint64]*avro.Schema

func (known fingerprints) add(schema *avro.Schema) {
	for _, fingerprint := range schema.Fingerprints() {
		known[fingerprint] = schema
	}
}

func (known fingerprints) addFolder(folder fs.FS) error {
	return fs.WalkDir(folder, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || path.Ext(name) != ".avsc" {
			return err
		}
		text, err := fs.ReadFile(folder, name)
		if err == nil {
			text, err = plaintext.From(text)
		}
		var schema *avro.Schema
		if err == nil {
			schema, err = avro.Parse(string(text))
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		known.add(schema)
		return nil
	})
}
