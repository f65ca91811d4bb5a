package manual

import (
	"os"
	"path/filepath"
	"testing"
)

func TestOnlyTheNamedBlockIsReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), "page.md")
	if err := os.WriteFile(path, []byte("a\n<!-- x -->\nold\n<!-- /x -->\nb\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	text := func() (string, error) { return "new\n", nil }
	parts := []Part{{"x", text}, {"y", text}}
	replaced, noBlock, noPart := Run(parts, "x", path), Run(parts, "y", path), Run(parts, "z", path)
	if page, _ := os.ReadFile(path); replaced != nil || noBlock == nil || noPart == nil || string(page) != "a\n<!-- x -->\nnew\n<!-- /x -->\nb\n" {
		t.Errorf("errors %v, %v and %v left %q", replaced, noBlock, noPart, page)
	}
}
