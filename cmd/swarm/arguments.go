package main

import (
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/internal/records"
)

// openArgument opens a file, or standard input for "-".
func openArgument(cmd *cobra.Command, path string) (name string, _ io.ReadCloser, _ error) {
	if path == "-" {
		return "stdin", io.NopCloser(cmd.InOrStdin()), nil
	}
	file, err := os.Open(path)
	return path, file, err
}

// withText passes use a file's name and text, or those of standard input for "-", in any encoding and gunzipped if need be.
func withText(cmd *cobra.Command, path string, use func(name string, text io.Reader) error) error {
	name, file, err := openArgument(cmd, path)
	if err != nil {
		return err
	}
	defer file.Close()
	text, err := records.Unpack(name, file)
	if err != nil {
		return err
	}
	return use(name, text)
}
