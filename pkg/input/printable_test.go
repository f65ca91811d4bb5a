package input_test

import (
	"testing"

	"github.com/swarm-rank/swarm/pkg/input"
)

func TestPrintableSpellsOutWhatATerminalWouldObey(t *testing.T) {
	for text, want := range map[string]string{
		"tor ü 東京 ±1":     "tor ü 東京 ±1",
		"a\x1b[2Jb\r\n\t": `a\x1b[2Jb\r\n\t`,
		"\u009b\u202e":    `\u009b\u202e`,
		"\x9b":            "\ufffd",
	} {
		if got := input.Printable(text); got != want {
			t.Errorf("Printable(%q) = %q, want %q", text, got, want)
		}
	}
}
