package avro

import (
	"bytes"
	"encoding"
	"encoding/binary"
	"fmt"
	"math"
	"reflect"
)

// Direct returns a schema that reads and writes t, from which s must be derived, without building goavro's maps.
// The bytes and values are the same. Whatever it cannot handle is left to goavro, which names the fault.
func (s *Schema) Direct(t reflect.Type) *Schema {
	return &Schema{codec: s.codec, root: s.root, own: t, direct: bind(s.root, t)}
}

// binding moves the values of one Go type to and from their bytes.
type binding struct {
	write func(*buffer, reflect.Value)
	read  func(*buffer, reflect.Value)
}

// buffer is the bytes written so far, or those left to read. Reading trusts every length, so the scanner goes first.
type buffer struct {
	data   []byte
	failed bool
}

func (b *buffer) require(ok bool) { b.failed = b.failed || !ok }

func (b *buffer) putLong(x int64) { b.data = binary.AppendVarint(b.data, x) }

func putSized[S string | []byte](b *buffer, s S) {
	b.putLong(int64(len(s)))
	b.data = append(b.data, s...)
}

func (b *buffer) take(n int) (taken []byte) {
	taken, b.data = b.data[:n], b.data[n:]
	return taken
}

func (b *buffer) long() int64 {
	x, n := binary.Varint(b.data)
	b.take(n)
	return x
}

func (b *buffer) sized() []byte { return b.take(int(b.long())) }

// putList writes a list as one block, whose items fill writes.
func (b *buffer) putList(count int, fill func()) {
	if count > 0 {
		b.putLong(int64(count))
		fill()
	}
	b.putLong(0)
}

// items yields once for each item of a list.
func (b *buffer) items(yield func() bool) {
	for count := b.long(); count != 0; count = b.long() {
		if count < 0 { // the block's size in bytes follows
			b.long()
		}
		for range max(count, -count) {
			yield()
		}
	}
}

func bind(n *node, t reflect.Type) binding {
	switch {
	case n.kind == "union":
		return bindOptional(n.children[1], t)
	case n.kind == "record":
		return bindRecord(n, t)
	case n.kind == "map":
		return bindMap(bind(n.children[0], t.Elem()), t)
	case n.kind == "array" && t.Kind() == reflect.Slice:
		return bindSlice(bind(n.children[0], t.Elem()), t)
	case n.kind == "array":
		panic(fmt.Sprintf("%v has no direct form", t))
	case isText(t):
		return binding{writeText, readText}
	}
	return binding{writeScalar, readScalar}
}

func bindOptional(n *node, t reflect.Type) binding {
	pointer := t.Kind() == reflect.Pointer
	if pointer {
		t = t.Elem()
	}
	present := bind(n, t)
	return binding{
		write: func(b *buffer, v reflect.Value) {
			if v.IsZero() {
				b.putLong(0)
				return
			}
			b.putLong(1)
			present.write(b, reflect.Indirect(v))
		},
		read: func(b *buffer, v reflect.Value) {
			if b.long() == 0 {
				return
			}
			if pointer {
				v.Set(reflect.New(t))
			}
			present.read(b, reflect.Indirect(v))
		},
	}
}

func bindRecord(n *node, t reflect.Type) binding {
	fields := fieldsOf(t)
	parts := make([]binding, len(fields))
	for i, f := range fields {
		parts[i] = bind(n.children[i], t.FieldByIndex(f.index).Type)
	}
	return binding{
		write: func(b *buffer, v reflect.Value) {
			for i, part := range parts {
				part.write(b, v.FieldByIndex(fields[i].index))
			}
		},
		read: func(b *buffer, v reflect.Value) {
			for i, part := range parts {
				part.read(b, v.FieldByIndex(fields[i].index))
			}
		},
	}
}

func bindSlice(item binding, t reflect.Type) binding {
	return binding{
		write: func(b *buffer, v reflect.Value) {
			b.putList(v.Len(), func() {
				for i := range v.Len() {
					item.write(b, v.Index(i))
				}
			})
		},
		read: func(b *buffer, v reflect.Value) {
			v.Set(reflect.MakeSlice(t, 0, 2)) // most lists are a link's two ends
			for range b.items {
				v.Grow(1)
				v.SetLen(v.Len() + 1)
				item.read(b, v.Index(v.Len()-1))
			}
		},
	}
}

func bindMap(entry binding, t reflect.Type) binding {
	return binding{
		write: func(b *buffer, v reflect.Value) {
			b.putList(v.Len(), func() {
				for key, value := range v.Seq2() {
					putSized(b, key.String())
					entry.write(b, value)
				}
			})
		},
		read: func(b *buffer, v reflect.Value) {
			v.Set(reflect.MakeMap(t))
			for range b.items {
				key, value := reflect.ValueOf(string(b.sized())).Convert(t.Key()), reflect.New(t.Elem()).Elem()
				entry.read(b, value)
				b.require(!v.MapIndex(key).IsValid())
				v.SetMapIndex(key, value)
			}
		},
	}
}

func writeText(b *buffer, v reflect.Value) {
	text, err := v.Interface().(encoding.TextMarshaler).MarshalText()
	b.require(err == nil)
	putSized(b, text)
}

func readText(b *buffer, v reflect.Value) {
	b.require(v.Addr().Interface().(encoding.TextUnmarshaler).UnmarshalText(b.sized()) == nil)
}

func writeScalar(b *buffer, v reflect.Value) {
	switch {
	case v.Kind() == reflect.String:
		putSized(b, v.String())
	case v.CanFloat():
		b.data = binary.LittleEndian.AppendUint64(b.data, math.Float64bits(v.Float()))
	case v.CanInt():
		b.putLong(v.Int())
	case v.CanUint():
		b.putLong(int64(v.Uint()))
	case v.Kind() == reflect.Slice:
		putSized(b, v.Bytes())
	case v.Bool():
		b.data = append(b.data, 1)
	default:
		b.data = append(b.data, 0)
	}
}

func readScalar(b *buffer, v reflect.Value) {
	switch {
	case v.Kind() == reflect.String:
		v.SetString(string(b.sized()))
	case v.CanFloat():
		v.SetFloat(math.Float64frombits(binary.LittleEndian.Uint64(b.take(8))))
	case v.CanInt():
		x := b.long()
		b.require(!v.OverflowInt(x))
		v.SetInt(x)
	case v.CanUint():
		v.SetUint(uint64(b.long()))
	case v.Kind() == reflect.Slice:
		v.SetBytes(bytes.Clone(b.sized()))
	default:
		x := b.take(1)[0]
		b.require(x <= 1)
		v.SetBool(x == 1)
	}
}
