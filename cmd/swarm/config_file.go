package main

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
)

// sections maps each claimed key of the config file to a constructor of a pointer to its defaults.
var sections = map[string]func() any{}

// section claims a top-level key of the config file. Call it once, in a package-level variable:
//
//	var guardsConfig = section("guards", publish.DefaultConfig)
//
// The function it returns gives the defaults overlaid with the file. If T has a method
// Check() error, the file's section has passed it.
func section[T any](name string, defaults func() T) func(*cobra.Command) T {
	sections[name] = func() any { value := defaults(); return &value }
	return func(cmd *cobra.Command) T {
		if file, ok := cmd.Context().Value(configKey{}).(*configFile); ok {
			return *file.sections[name].(*T)
		}
		return defaults()
	}
}

// configFile is a checked config file. One file serves every command, so it may hold any command's keys.
type configFile struct {
	flags    map[string]values
	sections map[string]any
	doc      *document.Doc
}

func (c *configFile) locate(err error, key string) error { return c.doc.Locate(document.At(err, key)) }

// values is what the config file gives a flag, as it is written there: one value, or a list.
type values []string

func (v *values) UnmarshalText(text []byte) error { //nolint:unparam // it is an encoding.TextUnmarshaler
	*v = values{string(text)}
	return nil
}

func (c *configFile) set(flags *pflag.FlagSet, name string) error {
	if _, takesList := flags.Lookup(name).Value.(pflag.SliceValue); !takesList && len(c.flags[name]) > 1 {
		return c.locate(errors.New("want one value, not a list"), name)
	}
	for _, value := range c.flags[name] {
		if err := flags.Set(name, value); err != nil {
			return c.locate(err, name)
		}
	}
	return nil
}

// flagNames lists the flags of all commands that a config file may set.
func flagNames(root *cobra.Command) []string {
	names := map[string]bool{}
	walk(root, func(cmd *cobra.Command) {
		cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			if settable(flag.Name) && flag.Name != configFlag && sections[flag.Name] == nil {
				names[flag.Name] = true
			}
		})
	})
	return slices.Sorted(maps.Keys(names))
}

// readConfig decodes the file into a struct with one field per flag and section,
// so that a misspelt key at any depth is refused like in any other file.
func readConfig(path string, flags []string) (*configFile, error) {
	file := &configFile{flags: map[string]values{}, sections: map[string]any{}}
	keys := slices.Concat(flags, slices.Sorted(maps.Keys(sections)))
	fields := make([]reflect.StructField, len(keys))
	for i, key := range keys {
		fields[i] = reflect.StructField{Name: fmt.Sprint("F", i), Type: reflect.TypeFor[values](), Tag: reflect.StructTag(`json:"` + key + `"`)}
		if defaults := sections[key]; defaults != nil {
			fields[i].Type = reflect.TypeOf(defaults()).Elem()
		}
	}
	all := reflect.New(reflect.StructOf(fields)).Elem()
	for i := len(flags); i < len(keys); i++ {
		all.Field(i).Set(reflect.ValueOf(sections[keys[i]]()).Elem())
		file.sections[keys[i]] = all.Field(i).Addr().Interface()
	}
	data, err := plaintext.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if file.doc, err = document.Decode(path, data, all.Addr().Interface()); err != nil {
		return nil, err
	}
	for i, name := range flags {
		file.flags[name] = all.Field(i).Interface().(values)
	}
	for _, name := range keys[len(flags):] {
		if checked, ok := file.sections[name].(interface{ Check() error }); ok {
			if err := checked.Check(); err != nil {
				return nil, file.locate(err, name)
			}
		}
	}
	return file, nil
}
