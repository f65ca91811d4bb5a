package main

import (
	"encoding"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/swarm-rank/swarm/pkg/input"
)

// choice is a flag that takes one of a few words.
type choice struct {
	value   *string
	allowed []string
}

// choiceVar defines a flag whose default is the first allowed word.
func choiceVar(flags *pflag.FlagSet, value *string, name, usage string, allowed ...string) {
	*value = allowed[0]
	flags.Var(choice{value, allowed}, name, usage)
}

func (c choice) String() string { return *c.value }
func (c choice) Type() string   { return strings.Join(c.allowed, "|") }

func (c choice) Set(word string) error {
	if !slices.Contains(c.allowed, word) {
		return fmt.Errorf("want one of %s", strings.Join(c.allowed, ", "))
	}
	*c.value = word
	return nil
}

// require makes cmd refuse to run unless each of the flags has a value. It takes cmd.PreRunE.
func require(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		for _, name := range names {
			if flag := cmd.Flag(name); flag.Changed && strings.Trim(flag.Value.String(), "[]") == "" {
				return usagef("--%s is empty", name)
			}
		}
		return nil
	}
}

// quantity is a flag that takes an [input.Rate] or one of its kin.
type quantity struct {
	value interface {
		encoding.TextUnmarshaler
		fmt.Stringer
	}
	kind string
}

func (q quantity) Set(text string) error { return q.value.UnmarshalText([]byte(text)) }
func (q quantity) Type() string          { return q.kind }

// String is empty for zero, so that the help shows no default.
func (q quantity) String() string {
	switch text := q.value.String(); text {
	case input.Rate(0).String(), input.Size(0).String(), input.Duration(0).String():
		return ""
	default:
		return text
	}
}

// duration is a flag that is spelt as durations in files are, such as 7d.
type duration struct{ value *time.Duration }

func durationVar(flags *pflag.FlagSet, value *time.Duration, name, usage string) {
	flags.Var(duration{value}, name, usage)
}

func (d duration) Type() string { return "duration" }
func (d duration) String() string {
	return quantity{value: new(input.Duration(d.value.Seconds()))}.String()
}

func (d duration) Set(text string) error {
	var seconds input.Duration
	if err := seconds.UnmarshalText([]byte(text)); err != nil {
		return err
	}
	if seconds < 0 {
		return errors.New("it cannot be negative")
	}
	*d.value = seconds.Std()
	return nil
}

// completeChoices lets the shell complete the words of cmd's choice flags.
func completeChoices(cmd *cobra.Command) {
	cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		if c, ok := flag.Value.(choice); ok {
			complete(cmd, flag.Name, c.allowed...)
		}
	})
}

func complete(cmd *cobra.Command, flag string, words ...string) {
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)))
}
