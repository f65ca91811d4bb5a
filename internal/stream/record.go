package stream

import (
	"time"

	"github.com/segmentio/kafka-go"
)

// Record is one Kafka record. Partition, Offset and Time are set by reading and ignored by writing.
type Record struct {
	Topic      Topic
	Key, Value []byte
	Headers    Headers

	Partition int
	Offset    int64
	Time      time.Time
}

// Size is the number of bytes that count against a topic's limit.
func (r Record) Size() int {
	const framing = 24
	size := framing + len(r.Key) + len(r.Value)
	for _, header := range r.Headers {
		size += framing + len(header.Key) + len(header.Value)
	}
	return size
}

// Headers are a record's headers. A pointer to them carries trace context for OpenTelemetry.
type Headers []kafka.Header

// Get returns the value of a header, or "".
func (h Headers) Get(key string) string {
	for _, header := range h {
		if header.Key == key {
			return string(header.Value)
		}
	}
	return ""
}

// Set replaces or adds a header, without touching copies of the record.
func (h *Headers) Set(key, value string) {
	updated := make(Headers, 0, len(*h)+1)
	for _, header := range *h {
		if header.Key != key {
			updated = append(updated, header)
		}
	}
	*h = append(updated, kafka.Header{Key: key, Value: []byte(value)})
}

// Keys lists the headers' names.
func (h Headers) Keys() []string {
	keys := make([]string, len(h))
	for i, header := range h {
		keys[i] = header.Key
	}
	return keys
}
