package input

import (
	"bytes"
	"encoding/json"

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
	var out bytes.Buffer
	enc := yaml.NewEncoder(&out)
	enc.SetIndent(2)
	if err := enc.Encode(root); err != nil {
		return nil, err
	}
	err = enc.Close()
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
