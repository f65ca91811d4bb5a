// Package records streams logs and exports in bounded memory: gzipped or not, as JSON values
// or as the rows of a table, with the numbers and times that such files hold.
package records

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
)

const (
	// MaxRecordBytes bounds one JSON value or one row.
	MaxRecordBytes = 8 << 20
	// A gzip stream may grow to maxInflation times its size, plus freeInflation bytes.
	// Logs shrink 10 to 100 times; a bomb shrinks about 1000 times.
	maxInflation  = 400
	freeInflation = 4 << 20
)

var errRecordTooLarge = fmt.Errorf("one record is larger than the limit of %d MiB", MaxRecordBytes>>20)

// Unpack returns r as UTF-8 text with "\n" line ends, whatever its encoding, and gunzipped if need be.
// Its error starts with name.
func Unpack(name string, r io.Reader) (io.Reader, error) {
	raw, err := Gunzip(r)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return plaintext.NewReader(name, raw), nil
}

// Gunzip returns r's bytes, gunzipped if need be.
func Gunzip(r io.Reader) (io.Reader, error) {
	packed := &counter{r: r}
	buffered := bufio.NewReader(packed)
	head, err := buffered.Peek(2)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if !bytes.Equal(head, []byte{0x1f, 0x8b}) {
		return buffered, nil
	}
	unzipped, err := gzip.NewReader(buffered)
	if err != nil {
		return nil, fmt.Errorf("damaged gzip data: %w", err)
	}
	return &inflater{packed: packed, unpacked: counter{r: unzipped}}, nil
}

type counter struct {
	r io.Reader
	n int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.n += int64(n)
	return n, err
}

type inflater struct {
	packed   *counter
	unpacked counter
}

func (f *inflater) Read(p []byte) (int, error) {
	if f.unpacked.n > freeInflation+maxInflation*f.packed.n {
		return 0, fmt.Errorf("gzip data grows past the limit of %d times its size; if it is genuine, unpack it first", maxInflation)
	}
	n, err := f.unpacked.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("damaged or cut-off gzip data: %w", err)
	}
	return n, err
}

// Key reduces a header or field name to its lower-case letters and digits, so that
// "Src Addr", "src_addr" and "SrcAddr" are one name.
func Key(name string) string {
	key := make([]byte, 0, len(name))
	for _, c := range []byte(name) {
		switch {
		case 'A' <= c && c <= 'Z':
			key = append(key, c+'a'-'A')
		case 'a' <= c && c <= 'z', '0' <= c && c <= '9', c == '%':
			key = append(key, c)
		}
	}
	return string(key)
}
