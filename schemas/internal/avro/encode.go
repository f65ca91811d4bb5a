package avro

import (
	"cmp"
	"encoding"
	"reflect"
	"slices"

	"github.com/linkedin/goavro/v2"
)

// typicalBytes holds a report's event.
const typicalBytes = 384

// Append appends the binary form of the struct that message points to. s must be derived from that struct's type.
func (s *Schema) Append(dst []byte, message any) ([]byte, error) {
	v := reflect.ValueOf(message).Elem()
	if v.Type() == s.own {
		b := buffer{data: slices.Grow(dst, typicalBytes)}
		if s.direct.write(&b, v); !b.failed {
			return b.data, nil
		}
	}
	return s.codec.BinaryFromNative(dst, native(s.root, v))
}

// native returns v as goavro wants it. A value without a text form becomes its error, which goavro refuses.
func native(n *node, v reflect.Value) any {
	switch n.kind {
	case "union":
		if v.IsZero() {
			return nil
		}
		branch := n.children[1]
		return goavro.Union(cmp.Or(branch.name, branch.kind), native(branch, reflect.Indirect(v)))
	case "record":
		record := make(map[string]any, len(n.children))
		for i, f := range fieldsOf(v.Type()) {
			record[f.name] = native(n.children[i], v.FieldByIndex(f.index))
		}
		return record
	case "array":
		items := make([]any, v.Len())
		for i := range items {
			items[i] = native(n.children[0], v.Index(i))
		}
		return items
	case "map":
		entries := make(map[string]any, v.Len())
		for key, value := range v.Seq2() {
			entries[key.String()] = native(n.children[0], value)
		}
		return entries
	}
	return scalar(v)
}

func scalar(v reflect.Value) any {
	switch {
	case v.CanFloat():
		return v.Float()
	case isText(v.Type()):
		text, err := v.Interface().(encoding.TextMarshaler).MarshalText()
		if err != nil {
			return err
		}
		return string(text)
	case v.Kind() == reflect.String:
		return v.String()
	case v.CanInt():
		return v.Int()
	case v.CanUint():
		return int64(v.Uint())
	case v.Kind() == reflect.Bool:
		return v.Bool()
	}
	return v.Bytes()
}
