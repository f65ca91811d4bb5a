package main

import (
	"log/slog"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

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
	w, level := cmd.ErrOrStderr(), f.level
	if cmd.Annotations[quietAnnotation] != "" && !cmd.Flags().Changed("log-level") {
		level = "warn"
	}
	levels := map[string]slog.Level{"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError}
	options := &slog.HandlerOptions{Level: levels[level]}
	var handler slog.Handler = slog.NewTextHandler(w, options)
	if f.format == "json" {
		handler = slog.NewJSONHandler(w, options)
	}
	slog.SetDefault(slog.New(handler))
}
