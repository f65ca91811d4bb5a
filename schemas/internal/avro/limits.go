package avro

import (
	"encoding/binary"
	"errors"
	"fmt"
)

const maxDepth = 32

var errTruncated = errors.New("a length or value runs past the end of the record")

// scanner walks a datum without allocating. goavro sizes a list by the count that the bytes claim, so nothing reaches
// it that the scanner has not found to be really there.
type scanner struct {
	rest   []byte
	budget int // values left; it bounds lists of values that take no bytes
}

func newScanner(data []byte) *scanner { return &scanner{rest: data, budget: 4*len(data) + 1024} }

func (s *scanner) long() (int64, error) {
	x, n := binary.Varint(s.rest)
	if n <= 0 {
		return 0, errTruncated
	}
	s.rest = s.rest[n:]
	return x, nil
}

func (s *scanner) skip(n int64) error {
	if n < 0 || n > int64(len(s.rest)) {
		return errTruncated
	}
	s.rest = s.rest[n:]
	return nil
}

func (s *scanner) bytes() error {
	n, err := s.long()
	if err != nil {
		return err
	}
	return s.skip(n)
}

func (s *scanner) value(n *node, depth int) error {
	if s.budget--; s.budget < 0 {
		return errors.New("the record claims more values than its bytes can hold")
	}
	if depth > maxDepth {
		return fmt.Errorf("the record nests deeper than %d levels", maxDepth)
	}
	switch n.kind {
	case "boolean":
		return s.skip(1)
	case "float":
		return s.skip(4)
	case "double":
		return s.skip(8)
	case "fixed":
		return s.skip(int64(n.size))
	case "int", "long", "enum":
		_, err := s.long()
		return err
	case "string", "bytes":
		return s.bytes()
	case "array", "map":
		return s.blocks(n, depth)
	case "union":
		branch, err := s.long()
		if err != nil {
			return err
		}
		if branch < 0 || branch >= int64(len(n.children)) {
			return fmt.Errorf("a union has no branch %d", branch)
		}
		return s.value(n.children[branch], depth+1)
	}
	for _, field := range n.children {
		if err := s.value(field, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func (s *scanner) blocks(n *node, depth int) error {
	for {
		count, err := s.long()
		if err != nil || count == 0 {
			return err
		}
		if count < 0 { // the block's size in bytes follows
			count = -count
			_, err = s.long()
		}
		for ; err == nil && count != 0; count-- {
			if n.kind == "map" {
				err = s.bytes()
			}
			if err == nil {
				err = s.value(n.children[0], depth+1)
			}
		}
		if err != nil {
			return err
		}
	}
}
