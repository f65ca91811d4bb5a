// Package plaintext turns text as people save it into UTF-8, and makes outside text safe to print.
package plaintext

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// maxFileBytes bounds a file that is read whole. A million servers, listed one by one, take a third of it.
const maxFileBytes = 128 << 20

var (
	errTooLarge = fmt.Errorf("larger than the limit of %d MiB", maxFileBytes>>20)
	errNotText  = errors.New("not a text file: it holds NUL bytes (save a spreadsheet as CSV, and unpack an archive)")
)

// ReadFile returns a file's content as [NewReader] gives it. It refuses files over 128 MiB.
func ReadFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if info, err := f.Stat(); err == nil && info.Size() > maxFileBytes {
		return nil, fmt.Errorf("%s: %w", path, errTooLarge)
	}
	data, err := readText(NewReader(path, f))
	if _, named := errors.AsType[*os.PathError](err); err != nil && !named {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return data, err
}

// From returns a message as [NewReader] would, with no warning. The result may share memory with data.
func From(data []byte) ([]byte, error) {
	if len(data) > maxFileBytes {
		return nil, errTooLarge
	}
	if utf8.Valid(data) && !bytes.Contains(data, []byte(bom)) && !bytes.ContainsAny(data, "\x00\r\x1a") {
		return data, nil
	}
	return readText(newReader(bytes.NewReader(data), func(int) {}))
}

func readText(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxFileBytes+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxFileBytes {
		return nil, errTooLarge
	}
	return data, nil
}

// NewReader streams r as UTF-8 with "\n" line ends and no byte-order mark. It recognises
// UTF-16, with or without a mark, and marked UTF-32. Bytes that are not UTF-8 are read as
// Windows-1252, and since nothing tells that from another code page, the first logs a warning
// with name. Binary content is an error. It reads r's first four bytes before it returns.
func NewReader(name string, r io.Reader) io.Reader {
	return newReader(r, func(line int) { // The file may hold a secret, so none of it is shown.
		slog.Warn("text that is not UTF-8 was read as Windows-1252; if it has another code page, its names are garbled: save it as UTF-8",
			"file", name, "line", line)
	})
}

func newReader(r io.Reader, guessed func(line int)) io.Reader {
	buffered := bufio.NewReader(r)
	head, err := buffered.Peek(4)
	var source io.Reader = buffered
	if err != nil { // Peek has consumed the error, which a decompressor need not repeat.
		source = io.MultiReader(bytes.NewReader(head), failedReader{err})
	}
	if wide := wideDecoder(head); wide != nil {
		source = transform.NewReader(source, wide)
	}
	return transform.NewReader(source, &tidy{guessed: guessed})
}

type failedReader struct{ err error }

func (f failedReader) Read([]byte) (int, error) { return 0, f.err }

func wideDecoder(head []byte) transform.Transformer {
	var h [4]byte
	n := copy(h[:], head)
	switch {
	case n == 4 && (h == [4]byte{0xff, 0xfe, 0, 0} || h == [4]byte{0, 0, 0xfe, 0xff}):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder()
	case h[0] == 0xff && h[1] == 0xfe, n == 4 && h[0] != 0 && h[1] == 0 && h[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder()
	case h[0] == 0xfe && h[1] == 0xff, n == 4 && h[0] == 0 && h[1] != 0 && h[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder()
	}
	return nil
}

const (
	bom = "\ufeff"
	// dosEnd is the end-of-file mark that some DOS tools append.
	dosEnd = 0x1a
)

// tidy makes UTF-8 of a mix of UTF-8 and Windows-1252. It drops byte-order marks anywhere,
// since joined files have them in the middle.
type tidy struct {
	transform.NopResetter
	lines   int            // that have ended
	guessed func(line int) // told of the first byte that is not UTF-8, and then nil
}

// legacy decodes a byte that is not UTF-8. It follows out, which Transform has yet to count.
func (t *tidy) legacy(c byte, out []byte) rune {
	if t.guessed != nil {
		t.guessed(1 + t.lines + bytes.Count(out, []byte("\n")))
		t.guessed = nil
	}
	return charmap.Windows1252.DecodeByte(c)
}

func (t *tidy) Transform(dst, src []byte, atEOF bool) (nDst, nSrc int, err error) {
	defer func() { t.lines += bytes.Count(dst[:nDst], []byte("\n")) }()
	for nSrc < len(src) {
		if nDst+utf8.UTFMax > len(dst) {
			return nDst, nSrc, transform.ErrShortDst
		}
		c, rest := src[nSrc], src[nSrc:]
		size := 1
		switch {
		case c >= ' ' && c < utf8.RuneSelf:
			dst[nDst] = c
			nDst++
		case c == 0:
			return nDst, nSrc, errNotText
		case !atEOF && (!utf8.FullRune(rest) || c == '\r' && len(rest) == 1):
			return nDst, nSrc, transform.ErrShortSrc
		case c == '\r':
			if len(rest) == 1 || rest[1] != '\n' {
				dst[nDst] = '\n'
				nDst++
			}
		case c != dosEnd:
			var r rune
			if r, size = utf8.DecodeRune(rest); r == utf8.RuneError && size == 1 {
				r = t.legacy(c, dst[:nDst])
			}
			if r != '\ufeff' {
				nDst += utf8.EncodeRune(dst[nDst:], r)
			}
		}
		nSrc += size
	}
	return nDst, nSrc, nil
}
