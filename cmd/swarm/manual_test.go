package main

import (
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

var (
	shellBlock = regexp.MustCompile("(?ms)^```sh\n(.*?)^```")
	comment    = regexp.MustCompile(`(?m)(^|\s)#.*`)
	// invocation captures swarm's arguments, up to a pipe, a redirection or the end of a line or of inline code.
	invocation = regexp.MustCompile("(?m)(?:^ *|`|\\| |sudo |=\\S+ |go run \\./cmd/)swarm ([a-z][^|>&`\n]*)")
)

func readPage(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func shellLines(block string) string {
	return comment.ReplaceAllString(strings.ReplaceAll(block, "\\\n", " "), "")
}

// The commands run in a copy of the examples, with few samples.
func TestTheQuickStartRunsAsWritten(t *testing.T) {
	blocks, clone := shellBlock.FindAllStringSubmatch(readPage(t, "../../README.md"), -1), t.TempDir()
	if err := os.CopyFS(filepath.Join(clone, "testenv/examples"), os.DirFS("../../testenv/examples")); err != nil {
		t.Fatal(err)
	}
	t.Chdir(clone)
	t.Setenv("SWARM_TRAFFIC_SAMPLES", "2")
	ran := map[string]bool{}
	for _, block := range blocks {
		for line := range strings.Lines(shellLines(block[1])) {
			switch words := strings.Fields(strings.Replace(line, "go run ./cmd/swarm", "swarm", 1)); {
			case len(words) == 0, strings.Join(words, " ") == "go test ./...", strings.Join(words, " ") == "go install ./cmd/swarm":
			case words[0] == "cd":
				t.Chdir(words[1])
			case words[0] == "swarm":
				stdout, stderr, code := swarm(t, words[1:]...)
				if ran[words[1]] = true; code != 0 || !strings.Contains(stdout, "disable") {
					t.Errorf("%sexit %d, and want a link disabled in\n%s%s", line, code, stdout, stderr)
				}
			default:
				t.Errorf("this test cannot run %q", line)
			}
		}
	}
	if !ran["demo"] || !ran["rank"] || !ran["replay"] {
		t.Errorf("the README shows only %v", ran)
	}
}

func TestTheManualAndTheHelpShowOnlyCommandsAndFlagsThatExist(t *testing.T) {
	texts := map[string]string{}
	walk(newRoot(io.Discard), func(cmd *cobra.Command) { texts["the help of "+cmd.CommandPath()] = shellLines(cmd.Example) })
	pages, _ := filepath.Glob("../../docs/*.md") // The pattern is well formed.
	for _, page := range append(pages, "../../README.md", "../../CONTRIBUTING.md") {
		text := readPage(t, page)
		texts[page] = strings.Join(regexp.MustCompile("`swarm [^`\n]*`").FindAllString(text, -1), "\n") + "\n"
		for _, block := range shellBlock.FindAllStringSubmatch(text, -1) {
			texts[page] += shellLines(block[1])
		}
	}
	checked := 0
	for place, text := range texts {
		for _, found := range invocation.FindAllStringSubmatch(text, -1) {
			checked++
			if problem := unknownPart(strings.Fields(found[1])); problem != "" {
				t.Errorf("%s: swarm %s: there is no %s", place, found[1], problem)
			}
		}
	}
	if checked < 50 {
		t.Errorf("found only %d commands", checked)
	}
}

func unknownPart(args []string) string {
	cmd, rest, err := newRoot(io.Discard).Find(args)
	if err != nil || cmd.HasSubCommands() && len(rest) > 0 && !strings.HasPrefix(rest[0], "-") {
		return "such command"
	}
	for _, word := range rest {
		name, _, _ := strings.Cut(word, "=")
		if flag, isFlag := strings.CutPrefix(name, "--"); isFlag && flag != "help" && cmd.Flag(flag) == nil {
			return name
		}
	}
	return ""
}
