package monitor

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/swarm-rank/swarm/internal/records"
)

// chunkBytes keeps a record well under a broker's default limit of 1 MiB.
const chunkBytes = 256 << 10

// split cuts a request's body, in any form that [records.JSON] reads, into values for Kafka records.
// Messages stay as they are. A large envelope becomes several, and runs of gnmic's events become arrays,
// since those of one instant belong together. Invalid JSON is an error that starts with name and the line.
func split(name string, text io.Reader) (values [][]byte, err error) {
	var events []json.RawMessage
	j := records.NewJSON(name, text)
	for j.Next() {
		data := bytes.Clone(j.Bytes())
		if !json.Valid(data) || data[0] != '{' {
			return nil, j.Locate(fmt.Errorf("not a JSON object: %.60q", data))
		}
		var rec record
		readable := json.Unmarshal(data, &rec) == nil
		isEvent := rec.foreign() && rec.Alerts == nil && rec.Labels == nil
		if readable && (isEvent || isEmptyObject(data) && (events != nil || j.InArray())) {
			events = append(events, data)
			continue
		}
		values, events = append(values, chunks("[", events, "]")...), nil
		if readable && len(data) > chunkBytes && len(rec.Alerts) > 0 {
			values = append(values, splitEnvelope(&rec)...)
		} else {
			values = append(values, data)
		}
	}
	return append(values, chunks("[", events, "]")...), j.Err()
}

func isEmptyObject(data []byte) bool {
	return len(data) < 64 && string(bytes.Join(bytes.Fields(data), nil)) == "{}"
}

// splitEnvelope keeps what the reader uses of the envelope itself.
func splitEnvelope(envelope *record) [][]byte {
	head, _ := json.Marshal(map[string]scalar{"status": envelope.Status, "truncatedAlerts": envelope.TruncatedAlerts}) // Strings always marshal.
	return chunks(string(head[:len(head)-1])+`,"alerts":[`, envelope.Alerts, "]}")
}

// chunks lists the items between open and end, in as few values as stay near chunkBytes.
func chunks(open string, items []json.RawMessage, end string) (values [][]byte) {
	for len(items) > 0 {
		value := slices.Concat([]byte(open), items[0])
		for items = items[1:]; len(items) > 0 && len(value)+len(items[0]) < chunkBytes; items = items[1:] {
			value = append(append(value, ','), items[0]...)
		}
		values = append(values, append(value, end...))
	}
	return values
}
