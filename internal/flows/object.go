package flows

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/swarm-rank/swarm/internal/records"
)

// objectReader picks the known columns out of JSON objects. A goflow2 record has some 50 keys, and
// decoding them all would take most of the time of a fit.
type objectReader struct {
	parser
	keys map[string]objectKey
}

type objectKey struct {
	name string
	column
	// rank is the name's place among its column's headers, from 1, or 0 for an unknown key.
	rank int
}

func (o *objectReader) key(name []byte) objectKey {
	const remembered = 1000
	k, seen := o.keys[string(name)]
	if seen {
		return k
	}
	k.name = string(name)
	plain := records.Key(k.name)
	for c, names := range headers {
		if i := slices.IndexFunc(names, func(h string) bool { return records.Key(h) == plain }); i >= 0 {
			k.column, k.rank = column(c), i+1
		}
	}
	if len(o.keys) < remembered && len(name) < remembered {
		o.keys[k.name] = k
	}
	return k
}

func (o *objectReader) fill(r *row, data []byte) error {
	if !bytes.HasPrefix(data, []byte("{")) || !json.Valid(data) {
		return fmt.Errorf("not a JSON object (goflow2 writes those with -format json): %.60q", data)
	}
	var ranks [numColumns]int
	eachMember(data, func(name, value []byte) {
		k := o.key(name)
		if k.rank == 0 || ranks[k.column] != 0 && ranks[k.column] < k.rank || string(value) == "null" {
			return
		}
		ranks[k.column], r.headers[k.column], r.cells[k.column] = k.rank, k.name, string(bytes.Trim(value, `"`))
	})
	if ranks == [numColumns]int{} {
		return errors.New("not a flow record: it has no src_addr, dst_addr or bytes")
	}
	return nil
}

// eachMember visits the top-level names and values of a valid JSON object, as they are written.
func eachMember(object []byte, visit func(name, value []byte)) {
	var name []byte
	depth, start := 0, 1
	for i := 0; i < len(object); i++ {
		switch c := object[i]; {
		case c == '"':
			for i++; object[i] != '"'; i++ {
				if object[i] == '\\' {
					i++
				}
			}
		case c == '{' || c == '[':
			depth++
		case depth > 1 && (c == '}' || c == ']'):
			depth--
		case depth == 1 && c == ':':
			name, start = bytes.TrimSpace(object[start:i]), i+1
		case depth == 1 && (c == ',' || c == '}') && name != nil:
			visit(name[1:len(name)-1], bytes.TrimSpace(object[start:i]))
			start = i + 1
		}
	}
}
