package document

import (
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/swarm-rank/swarm/internal/syntax/decimal"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
)

// Decode reads YAML or JSON, in any encoding that [plaintext.From] knows, into the value that into
// points to, matching keys to json tags. Unknown and duplicate keys are errors, and every
// error starts with name and the line. What the file leaves out, or sets to null, keeps
// the value it had.
//
// Scalars go to an [encoding.TextUnmarshaler] as written, and so do names: 007 stays "007".
// Failing that, a [json.Unmarshaler] receives its part of the file as JSON.
func Decode(name string, data []byte, into any) (*Doc, error) {
	return decoder{}.document(name, data, into)
}

// DecodeKnown is [Decode] for another program's file: it skips the keys that into has no field for.
func DecodeKnown(name string, data []byte, into any) (*Doc, error) {
	return decoder{skipUnknown: true}.document(name, data, into)
}

type decoder struct{ skipUnknown bool }

func (d decoder) document(name string, data []byte, into any) (*Doc, error) {
	v := reflect.ValueOf(into)
	if v.Kind() != reflect.Pointer || v.IsNil() {
		return nil, fmt.Errorf("%s: cannot decode into %T, which is not a pointer to a value", name, into)
	}
	text, err := plaintext.From(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	root, err := parse(name, text)
	if err != nil {
		return nil, err
	}
	doc := &Doc{name: name, root: root}
	if err := d.value(root, v.Elem()); err != nil {
		return nil, doc.Locate(err)
	}
	return doc, nil
}

func (d decoder) value(n *yaml.Node, v reflect.Value) error {
	if n = resolve(n); isNull(n) {
		return nil
	}
	v = allocate(v)
	target := v.Addr().Interface()
	text, isText := target.(encoding.TextUnmarshaler)
	if isText && n.Kind == yaml.ScalarNode {
		return text.UnmarshalText([]byte(strings.TrimSpace(n.Value)))
	}
	if isText && v.Kind() != reflect.Struct && v.Kind() != reflect.Slice && v.Kind() != reflect.Map && v.Kind() != reflect.Array {
		return mismatch(n, "a single value")
	}
	if custom, ok := target.(json.Unmarshaler); ok {
		return d.viaJSON(n, custom)
	}
	switch v.Kind() {
	case reflect.Struct:
		return d.structure(n, v)
	case reflect.Map:
		return d.mapping(n, v)
	case reflect.Slice, reflect.Array:
		return d.list(n, v)
	case reflect.Interface:
		return d.untyped(n, v)
	}
	return setScalar(n, v)
}

// allocate follows pointers, making the values that are missing.
func allocate(v reflect.Value) reflect.Value {
	for v.Kind() == reflect.Pointer {
		if v.IsNil() {
			v.Set(reflect.New(v.Type().Elem()))
		}
		v = v.Elem()
	}
	return v
}

func (d decoder) viaJSON(n *yaml.Node, into json.Unmarshaler) error {
	var plain any
	if err := d.value(n, reflect.ValueOf(&plain).Elem()); err != nil {
		return err
	}
	data, err := json.Marshal(plain)
	if err != nil {
		return err
	}
	return into.UnmarshalJSON(data)
}

// untyped fills an interface with the types that encoding/json would choose.
func (d decoder) untyped(n *yaml.Node, v reflect.Value) error {
	if v.NumMethod() > 0 {
		return fmt.Errorf("cannot decode into %s", v.Type())
	}
	t := reflect.TypeFor[string]()
	switch n.ShortTag() {
	case "!!map":
		t = reflect.TypeFor[map[string]any]()
	case "!!seq":
		t = reflect.TypeFor[[]any]()
	case "!!bool":
		t = reflect.TypeFor[bool]()
	case "!!int", "!!float":
		if _, err := decimal.Parse(n.Value); err == nil {
			t = reflect.TypeFor[float64]()
		}
	}
	typed := reflect.New(t).Elem()
	err := d.value(n, typed)
	v.Set(typed)
	return err
}

func (d decoder) structure(n *yaml.Node, v reflect.Value) error {
	fields := fieldsOf(v.Type())
	return eachEntry(n, func(key string, value *yaml.Node) error {
		path, ok := fields.index[key]
		if !ok && d.skipUnknown {
			return nil
		}
		if !ok {
			return fields.unknown(key)
		}
		field := v
		for _, i := range path {
			field = allocate(field).Field(i)
		}
		return d.value(value, field)
	})
}

func (d decoder) mapping(n *yaml.Node, v reflect.Value) error {
	if v.IsNil() {
		v.Set(reflect.MakeMap(v.Type()))
	}
	return eachEntry(n, func(key string, value *yaml.Node) error {
		k, e := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		if err := d.value(&yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: key}, k); err != nil {
			return err
		}
		if err := d.value(value, e); err != nil {
			return err
		}
		v.SetMapIndex(k, e)
		return nil
	})
}

func (d decoder) list(n *yaml.Node, v reflect.Value) error {
	if n.Kind != yaml.SequenceNode {
		return mismatch(n, "a list, as in [a, b]")
	}
	if v.Kind() == reflect.Slice {
		v.Set(reflect.MakeSlice(v.Type(), len(n.Content), len(n.Content)))
	} else if v.Len() != len(n.Content) {
		return fmt.Errorf("expected a list of %d, found %d", v.Len(), len(n.Content))
	}
	kind := v.Type().Elem().Kind()
	for i, item := range n.Content {
		if isNull(resolve(item)) && kind != reflect.Interface && kind != reflect.Pointer && !d.skipUnknown {
			return At(errors.New("this entry is empty"), i)
		}
		if err := d.value(item, v.Index(i)); err != nil {
			return At(err, i)
		}
	}
	return nil
}

// eachEntry visits a mapping's own entries, then those it merges in with "<<" and does not set itself.
func eachEntry(n *yaml.Node, visit func(key string, value *yaml.Node) error) error {
	return visitEntries(n, map[string]*yaml.Node{}, visit)
}

func visitEntries(n *yaml.Node, setBy map[string]*yaml.Node, visit func(string, *yaml.Node) error) error {
	if n.Kind != yaml.MappingNode {
		return mismatch(n, "keys and values")
	}
	var merged []*yaml.Node
	for pair := range slices.Chunk(n.Content, 2) {
		key, value := resolve(pair[0]), resolve(pair[1])
		switch {
		case key.Kind != yaml.ScalarNode:
			return mismatch(key, "a key")
		case key.Tag == "!!merge" && value.Kind == yaml.SequenceNode:
			merged = append(merged, value.Content...)
		case key.Tag == "!!merge":
			merged = append(merged, value)
		case setBy[key.Value] == n:
			return At(errors.New("this key is given twice"), key.Value)
		case setBy[key.Value] == nil:
			setBy[key.Value] = n
			if err := visit(key.Value, value); err != nil {
				return At(err, key.Value)
			}
		}
	}
	for _, m := range merged {
		visited := *resolve(m) // a copy, so that merging one mapping twice is no duplicate
		if err := visitEntries(&visited, setBy, visit); err != nil {
			return err
		}
	}
	return nil
}

func mismatch(n *yaml.Node, want string) error {
	switch n.Kind {
	case yaml.MappingNode:
		return fmt.Errorf("expected %s, found keys and values", want)
	case yaml.SequenceNode:
		return fmt.Errorf("expected %s, found a list", want)
	}
	return fmt.Errorf("expected %s, found %.60q", want, n.Value)
}
