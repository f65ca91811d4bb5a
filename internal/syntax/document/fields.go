package document

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/swarm-rank/swarm/internal/syntax/decimal"
	"github.com/swarm-rank/swarm/pkg/input"
)

// fieldSet holds the keys of a struct, those of embedded structs included.
type fieldSet struct {
	names []string
	index map[string][]int
}

var fieldSets sync.Map // reflect.Type to *fieldSet

func fieldsOf(t reflect.Type) *fieldSet {
	if known, ok := fieldSets.Load(t); ok {
		return known.(*fieldSet)
	}
	set := &fieldSet{index: map[string][]int{}}
	set.add(t, nil)
	fieldSets.Store(t, set)
	return set
}

// add records t's fields, found under prefix. Of two with one name, the shallower wins.
func (s *fieldSet) add(t reflect.Type, prefix []int) {
	for f := range t.Fields() {
		name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		path := slices.Concat(prefix, f.Index)
		inner := f.Type
		if inner.Kind() == reflect.Pointer && f.IsExported() {
			inner = inner.Elem()
		}
		if f.Anonymous && name == "" && inner.Kind() == reflect.Struct {
			s.add(inner, path)
			continue
		}
		if name == "-" || !f.IsExported() {
			continue
		}
		name = cmp.Or(name, f.Name)
		other, taken := s.index[name]
		if !taken {
			s.names = append(s.names, name)
		}
		if !taken || len(path) < len(other) {
			s.index[name] = path
		}
	}
}

func (s *fieldSet) unknown(key string) error {
	if near := Nearest(key, s.names); near != "" {
		return fmt.Errorf("unknown key %.60q; did you mean %q?", key, near)
	}
	hint := ""
	if _, err := decimal.Parse(strings.TrimRight(key, "%kKMGTbBpsmun/ ")); err == nil {
		hint = " (inside braces, a decimal comma ends the value: write a point)"
	}
	return fmt.Errorf("unknown key %.60q%s; the keys here are %s", key, hint, strings.Join(s.names, ", "))
}

func setScalar(n *yaml.Node, v reflect.Value) error {
	if n.Kind != yaml.ScalarNode {
		return mismatch(n, "a single value")
	}
	switch {
	case v.Kind() == reflect.String:
		v.SetString(n.Value)
		return nil
	case v.Kind() == reflect.Bool:
		return setBool(n, v)
	case v.Type() == reflect.TypeFor[time.Duration]():
		var d input.Duration
		err := d.UnmarshalText([]byte(n.Value))
		v.SetInt(int64(d.Std()))
		return err
	case v.CanInt(), v.CanUint():
		return setWhole(strings.TrimSpace(n.Value), v)
	case v.CanFloat() && strings.HasSuffix(n.Value, "%"):
		var s input.Share
		err := s.UnmarshalText([]byte(n.Value))
		v.SetFloat(float64(s))
		return err
	case v.CanFloat():
		x, err := decimal.Parse(n.Value)
		v.SetFloat(x)
		return err
	}
	return fmt.Errorf("cannot decode into %s", v.Type())
}

func setBool(n *yaml.Node, v reflect.Value) error {
	switch strings.ToLower(strings.TrimSpace(n.Value)) {
	case "true", "yes", "on":
		v.SetBool(true)
	case "false", "no", "off":
		v.SetBool(false)
	default:
		return mismatch(n, "true or false")
	}
	return nil
}

// setWhole reads plain digits exactly, and other spellings, such as 1e6, through a float.
func setWhole(text string, v reflect.Value) error {
	digits := text
	if strings.Trim(text, "-0123456789") != "" || text == "" {
		x, err := decimal.Parse(text)
		if err != nil {
			return err
		}
		if x != math.Trunc(x) {
			return fmt.Errorf("%.60q is not a whole number", text)
		}
		digits = strconv.FormatFloat(x, 'f', 0, 64)
	}
	if i, err := strconv.ParseInt(digits, 10, v.Type().Bits()); err == nil && v.CanInt() {
		v.SetInt(i)
		return nil
	}
	if u, err := strconv.ParseUint(digits, 10, v.Type().Bits()); err == nil && v.CanUint() {
		v.SetUint(u)
		return nil
	}
	return fmt.Errorf("%.60q is not a whole number in range", text)
}
