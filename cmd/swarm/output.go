package main

import (
	"encoding/json"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/internal/syntax/document"
)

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

// documentFlag adds --output yaml|json and returns a function that writes a file's content in that form.
func documentFlag(cmd *cobra.Command) (write func(value any) error) {
	var format string
	// "text" is the other commands' word for the default, and one config file serves them all.
	choiceVar(cmd.Flags(), &format, "output", "form of the result; text is YAML", "text", "yaml", "json")
	return func(value any) error {
		if format == "json" {
			return printJSON(cmd, value)
		}
		data, err := document.Encode(value)
		if err == nil {
			_, err = cmd.OutOrStdout().Write(data)
		}
		return err
	}
}
