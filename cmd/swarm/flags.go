package main

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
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

// require makes cmd refuse to run without the flags.
func require(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
}

// outputFlag adds --output text|json and returns a function that tells whether JSON was asked for.
func outputFlag(cmd *cobra.Command) (wantsJSON func() bool) {
	var format string
	choiceVar(cmd.Flags(), &format, "output", "form of the result", "text", "json")
	return func() bool { return format == "json" }
}

// printJSON writes a result to the command's standard output.
func printJSON(cmd *cobra.Command, result any) error {
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(result)
}

type logFlags struct{ level, format string }

func addLogFlags(flags *pflag.FlagSet) *logFlags {
	var f logFlags
	choiceVar(flags, &f.level, "log-level", "least severe message to log", "info", "debug", "warn", "error")
	choiceVar(flags, &f.format, "log-format", "form of the log on standard error", "text", "json")
	return &f
}

// quietAnnotation marks a command that logs only warnings unless --log-level is set.
const quietAnnotation = "quiet"

// install makes slog's default logger follow the flags.
func (f *logFlags) install(cmd *cobra.Command) {
	w := cmd.ErrOrStderr()
	if cmd.Annotations[quietAnnotation] != "" && !cmd.Flags().Changed("log-level") {
		f.level = "warn"
	}
	levels := map[string]slog.Level{"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError}
	options := &slog.HandlerOptions{Level: levels[f.level]}
	var handler slog.Handler = slog.NewTextHandler(w, options)
	if f.format == "json" {
		handler = slog.NewJSONHandler(w, options)
	}
	slog.SetDefault(slog.New(handler))
}
