// Package monitor turns the records of Alertmanager, Grafana and gnmic into incident reports.
// It leaves device and port names as monitoring spells them, for the fabric to resolve.
package monitor

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/swarm-rank/swarm/internal/records"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/schemas"
)

// maxPorts bounds the gnmic ports that a Reader remembers, at under 1 KB each. The least recently heard goes first.
const maxPorts = 1_000_000

// ErrUnknown says that a record comes from none of the monitoring systems.
var ErrUnknown = errors.New("not an Alertmanager, Grafana or gnmic record")

// Batch is what one record held.
type Batch struct {
	// Incidents have no Fabric if neither the record nor the config names one.
	Incidents []schemas.Incident
	// Ignored counts the alerts and events that are not about a fabric's links or switches.
	Ignored int
	// Rejected has an error for each that is, and cannot be used.
	Rejected []error
}

// Reader reads monitoring's records. Since gnmic sends samples rather than changes, it remembers
// each port's last ones; a new Reader needs one more sample to catch up. It is safe for concurrent use.
type Reader struct {
	// Locale settles ambiguous times. Set it before the first Read.
	Locale records.Locale

	config pipeline.Alerts
	mu     sync.Mutex
	ports  *simplelru.LRU[portKey, *portState]
}

// NewReader takes a config that has passed Check.
func NewReader(config pipeline.Alerts) *Reader {
	ports, _ := simplelru.NewLRU[portKey, *portState](maxPorts, nil) // It fails only for a size below 1.
	return &Reader{config: config, ports: ports}
}

// record has the keys of every kind of record, an alert's being the same alone and in an envelope.
type record struct {
	Alerts          []json.RawMessage `json:"alerts"`
	TruncatedAlerts scalar            `json:"truncatedAlerts"`
	Status          scalar            `json:"status"`
	Labels          fields            `json:"labels"`
	Annotations     fields            `json:"annotations"`
	StartsAt        scalar            `json:"startsAt"`
	EndsAt          scalar            `json:"endsAt"`

	Values    fields `json:"values"`
	Tags      fields `json:"tags"`
	Timestamp scalar `json:"timestamp"`

	// These only tell what a record is.
	ID          json.RawMessage `json:"id"`
	Deletes     json.RawMessage `json:"deletes"`
	Updates     json.RawMessage `json:"updates"`
	EvalMatches json.RawMessage `json:"evalMatches"`
}

// scalar is a JSON string's content, or any other value's text. Null is empty.
type scalar string

func (s *scalar) UnmarshalJSON(data []byte) error {
	text := string(data)
	if data[0] == '"' || text == "null" {
		text = ""
		if err := json.Unmarshal(data, &text); err != nil {
			return err
		}
	}
	*s = scalar(strings.TrimSpace(text))
	return nil
}

// fields is an object of labels, tags or values.
type fields map[string]string

func (f *fields) UnmarshalJSON(data []byte) error {
	var raw map[string]scalar
	if err := json.Unmarshal(data, &raw); err != nil || raw == nil {
		return err
	}
	*f = make(fields, len(raw))
	for name, value := range raw {
		(*f)[name] = string(value)
	}
	return nil
}

// first returns the first of names that has a value, and that value.
func (f fields) first(names []string) (name, value string) {
	for _, name := range names {
		if f[name] != "" {
			return name, f[name]
		}
	}
	return "", ""
}

func (f fields) value(names []string) string {
	_, value := f.first(names)
	return value
}

// foreign reports whether the record is monitoring's. An incident message may carry any extra keys, but it has an id.
func (r *record) foreign() bool {
	return r.Alerts != nil || r.ID == nil &&
		(r.Labels != nil || r.Values != nil || r.Tags != nil || r.Deletes != nil || r.Updates != nil || r.EvalMatches != nil)
}

// mayBeForeign looks for the keys that foreign needs, which spares swarm's own messages a second parse.
func mayBeForeign(text []byte) bool {
	text = bytes.ToLower(text)
	keys := []string{`alerts"`, `labels"`, `values"`, `tags"`, `deletes"`, `updates"`, `evalmatches"`, `\u`}
	return slices.ContainsFunc(keys, func(key string) bool { return bytes.Contains(text, []byte(key)) })
}

// Read turns one record, a JSON object or an array of them, into reports. Its only error is
// [ErrUnknown]. The reports carry the time received, since that is how fresh they are; if that is
// zero, as in an old log, they carry the record's own time. Reading a record again gives its reports again.
func (r *Reader) Read(data []byte, received time.Time) (Batch, error) {
	text, err := plaintext.From(data)
	if err != nil || !mayBeForeign(text) {
		return Batch{}, ErrUnknown
	}
	items := []json.RawMessage{text}
	if bytes.HasPrefix(bytes.TrimSpace(text), []byte("[")) && json.Unmarshal(text, &items) != nil {
		return Batch{}, ErrUnknown
	}
	var b Batch
	var samples []sample
	known := false
	for _, item := range items {
		var rec record
		err := json.Unmarshal(item, &rec)
		switch known = known || rec.foreign(); {
		case err == nil && rec.foreign():
			samples = r.readRecord(&b, samples, &rec, received)
		case isEmptyObject(item): // gnmic's processors leave these.
			b.Ignored++
		default:
			b.Rejected = append(b.Rejected, cmp.Or(err, ErrUnknown))
		}
	}
	if !known {
		return Batch{}, ErrUnknown
	}
	r.track(&b, samples, received)
	return b, nil
}

func (r *Reader) readRecord(b *Batch, samples []sample, rec *record, received time.Time) []sample {
	switch {
	case rec.Alerts != nil:
		r.readEnvelope(b, rec, received)
	case rec.Labels != nil:
		r.readAlert(b, rec, "", received)
	case rec.EvalMatches != nil:
		b.Rejected = append(b.Rejected, errors.New("this is Grafana's legacy alerting: use a webhook contact point of Grafana Alerting"))
	case rec.Updates != nil:
		b.Rejected = append(b.Rejected, errors.New("this is gnmic's json format: set format: event on its output"))
	default:
		s, err := r.readEvent(rec, received)
		if err != nil {
			b.Rejected = append(b.Rejected, fmt.Errorf("gnmic event: %w", err))
		} else if s != nil {
			return append(samples, *s)
		} else {
			b.Ignored++
		}
	}
	return samples
}

// time reads a record's time. Alertmanager's "never", in the year 1, and an absent time are both zero.
func (r *Reader) time(text scalar) (time.Time, error) {
	if text == "" || text == "0" || strings.HasPrefix(string(text), "0001-") {
		return time.Time{}, nil
	}
	return r.Locale.Time(string(text))
}
