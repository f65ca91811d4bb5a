package main

import (
	"errors"
	"fmt"
	"go/types"
	"slices"
	"strings"
)

const module = "github.com/swarm-rank/swarm/"

// describe returns the sorted lines of an API. It leaves out the names of parameters and the values of constants.
// An API that mentions an internal package is an error, since that could then change unnoticed.
func describe(packages []*types.Package) (lines []string, err error) {
	for _, pkg := range packages {
		d := describer{pkg: pkg}
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				d.object(object)
			}
		}
		lines, err = append(lines, d.lines...), errors.Join(err, d.err)
	}
	slices.Sort(lines)
	return lines, err
}

type describer struct {
	pkg   *types.Package
	lines []string
	err   error
}

func (d *describer) add(format string, args ...any) {
	line := strings.TrimPrefix(d.pkg.Path(), module) + ": " + fmt.Sprintf(format, args...)
	if d.lines = append(d.lines, line); strings.Contains(line, "internal/") || strings.Contains(line, "internal.") {
		d.err = errors.Join(d.err, fmt.Errorf("%s: mentions an internal package", line))
	}
}

func (d *describer) spell(t types.Type) string {
	return types.TypeString(withoutNames(t), func(other *types.Package) string {
		if other == d.pkg {
			return ""
		}
		return strings.TrimPrefix(other.Path(), module)
	})
}

func (d *describer) signature(f *types.Func) string {
	return f.Name() + d.parameters(f.Signature().TypeParams()) + strings.TrimPrefix(d.spell(f.Type()), "func")
}

func (d *describer) parameters(list *types.TypeParamList) string {
	if list.Len() == 0 {
		return ""
	}
	var all []string
	for p := range list.TypeParams() {
		all = append(all, p.Obj().Name()+" "+d.spell(p.Constraint()))
	}
	return "[" + strings.Join(all, ", ") + "]"
}

func (d *describer) object(object types.Object) {
	switch o := object.(type) {
	case *types.Const:
		d.add("const %s %s", o.Name(), d.spell(o.Type()))
	case *types.Var:
		d.add("var %s %s", o.Name(), d.spell(o.Type()))
	case *types.Func:
		d.add("func %s", d.signature(o))
	case *types.TypeName:
		if o.IsAlias() {
			d.add("type %s = %s", o.Name(), d.spell(types.Unalias(o.Type())))
		} else {
			d.named(o.Type().(*types.Named))
		}
	}
}

func (d *describer) named(t *types.Named) {
	name := t.Obj().Name() + d.parameters(t.TypeParams())
	switch underlying := t.Underlying().(type) {
	case *types.Interface: // One line, since a further method breaks those who implement it.
		var methods []string
		for m := range underlying.Methods() {
			methods = append(methods, d.signature(m))
		}
		d.add("type %s interface{%s}", name, strings.Join(methods, "; "))
		return
	case *types.Struct:
		d.add("type %s struct", name)
		d.fields(name, underlying)
	default:
		d.add("type %s %s", name, d.spell(underlying))
	}
	for prefix, receiver := range map[string]types.Type{"": t, "*": types.NewPointer(t)} {
		for selection := range types.NewMethodSet(receiver).Methods() {
			if m := selection.Obj().(*types.Func); m.Exported() {
				d.add("type %s, method (%s%s) %s", name, prefix, t.Obj().Name(), d.signature(m))
			}
		}
	}
}

// fields also says whether users can compare the struct, unless it has hidden fields, which may change.
func (d *describer) fields(name string, s *types.Struct) {
	open := true
	for f := range s.Fields() {
		inner, isStruct := f.Type().Underlying().(*types.Struct)
		switch open = open && f.Exported(); {
		case f.Exported() && f.Embedded():
			d.add("type %s, embedded %s", name, d.spell(f.Type()))
		case f.Exported():
			d.add("type %s, field %s %s", name, f.Name(), d.spell(f.Type()))
		case f.Embedded() && isStruct:
			d.fields(name, inner)
		}
	}
	if open && types.Comparable(s) {
		d.add("type %s, comparable", name)
	}
}

// withoutNames drops the names of a function type's parameters and results.
func withoutNames(t types.Type) types.Type {
	f, ok := t.(*types.Signature)
	if !ok {
		return t
	}
	unnamed := func(tuple *types.Tuple) *types.Tuple {
		var vars []*types.Var
		for v := range tuple.Variables() {
			vars = append(vars, types.NewParam(0, nil, "", withoutNames(v.Type())))
		}
		return types.NewTuple(vars...)
	}
	return types.NewSignatureType(nil, nil, nil, unnamed(f.Params()), unnamed(f.Results()), f.Variadic())
}
