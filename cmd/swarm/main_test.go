package main

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

// swarm runs one command line in this process.
func swarm(t *testing.T, args ...string) (stdout, stderr string, code int) {
	t.Helper()
	var out, errs bytes.Buffer
	code = run(t.Context(), args, strings.NewReader(""), &out, &errs)
	return out.String(), errs.String(), code
}

// tempFile writes a file that lasts as long as the test and returns its path.
func tempFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestExitCodes(t *testing.T) {
	for line, want := range map[string]int{
		"":                                    0,
		"version":                             0,
		"completion bash":                     0,
		"nonesuch":                            exitUsage,
		"completion nonesuch":                 exitUsage,
		"version extra":                       exitUsage,
		"version --nonesuch":                  exitUsage,
		"version --log-level loud":            exitUsage,
		"version --config does-not-exist.yml": exitFailure,
	} {
		if _, stderr, code := swarm(t, strings.Fields(line)...); code != want {
			t.Errorf("swarm %s: exit %d, want %d\n%s", line, code, want, stderr)
		}
	}
}

func TestEveryCommandHasHelpWithAnExample(t *testing.T) {
	walk(newRoot(io.Discard), func(cmd *cobra.Command) {
		if strings.HasPrefix(cmd.CommandPath(), "swarm completion") || cmd.HasSubCommands() {
			return
		}
		if cmd.Short == "" || !strings.Contains(cmd.Example, cmd.CommandPath()) {
			t.Errorf("%s lacks a summary or an example of itself", cmd.CommandPath())
		}
	})
}

func TestAMistakeOnTheCommandLineSaysWhatToType(t *testing.T) {
	for line, want := range map[string]string{
		"rnak":             `did you mean "rank"?`,
		"rnak --seed 1":    `did you mean "rank"?`,
		"topology chek x":  `did you mean "check"?`,
		"rank --topolgy x": "did you mean --topology?",
		"rank -topology x": "did you mean --topology?",
		"rank --topology= --traffic=a --incident=b": "--topology is empty",
		"emulate --topology=a --traffic=":           "--traffic is empty",
		"replay":                                    "the usage is swarm replay LOG...",
		"submit a.json b.json":                      `unexpected argument "b.json"`,
		"actions --since 7":                         "has no unit",
		"traffic check --output x":                  "one of text, json",
	} {
		if _, stderr, code := swarm(t, strings.Fields(line)...); code != exitUsage || !strings.Contains(stderr, want) {
			t.Errorf("swarm %s: exit %d, want %q in\n%s", line, code, want, stderr)
		}
	}
}

func TestTheShellCompletesCommandsFlagsAndChoices(t *testing.T) {
	for line, want := range map[string]string{"topology ch": "check", "rank --inc": "--incident", "serve --mode ": "execute", "replay --comparator ": "linear"} {
		stdout, _, _ := swarm(t, strings.Split("__complete "+line, " ")...)
		expectText(t, stdout, want)
	}
}
