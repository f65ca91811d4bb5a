package avro

import (
	"bufio"
	"bytes"
	"compress/flate"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/golang/snappy"
	"github.com/klauspost/compress/zstd"
)

// ContainerMagic starts every object container file.
const ContainerMagic = "Obj\x01"

const (
	maxBlockBytes = 64 << 20 // before and after decompression
	maxHeaderKeys = 256
	syncBytes     = 16
)

var errBlockSize = fmt.Errorf("a block is over %d MiB", maxBlockBytes>>20)

// Container reads an object container file a block at a time. goavro's own reader trusts every length in the file.
type Container struct {
	Schema *Schema // the writer's

	in    *bufio.Reader
	codec string
	sync  [syncBytes]byte
	block *scanner
	left  int64 // records in block
}

// OpenContainer reads the file's header.
func OpenContainer(r io.Reader) (*Container, error) {
	c := &Container{in: bufio.NewReader(r)}
	if magic, _ := c.in.Peek(len(ContainerMagic)); string(magic) != ContainerMagic {
		return nil, errors.New("not an Avro container file")
	}
	_, _ = c.in.Discard(len(ContainerMagic))
	meta, err := c.metadata()
	if err == nil {
		_, err = io.ReadFull(c.in, c.sync[:])
	}
	if err == nil {
		c.codec = meta["avro.codec"]
		c.Schema, err = Parse(meta["avro.schema"])
	}
	if err != nil {
		return nil, fmt.Errorf("Avro container header: %w", cutShort(err)) //nolint:staticcheck // Avro is a name
	}
	return c, nil
}

// cutShort keeps an end of file in mid-structure from passing for the proper end.
func cutShort(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the file is cut short")
	}
	return err
}

func (c *Container) metadata() (map[string]string, error) {
	meta, keys := map[string]string{}, 0
	for {
		count, err := binary.ReadVarint(c.in)
		if err != nil || count == 0 {
			return meta, err
		}
		if count < 0 {
			count = -count
			if _, err := binary.ReadVarint(c.in); err != nil {
				return nil, err
			}
		}
		for ; count != 0; count-- {
			if keys++; keys > maxHeaderKeys {
				return nil, fmt.Errorf("over %d keys", maxHeaderKeys)
			}
			key, err := c.sized(1 << 10)
			if err != nil {
				return nil, err
			}
			value, err := c.sized(maxSchemaBytes)
			if err != nil {
				return nil, err
			}
			if bytes.HasPrefix(key, []byte("avro.")) {
				meta[string(key)] = string(value)
			}
		}
	}
}

// sized reads a length and that many bytes, allocating only as they arrive.
func (c *Container) sized(limit int64) ([]byte, error) {
	size, err := binary.ReadVarint(c.in)
	if err != nil {
		return nil, err
	}
	if size < 0 || size > limit {
		return nil, fmt.Errorf("a length of %d bytes is outside 0 to %d", size, limit)
	}
	var data bytes.Buffer
	_, err = io.CopyN(&data, c.in, size)
	return data.Bytes(), err
}

// Next returns the next record's bytes, or io.EOF after the last. The file cannot be read past any other error.
func (c *Container) Next() ([]byte, error) {
	for c.left == 0 {
		if c.block != nil && len(c.block.rest) > 0 {
			return nil, errors.New("a block holds more than its count of records")
		}
		if _, err := c.in.Peek(1); err != nil {
			return nil, err
		}
		if err := c.nextBlock(); err != nil {
			return nil, cutShort(err)
		}
	}
	c.left--
	start := c.block.rest
	if err := c.block.value(c.Schema.root, 0); err != nil {
		return nil, err
	}
	return start[:len(start)-len(c.block.rest)], nil
}

func (c *Container) nextBlock() error {
	count, err := binary.ReadVarint(c.in)
	if err != nil {
		return err
	}
	data, err := c.sized(maxBlockBytes)
	if err != nil {
		return err
	}
	var sync [syncBytes]byte
	if _, err := io.ReadFull(c.in, sync[:]); err != nil {
		return err
	}
	if sync != c.sync || count < 0 {
		return errors.New("a block is damaged: its count or sync marker is wrong")
	}
	if data, err = expand(c.codec, data); err != nil {
		return err
	}
	c.block, c.left = newScanner(data), count
	return nil
}

func expand(codec string, data []byte) ([]byte, error) {
	switch codec {
	case "", "null":
		return data, nil
	case "deflate":
		return readBlock(flate.NewReader(bytes.NewReader(data)))
	case "zstandard":
		r, err := zstd.NewReader(bytes.NewReader(data), zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(maxBlockBytes))
		if err != nil {
			return nil, err
		}
		defer r.Close()
		return readBlock(r)
	case "snappy":
		return expandSnappy(data)
	}
	return nil, fmt.Errorf("the codec %.40q is not null, deflate, snappy or zstandard", codec)
}

func readBlock(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxBlockBytes+1))
	if len(data) > maxBlockBytes {
		return nil, errBlockSize
	}
	return data, err
}

func expandSnappy(data []byte) ([]byte, error) {
	body := data[:max(0, len(data)-crc32.Size)]
	if size, err := snappy.DecodedLen(body); err == nil && size > maxBlockBytes {
		return nil, errBlockSize
	}
	plain, err := snappy.Decode(nil, body)
	if err == nil && crc32.ChecksumIEEE(plain) != binary.BigEndian.Uint32(data[len(body):]) {
		return nil, errors.New("a block fails its checksum")
	}
	return plain, err
}
