package document

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"

	"go.yaml.in/yaml/v3"
)

const (
	// maxValues bounds a document's keys and values, which each take about 200 bytes to parse.
	maxValues = 10_000_000
	maxDepth  = 64
	// maxAliased is how many values aliases may add, beyond ten for each that is written out.
	maxAliased = 100_000
)

var errTooDeep = fmt.Errorf("nested more than %d levels deep", maxDepth)

// parse returns the tree of the one document in text, its aliases known to be harmless.
func parse(name string, text []byte) (*yaml.Node, error) {
	if separators(text) > maxValues {
		return nil, fmt.Errorf("%s: more than the limit of %d values", name, maxValues)
	}
	root, err := parseTree(text)
	if err == nil {
		err = checkExpansion(root)
	}
	if err == nil {
		return root, nil
	}
	if m := yamlError.FindStringSubmatch(err.Error()); m != nil {
		return nil, fmt.Errorf("%s:%s: %s", name, m[1], m[2])
	}
	return nil, fmt.Errorf("%s: %w", name, err)
}

var yamlError = regexp.MustCompile(`^(?:yaml: )?line (\d+): (.*)$`)

// separators estimates the number of values in text before any memory goes to them.
func separators(text []byte) int {
	n := 0
	for _, mark := range []string{",", ": ", `":`, ":\n", "[", "{", "- ", "-\n", "? ", "?\n"} {
		n += bytes.Count(text, []byte(mark))
	}
	return n
}

func parseTree(text []byte) (*yaml.Node, error) {
	if json.Valid(text) { // The YAML parser refuses some JSON, such as surrogate pairs.
		return parseJSON(text)
	}
	dec := yaml.NewDecoder(bytes.NewReader(text))
	var root *yaml.Node
	for {
		var doc yaml.Node
		switch err := dec.Decode(&doc); {
		case errors.Is(err, io.EOF) && root == nil:
			return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null", Line: 1}, nil
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, explainSyntax(text, err)
		case len(doc.Content) == 0 || isNull(doc.Content[0]):
		case root != nil:
			return nil, fmt.Errorf("line %d: a second document starts here, and a file holds one", doc.Line)
		default:
			root = doc.Content[0]
		}
	}
}

// pitfalls are what pasting and editors leave in YAML.
var pitfalls = []struct {
	*regexp.Regexp
	cause string
}{
	{regexp.MustCompile(`(?m)^ *\t[ \t]*[^\s#]`), "indented with a tab, and YAML allows only spaces"},
	{regexp.MustCompile(`(?m)(^ *-?|:)\x{a0}`), "a no-break space stands where YAML needs a plain one"},
	{regexp.MustCompile("(?m)^```"), "a Markdown fence is not YAML: remove it"},
}

// explainSyntax replaces the YAML parser's error where a likelier cause can be named.
func explainSyntax(text []byte, err error) error {
	lineAt := func(offset int) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }
	if bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(text, new(json.RawMessage))); ok {
			return fmt.Errorf("line %d: %w", lineAt(int(syntax.Offset)), syntax)
		}
	}
	for _, pitfall := range pitfalls {
		if at := pitfall.FindIndex(text); at != nil {
			return fmt.Errorf("line %d: %s", lineAt(at[0]), pitfall.cause)
		}
	}
	return err
}

// jsonTree builds YAML nodes from valid JSON.
type jsonTree struct {
	dec          *json.Decoder
	text         []byte
	offset, line int
}

func parseJSON(text []byte) (*yaml.Node, error) {
	t := jsonTree{dec: json.NewDecoder(bytes.NewReader(text)), text: text, line: 1}
	t.dec.UseNumber()
	return t.value(0)
}

func (t *jsonTree) value(depth int) (*yaml.Node, error) {
	token, err := t.dec.Token()
	if err != nil {
		return nil, err
	}
	end := int(t.dec.InputOffset())
	t.line += bytes.Count(t.text[t.offset:end], []byte("\n"))
	t.offset = end
	n := &yaml.Node{Kind: yaml.ScalarNode, Line: t.line}
	switch v := token.(type) {
	case json.Delim:
		if n.Kind = yaml.MappingNode; v == '[' {
			n.Kind = yaml.SequenceNode
		}
		return n, t.fill(n, depth+1)
	case string:
		n.Tag, n.Value = "!!str", v
	case nil:
		n.Tag, n.Value = "!!null", "null"
	default:
		n.Value = fmt.Sprint(v)
	}
	return n, nil
}

func (t *jsonTree) fill(n *yaml.Node, depth int) error {
	if depth > maxDepth {
		return fmt.Errorf("line %d: %w", n.Line, errTooDeep)
	}
	for t.dec.More() {
		item, err := t.value(depth)
		if err != nil {
			return err
		}
		n.Content = append(n.Content, item)
	}
	_, err := t.dec.Token()
	return err
}

// checkExpansion refuses a tree that is too deep or too large once its aliases are followed, as a cycle is.
func checkExpansion(root *yaml.Node) error {
	budget := min(10*countWritten(root)+maxAliased, 2*maxValues)
	var walk func(n *yaml.Node, depth int) error
	walk = func(n *yaml.Node, depth int) error {
		if depth > maxDepth {
			return fmt.Errorf("line %d: %w", n.Line, errTooDeep)
		}
		if budget -= 1 + len(resolve(n).Value)/64; budget < 0 {
			return fmt.Errorf("line %d: aliases expand past the limit of ten times the file's own values", n.Line)
		}
		for _, c := range resolve(n).Content {
			if err := walk(c, depth+1); err != nil {
				return err
			}
		}
		return nil
	}
	return walk(root, 0)
}

func countWritten(n *yaml.Node) int {
	count := 1 + len(n.Value)/64
	for _, c := range n.Content {
		count += countWritten(c)
	}
	return count
}

func resolve(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Tag == "!!null" }
