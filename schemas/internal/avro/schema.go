// Package avro binds Go structs to goavro's values by their json tags. It adds what goavro lacks: reading with the
// writer's schema into the reader's type, the specification's fingerprint, and limits on what a few bytes can allocate.
package avro

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"github.com/linkedin/goavro/v2"
)

// maxSchemaBytes bounds the text of a schema.
const maxSchemaBytes = 1 << 20

// Schema is a parsed schema. It is safe for concurrent use.
type Schema struct {
	codec *goavro.Codec
	root  *node
	// own is the type that direct binds, if there is one.
	own    reflect.Type
	direct binding
}

// node is one type of a schema. Named types are shared, so nodes may form a cycle.
type node struct {
	kind     string  // a primitive's name, or record, enum, fixed, array, map or union
	name     string  // the full name of a record, enum or fixed
	children []*node // field types, union branches, or the one item type
	labels   []string
	size     int
}

// Parse reads a schema's JSON text.
func Parse(text string) (*Schema, error) {
	if len(text) > maxSchemaBytes {
		return nil, fmt.Errorf("the schema is over %d bytes", maxSchemaBytes)
	}
	var tree any
	if err := json.Unmarshal([]byte(text), &tree); err != nil {
		return nil, fmt.Errorf("the schema is not JSON: %w", err)
	}
	root, err := names{}.parse(tree, "")
	if err != nil {
		return nil, err
	}
	codec, err := goavro.NewCodec(text)
	if err != nil {
		return nil, err
	}
	return &Schema{codec: codec, root: root}, nil
}

// Text returns the schema as it was given.
func (s *Schema) Text() string { return s.codec.Schema() }

// Name returns the record's name without its namespace.
func (s *Schema) Name() string { return s.root.name[strings.LastIndex(s.root.name, ".")+1:] }

// Fingerprints returns the specification's CRC-64 of the canonical form, then goavro's, which differs for schemas with
// logical types or nested namespaces.
func (s *Schema) Fingerprints() [2]uint64 {
	const empty = 0xc15d213aa4d7a795
	sum := uint64(empty)
	for _, b := range []byte(s.root.canonical(map[*node]bool{})) {
		sum ^= uint64(b)
		for range 8 {
			sum = sum>>1 ^ empty&-(sum&1)
		}
	}
	return [2]uint64{sum, s.codec.Rabin}
}

func (n *node) canonical(seen map[*node]bool) string {
	if n.name != "" && seen[n] {
		return strconv.Quote(n.name)
	}
	seen[n] = true
	var parts []string
	for _, child := range n.children {
		parts = append(parts, child.canonical(seen))
	}
	named := fmt.Sprintf(`{"name":%q,"type":%q,`, n.name, n.kind)
	switch n.kind {
	case "record":
		for i, part := range parts {
			parts[i] = fmt.Sprintf(`{"name":%q,"type":%s}`, n.labels[i], part)
		}
		return named + `"fields":[` + strings.Join(parts, ",") + "]}"
	case "enum":
		return named + `"symbols":["` + strings.Join(n.labels, `","`) + `"]}`
	case "fixed":
		return named + `"size":` + strconv.Itoa(n.size) + "}"
	case "array":
		return `{"type":"array","items":` + parts[0] + "}"
	case "map":
		return `{"type":"map","values":` + parts[0] + "}"
	case "union":
		return "[" + strings.Join(parts, ",") + "]"
	}
	return strconv.Quote(n.kind)
}

// names holds the named types declared so far.
type names map[string]*node

func (known names) parse(tree any, space string) (*node, error) {
	switch t := tree.(type) {
	case string:
		return known.find(t, space)
	case []any:
		return known.adopt(&node{kind: "union"}, space, t...)
	case map[string]any:
		switch t["type"] {
		case "array":
			return known.adopt(&node{kind: "array"}, space, t["items"])
		case "map":
			return known.adopt(&node{kind: "map"}, space, t["values"])
		case "record", "enum", "fixed":
			return known.declare(t, space)
		}
		return known.parse(t["type"], space)
	}
	return nil, errors.New("the schema lacks a type")
}

func (known names) find(name, space string) (*node, error) {
	switch name {
	case "null", "boolean", "int", "long", "float", "double", "bytes", "string":
		return &node{kind: name}, nil
	}
	for _, full := range []string{space + "." + name, name} {
		if n := known[full]; n != nil {
			return n, nil
		}
	}
	return nil, fmt.Errorf("the schema names an unknown type %.80q", name)
}

func (known names) adopt(parent *node, space string, trees ...any) (*node, error) {
	for _, tree := range trees {
		child, err := known.parse(tree, space)
		if err != nil {
			return nil, err
		}
		parent.children = append(parent.children, child)
	}
	return parent, nil
}

func (known names) declare(t map[string]any, space string) (*node, error) {
	n := &node{}
	n.kind, _ = t["type"].(string)
	n.name, _ = t["name"].(string)
	if own, ok := t["namespace"].(string); ok {
		space = own
	}
	if dot := strings.LastIndex(n.name, "."); dot >= 0 {
		space = n.name[:dot]
	} else if space != "" {
		n.name = space + "." + n.name
	}
	size, _ := t["size"].(float64)
	if n.name == "" || known[n.name] != nil || n.kind == "fixed" && !(size >= 1 && size <= maxSchemaBytes) {
		return nil, fmt.Errorf("the schema's %s %.80q has no name, is declared twice or has no usable size", n.kind, n.name)
	}
	known[n.name], n.size = n, int(size)
	if n.kind == "enum" {
		symbols, _ := t["symbols"].([]any)
		for _, symbol := range symbols {
			n.labels = append(n.labels, fmt.Sprint(symbol))
		}
	}
	if n.kind != "record" {
		return n, nil
	}
	var types []any
	fields, _ := t["fields"].([]any)
	for _, f := range fields {
		field, _ := f.(map[string]any)
		n.labels, types = append(n.labels, fmt.Sprint(field["name"])), append(types, field["type"])
	}
	return known.adopt(n, space, types...)
}
