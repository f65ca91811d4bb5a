package avro

import (
	"bytes"
	"cmp"
	"encoding"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"
)

// Decode reads exactly one datum written with s into the struct that message points to. Fields match by name: those
// that the struct lacks are skipped, and those that the writer lacked keep their value.
func (s *Schema) Decode(data []byte, message any) error {
	scan := newScanner(data)
	if err := scan.value(s.root, 0); err != nil {
		return err
	}
	if len(scan.rest) > 0 {
		return fmt.Errorf("%d bytes follow the record", len(scan.rest))
	}
	dst := reflect.ValueOf(message).Elem()
	if dst.Type() == s.own {
		b := buffer{data: data}
		if s.direct.read(&b, dst); !b.failed {
			return nil
		}
	}
	value, _, err := s.codec.NativeFromBinary(data)
	if err != nil {
		return err
	}
	return assign(dst, s.root, value)
}

func assign(dst reflect.Value, n *node, value any) error {
	if n.kind == "union" {
		n, value = n.unwrap(value)
	}
	if value == nil {
		return nil
	}
	if dst.Kind() == reflect.Pointer {
		dst.Set(reflect.New(dst.Type().Elem()))
		dst = dst.Elem()
	}
	entries, _ := value.(map[string]any)
	items, _ := value.([]any)
	switch {
	case n.kind == "record" && dst.Kind() == reflect.Struct && !isText(dst.Type()):
		return assignRecord(dst, n, entries)
	case n.kind == "map" && dst.Kind() == reflect.Map:
		return assignMap(dst, n, entries)
	case n.kind == "array" && (dst.Kind() == reflect.Slice || dst.Kind() == reflect.Array):
		return assignList(dst, n, items)
	}
	return assignScalar(dst, n, value)
}

// unwrap returns the branch that goavro decoded a union's value as, and that value.
func (n *node) unwrap(value any) (*node, any) {
	wrapped, _ := value.(map[string]any)
	for label, inner := range wrapped {
		for _, branch := range n.children {
			if cmp.Or(branch.name, branch.kind) == label {
				return branch, inner
			}
		}
		kind, _, _ := strings.Cut(label, ".") // a logical type, as in long.timestamp-millis
		return &node{kind: "logical " + kind}, inner
	}
	return n, nil
}

func assignRecord(dst reflect.Value, n *node, entries map[string]any) error {
	for _, f := range fieldsOf(dst.Type()) {
		if i := slices.Index(n.labels, f.name); i >= 0 {
			if err := assign(dst.FieldByIndex(f.index), n.children[i], entries[f.name]); err != nil {
				return fmt.Errorf("%s: %w", f.name, err)
			}
		}
	}
	return nil
}

func assignMap(dst reflect.Value, n *node, entries map[string]any) error {
	dst.Set(reflect.MakeMapWithSize(dst.Type(), len(entries)))
	for key, entry := range entries {
		value := reflect.New(dst.Type().Elem()).Elem()
		if err := assign(value, n.children[0], entry); err != nil {
			return fmt.Errorf("%.80q: %w", key, err)
		}
		dst.SetMapIndex(reflect.ValueOf(key).Convert(dst.Type().Key()), value)
	}
	return nil
}

func assignList(dst reflect.Value, n *node, items []any) error {
	if dst.Kind() == reflect.Slice {
		dst.Set(reflect.MakeSlice(dst.Type(), len(items), len(items)))
	} else if len(items) != dst.Len() && len(items) != 0 {
		return fmt.Errorf("want %d items, not %d", dst.Len(), len(items))
	}
	for i, item := range items {
		if err := assign(dst.Index(i), n.children[0], item); err != nil {
			return fmt.Errorf("item %d: %w", i, err)
		}
	}
	return nil
}

func assignScalar(dst reflect.Value, n *node, value any) error {
	src := reflect.ValueOf(value)
	reader, readsText := dst.Addr().Interface().(encoding.TextUnmarshaler)
	_, isTime := value.(time.Time)
	switch {
	case src.Kind() == reflect.String && readsText:
		return reader.UnmarshalText([]byte(src.String()))
	case src.Type() == reflect.TypeFor[[]byte]() && dst.Type() == src.Type():
		dst.SetBytes(bytes.Clone(src.Bytes()))
	case src.Kind() == reflect.String && dst.Kind() == reflect.String:
		dst.SetString(src.String())
	case dst.CanFloat() && (src.CanFloat() || src.CanInt()),
		src.CanInt() && (dst.CanInt() && !dst.OverflowInt(src.Int()) || dst.CanUint()),
		src.Kind() == reflect.Bool && dst.Kind() == reflect.Bool,
		isTime && dst.Type() == src.Type():
		dst.Set(src.Convert(dst.Type()))
	default:
		return fmt.Errorf("an Avro %s cannot be read as %v", n.kind, dst.Type())
	}
	return nil
}
