package document

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"

	"go.yaml.in/yaml/v3"
)

// Encode writes v as YAML that [Decode] reads back, using its json tags. Simple entries of a list take one line each.
func Encode(v any) ([]byte, error) {
	data, err := json.Marshal(v)
	if err != nil {
		return nil, err
	}
	root, err := parseJSON(data)
	if err != nil {
		return nil, err
	}
	for _, n := range root.Content {
		compact(n)
	}
	if root.Kind != yaml.MappingNode || len(root.Content) == 0 {
		return emit(root)
	}
	var out []byte
	for entry := range slices.Chunk(root.Content, 2) {
		if out, err = appendEntry(out, entry[0], entry[1]); err != nil {
			return nil, err
		}
	}
	return out, nil
}

// appendEntry writes a long list in parts, since the YAML encoder keeps about 1 KB for each value until it is done.
func appendEntry(out []byte, key, value *yaml.Node) ([]byte, error) {
	const partLength = 1000
	parts := [][]*yaml.Node{value.Content}
	if value.Kind == yaml.SequenceNode && len(value.Content) > partLength {
		parts = slices.Collect(slices.Chunk(value.Content, partLength))
	}
	for i, items := range parts {
		part := *value
		part.Content = items
		text, err := emit(&yaml.Node{Kind: yaml.MappingNode, Content: []*yaml.Node{key, &part}})
		if err != nil {
			return nil, err
		}
		if i > 0 { // The key's line has been written.
			_, text, _ = bytes.Cut(text, []byte("\n"))
		}
		out = append(out, text...)
	}
	return out, nil
}

func emit(n *yaml.Node) ([]byte, error) {
	var out bytes.Buffer
	enc := yaml.NewEncoder(&out)
	enc.SetIndent(2)
	err := errors.Join(enc.Encode(n), enc.Close())
	return out.Bytes(), err
}

// compact puts short lists of scalars on one line, and mappings that hold nothing deeper.
func compact(n *yaml.Node) {
	flat := len(n.Content) <= 20
	for _, c := range n.Content {
		compact(c)
		shortList := c.Kind == yaml.SequenceNode && c.Style == yaml.FlowStyle
		flat = flat && (c.Kind == yaml.ScalarNode || n.Kind == yaml.MappingNode && shortList)
	}
	if flat && n.Kind != yaml.ScalarNode {
		n.Style = yaml.FlowStyle
	}
}
