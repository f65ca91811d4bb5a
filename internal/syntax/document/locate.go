package document

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Doc remembers where each value of a decoded file stands.
type Doc struct {
	name string
	root *yaml.Node
}

// placed is an error about the value at path.
type placed struct {
	path []any
	err  error
}

func (p *placed) Unwrap() error { return p.err }

func (p *placed) Error() string {
	var b strings.Builder
	for _, step := range p.path {
		if i, ok := index(step); ok {
			fmt.Fprintf(&b, "[%d]", i)
		} else {
			fmt.Fprintf(&b, ".%.80s", fmt.Sprint(step))
		}
	}
	path, cause := strings.TrimPrefix(b.String(), "."), p.err.Error()
	if rest, namesKey := strings.CutPrefix(cause, fmt.Sprint(p.path[len(p.path)-1], " ")); namesKey {
		return path + " " + rest
	}
	return path + ": " + cause
}

func index(step any) (int, bool) {
	if v := reflect.ValueOf(step); v.CanInt() {
		return int(v.Int()), true
	}
	return 0, false
}

// At says that err concerns the value at path, whose steps are keys and list indexes, as in
// At(err, "links", 3). A path that err already has continues this one. At(nil) is nil.
func At(err error, path ...any) error {
	if err == nil || len(path) == 0 {
		return err
	}
	if inner, ok := err.(*placed); ok { //nolint:errorlint // a wrapper's own text must be kept
		return &placed{slices.Concat(path, inner.path), inner.err}
	}
	return &placed{slices.Clone(path), err}
}

// Locate prefixes err with the file's name and, if [At] placed it, the line: that of the
// nearest enclosing value if the path is not in the file. Joined errors are located one
// by one. A nil Doc, or a nil error, gives err back.
func (d *Doc) Locate(err error) error {
	if d == nil || err == nil {
		return err
	}
	if reflect.TypeOf(err) == joinedType {
		var all []error
		for _, e := range err.(interface{ Unwrap() []error }).Unwrap() {
			all = append(all, d.Locate(e))
		}
		return errors.Join(all...)
	}
	var path []any
	for p, ok := errors.AsType[*placed](err); ok; p, ok = errors.AsType[*placed](p.err) {
		path = append(path, p.path...)
	}
	if len(path) == 0 || d.root == nil {
		return fmt.Errorf("%s: %w", d.name, err)
	}
	return fmt.Errorf("%s:%d: %w", d.name, lineOf(d.root, path), err)
}

var joinedType = reflect.TypeOf(errors.Join(errors.ErrUnsupported))

func lineOf(n *yaml.Node, path []any) int {
	line := n.Line
	for _, step := range path {
		mark, value := child(resolve(n), step)
		if value == nil {
			break
		}
		n, line = value, mark.Line
	}
	return line
}

// child returns the value at step in n, and the node that starts its entry. Of duplicate keys it takes the last.
func child(n *yaml.Node, step any) (mark, value *yaml.Node) {
	if i, ok := index(step); ok && n.Kind == yaml.SequenceNode && i >= 0 && i < len(n.Content) {
		return n.Content[i], n.Content[i]
	}
	key := fmt.Sprint(step)
	for i := len(n.Content) - 2; n.Kind == yaml.MappingNode && i >= 0; i -= 2 {
		if n.Content[i].Value == key {
			return n.Content[i], n.Content[i+1]
		}
	}
	return nil, nil
}
