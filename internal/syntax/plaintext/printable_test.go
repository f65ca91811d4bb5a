package plaintext_test

import (
	"testing"

	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
)

func TestPrintableSpellsOutWhatATerminalWouldObey(t *testing.T) {
	for text, want := range map[string]string{
		"tor ü 東京 ±1":     "tor ü 東京 ±1",
		"a\x1b[2Jb\r\n\t": `a\x1b[2Jb\r\n\t`,
		"\u009b\u202e":    `\u009b\u202e`,
		"\x9b":            "\ufffd",
	} {
		if got := plaintext.Printable(text); got != want {
			t.Errorf("Printable(%q) = %q, want %q", text, got, want)
		}
	}
}
