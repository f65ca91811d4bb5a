package schemas

import (
	"bytes"
	"errors"
	"io"

	"github.com/swarm-rank/swarm/schemas/internal/avro"
)

// IsContainer reports whether a file that starts with head is an Avro object container file.
func IsContainer(head []byte) bool { return bytes.HasPrefix(head, []byte(avro.ContainerMagic)) }

// Container reads the records of an Avro object container file, with the schema in its header, in bounded memory.
// Blocks may be uncompressed, deflate, snappy or zstandard, and up to 64 MiB.
type Container struct {
	file   *avro.Container
	record []byte
	err    error
}

// OpenContainer reads the file's header.
func OpenContainer(r io.Reader) (*Container, error) {
	file, err := avro.OpenContainer(r)
	if err != nil {
		return nil, err
	}
	return &Container{file: file}, nil
}

// RecordName returns the name of the writer's record without its namespace, such as Incident or Event.
func (c *Container) RecordName() string { return c.file.Schema.Name() }

// Scan moves to the next record. It returns false at the end of the file, or where the file is damaged: see Err.
func (c *Container) Scan() bool {
	if c.err == nil {
		c.record, c.err = c.file.Next()
	}
	return c.err == nil
}

// Decode reads the current record into m, which should be zero. Its error concerns that record alone.
func (c *Container) Decode(m Message) error { return decodeAvro(c.file.Schema, c.record, m) }

// Err returns what stopped Scan, or nil at the end of a whole file.
func (c *Container) Err() error {
	if errors.Is(c.err, io.EOF) {
		return nil
	}
	return c.err
}
