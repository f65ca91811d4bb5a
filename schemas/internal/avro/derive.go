package avro

import (
	"encoding"
	"encoding/json"
	"fmt"
	"path"
	"reflect"
	"strings"
	"sync"
)

// field is a struct field under its JSON name. An embedded struct lends its fields, all optional, to the outer one.
type field struct {
	name     string
	index    []int
	optional bool
}

var fieldCache sync.Map // reflect.Type to []field

func fieldsOf(t reflect.Type) []field {
	if cached, ok := fieldCache.Load(t); ok {
		return cached.([]field)
	}
	var fields []field
	for _, f := range reflect.VisibleFields(t) {
		name, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		if name != "" && name != "-" && f.IsExported() {
			fields = append(fields, field{name, f.Index, strings.Contains(options, "omit") || len(f.Index) > 1})
		}
	}
	fieldCache.Store(t, fields)
	return fields
}

// isText reports whether t travels as its text, as a time does. Quantities travel as numbers in their base unit.
func isText(t reflect.Type) bool {
	return t.Kind() != reflect.Float64 && t.Kind() != reflect.Pointer && t.Implements(reflect.TypeFor[encoding.TextMarshaler]())
}

// Derive returns the schema of a struct type. What JSON may omit is a union with null, so both forms say the same.
func Derive(t reflect.Type) (*Schema, error) {
	text, err := json.MarshalIndent(declared{}.describe(t, false), "", "  ")
	if err != nil {
		return nil, err
	}
	return Parse(string(text) + "\n")
}

type recordText struct {
	Type   string      `json:"type"`
	Name   string      `json:"name"`
	Fields []fieldText `json:"fields"`
}

type fieldText struct {
	Name    string          `json:"name"`
	Type    any             `json:"type"`
	Default json.RawMessage `json:"default,omitempty"`
}

type listText struct {
	Type   string `json:"type"`
	Items  any    `json:"items,omitempty"`
	Values any    `json:"values,omitempty"`
}

// declared holds the records described so far, which later uses only name.
type declared map[reflect.Type]bool

func (seen declared) describe(t reflect.Type, optional bool) any {
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.Pointer:
		return seen.describe(t.Elem(), true)
	case optional:
		return []any{"null", seen.describe(t, false)}
	case isText(t), t.Kind() == reflect.String:
		return "string"
	case t.Kind() == reflect.Bool:
		return "boolean"
	case zero.CanFloat():
		return "double"
	case zero.CanInt(), zero.CanUint():
		return "long"
	case t == reflect.TypeFor[[]byte]():
		return "bytes"
	case t.Kind() == reflect.Slice, t.Kind() == reflect.Array:
		return listText{Type: "array", Items: seen.describe(t.Elem(), false)}
	case t.Kind() == reflect.Map && t.Key().Kind() == reflect.String:
		return listText{Type: "map", Values: seen.describe(t.Elem(), false)}
	case t.Kind() == reflect.Struct:
		return seen.record(t)
	}
	panic(fmt.Sprintf("%v has no Avro form", t))
}

func (seen declared) record(t reflect.Type) any {
	name := strings.Replace("swarm."+path.Base(t.PkgPath())+"."+t.Name(), ".schemas.", ".", 1)
	if seen[t] {
		return name
	}
	seen[t] = true
	record := recordText{Type: "record", Name: name}
	for _, f := range fieldsOf(t) {
		text := fieldText{Name: f.name, Type: seen.describe(t.FieldByIndex(f.index).Type, f.optional)}
		if _, union := text.Type.([]any); union {
			text.Default = json.RawMessage("null")
		}
		record.Fields = append(record.Fields, text)
	}
	return record
}
