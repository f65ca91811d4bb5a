package plaintext_test

import (
	"bytes"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
)

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	const want = "delay: 5µs\nsite: Zürich – €\n"
	for _, enc := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
			saved, err := enc.NewEncoder().String(strings.ReplaceAll(want, "\n", lineEnd))
			if err != nil {
				t.Fatal(err)
			}
			if got, err := plaintext.From([]byte(saved)); string(got) != want || err != nil {
				t.Errorf("%v with %q: got %q, %v", enc, lineEnd, got, err)
			}
		}
	}
}

func TestAGuessedCodePageIsReportedOnceWithItsLine(t *testing.T) {
	var log bytes.Buffer
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(&log, nil)))
	text := strings.Repeat("leaf,spine\r\n", 1000) + "Москва\r\nМосква\r\n"
	for enc, warnings := range map[encoding.Encoding]int{unicode.UTF8: 0, charmap.Windows1251: 1, charmap.KOI8R: 1} {
		log.Reset()
		if _, err := io.ReadAll(plaintext.NewReader("cables.csv", transform.NewReader(strings.NewReader(text), enc.NewEncoder()))); err != nil {
			t.Fatal(err)
		}
		if got := log.String(); strings.Count(got, "\n") != warnings || strings.Count(got, "file=cables.csv line=1001") != warnings {
			t.Errorf("%v: want %d warnings, got %q", enc, warnings, got)
		}
	}
}

func TestReadFileRefusesWhatIsNotTextOrTooLarge(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	if err := os.WriteFile(path, []byte("PK\x03\x04\x00"), 0o600); err != nil {
		t.Fatal(err)
	}
	for size, want := range map[int64]string{5: "not a text file", 1 << 30: "larger than the limit"} {
		if err := os.Truncate(path, size); err != nil {
			t.Fatal(err)
		}
		if _, err := plaintext.ReadFile(path); err == nil || !strings.Contains(err.Error(), path+": "+want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func FuzzTextIsTheSameWholeAndByteByByte(f *testing.F) {
	f.Add([]byte("\xef\xbb\xbfa\r\n\xe9\xc3\xa9\r\x1a"))
	f.Add([]byte("\xff\xfea\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		whole, err := plaintext.From(data)
		streamed, streamErr := io.ReadAll(plaintext.NewReader("fuzzed", iotest.OneByteReader(bytes.NewReader(data))))
		if (err == nil) != (streamErr == nil) || err == nil && (!bytes.Equal(whole, streamed) || !utf8.Valid(whole)) {
			t.Errorf("whole %q, %v; streamed %q, %v", whole, err, streamed, streamErr)
		}
	})
}
