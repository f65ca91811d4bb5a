package ingest

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/swarm-rank/swarm/internal/monitor"
	"github.com/swarm-rank/swarm/internal/records"
	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/schemas"
)

const (
	// maxAhead is how far in the future a message may be dated. One dated later would outrank all that follow it.
	maxAhead = 24 * time.Hour
	// maxRawBytes is the largest record that an event carries along. A larger one is rejected as its message's JSON.
	maxRawBytes = 4 << 10
	// maxMessageBytes bounds a report or feedback as JSON, so that its event fits a Kafka record.
	maxMessageBytes = 256 << 10
)

// Record is an input as it arrived.
type Record struct {
	Origin schemas.Origin
	Value  []byte
	// Time is the Kafka record's timestamp, which stands in for a message's own. If zero, the time of normalising does.
	Time time.Time
	// As names the topic whose messages the record is to be read as, if that is not Origin.Topic. Any but
	// swarm.feedback and swarm.traffic means incidents.
	As string
}

// Normalised is what a record turns into.
type Normalised struct {
	Events []schemas.Event
	// Profiles are those that Events name by hash. They must be stored first.
	Profiles []*traffic.Profile
	Rejected []schemas.Rejected
	// Ignored counts alerts that are not about the network.
	Ignored int
}

// Normaliser turns input records into events. Its zero value reads our own messages, as JSON or single-object Avro.
type Normaliser struct {
	Codec *schemas.Codec
	// Fabric is that of messages which name none. If it is empty too, they are rejected.
	Fabric string
	// Locale settles times such as 03/04/2026, which are refused otherwise.
	Locale pipeline.Locale

	monitor *monitor.Reader
}

// NewNormaliser returns one that also reads Alertmanager's, Grafana's and gnmic's records. Alerts must pass its Check.
func NewNormaliser(alerts pipeline.Alerts, locale pipeline.Locale) Normaliser {
	reader := monitor.NewReader(alerts)
	reader.Locale = records.Locale(locale)
	return Normaliser{Fabric: alerts.Fabric, Locale: locale, monitor: reader}
}

// Normalise reads a record and stamps its events with now. What cannot be used is rejected in the result. An error means
// that the schema registry could not be asked, and the record should be tried again.
func (n *Normaliser) Normalise(ctx context.Context, record Record, now time.Time) (Normalised, error) {
	message := blankMessage(cmp.Or(record.As, record.Origin.Topic))
	if _, incident := message.(*schemas.Incident); incident && n.monitor != nil && !schemas.IsAvro(record.Value) {
		if batch, err := n.monitor.Read(record.Value, record.Time); err == nil {
			return n.wrapBatch(batch, record, now), nil
		}
	}
	err := n.decode(ctx, record.Value, message)
	switch {
	case errors.Is(err, schemas.ErrUnavailable):
		return Normalised{}, err
	case err != nil:
		return Normalised{Rejected: []schemas.Rejected{rejection(record, "", err, now)}}, nil
	}
	return n.Wrap(message, record, now), nil
}

func blankMessage(topic string) schemas.Message {
	switch topic {
	case schemas.TopicFeedback:
		return &schemas.Feedback{}
	case schemas.TopicTraffic:
		return &schemas.Traffic{}
	}
	return &schemas.Incident{}
}

// decode also takes JSON whose time is spelt loosely, and a profile whose keys stand beside fabric instead of under profile.
func (n *Normaliser) decode(ctx context.Context, data []byte, message schemas.Message) error {
	err := n.Codec.Decode(ctx, data, message)
	if schemas.IsAvro(data) {
		return err
	}
	if err != nil {
		respelt, timeErr := n.respellTime(data)
		if respelt == nil {
			return cmp.Or(timeErr, err)
		}
		data = respelt
		reflect.ValueOf(message).Elem().SetZero()
		err = schemas.Decode(data, message)
	}
	if t, ok := message.(*schemas.Traffic); ok && err == nil && reflect.ValueOf(t.Profile).IsZero() {
		_, err = document.DecodeKnown("JSON", data, &t.Profile)
	}
	return err
}

// respellTime returns a JSON object with its time in RFC 3339, or nil if it has no time or is no object.
func (n *Normaliser) respellTime(data []byte) ([]byte, error) {
	var fields map[string]json.RawMessage
	if text, err := plaintext.From(data); err != nil || json.Unmarshal(text, &fields) != nil || fields["time"] == nil {
		return nil, nil
	}
	var at time.Time
	var err error
	if text := string(bytes.Trim(fields["time"], `"`)); text != "" && text != "null" {
		at, err = records.Locale(n.Locale).Time(text)
	}
	if err == nil {
		fields["time"], err = at.MarshalJSON()
	}
	if err != nil {
		return nil, fmt.Errorf("time: %w", err)
	}
	return json.Marshal(fields)
}

// Wrap is Normalise for an Incident, Feedback or Traffic that has been decoded from record already. It takes message over.
func (n *Normaliser) Wrap(message schemas.Message, record Record, now time.Time) Normalised {
	var out Normalised
	event := schemas.Event{Time: now.UTC(), Origin: record.Origin}
	if len(record.Value) <= maxRawBytes {
		event.Raw = record.Value
	}
	// complete fills in the fabric and the time of the message, and checks the time.
	complete := func(fabric *string, at *time.Time) error {
		*fabric, *at = cmp.Or(strings.TrimSpace(*fabric), n.Fabric), cmp.Or(at.UTC(), record.Time.UTC(), now.UTC())
		event.Fabric = *fabric
		return checkTime(*at, now)
	}
	var err error
	switch m := message.(type) {
	case *schemas.Incident:
		m.ID, m.Status, m.Kind = strings.TrimSpace(m.ID), lower(m.Status), lower(m.Kind)
		event.Kind, event.Incident = schemas.EventIncident, m
		err = cmp.Or(complete(&m.Fabric, &m.Time), m.Check(), checkSize(m, record))
	case *schemas.Feedback:
		m.Status = lower(m.Status)
		event.Kind, event.Feedback = schemas.EventFeedback, m
		err = cmp.Or(complete(&m.Fabric, &m.Time), m.Check(), checkSize(m, record))
	case *schemas.Traffic:
		if err = cmp.Or(complete(&m.Fabric, &m.Time), m.Check()); err == nil {
			event.Kind, event.Load = schemas.EventLoad, &schemas.Load{Traffic: m.Profile.Hash(), Measured: m.Time}
			out.Profiles = append(out.Profiles, &m.Profile)
		}
	default:
		err = fmt.Errorf("a %T is no input", message)
	}
	if err != nil {
		return Normalised{Rejected: []schemas.Rejected{rejection(record, event.Fabric, err, now)}}
	}
	out.Events = append(out.Events, event)
	return out
}

// wrapBatch wraps each report of a monitoring record. A storm's record is large, so it is rejected at most once.
func (n *Normaliser) wrapBatch(batch monitor.Batch, record Record, now time.Time) Normalised {
	out := Normalised{Ignored: batch.Ignored}
	for _, report := range batch.Incidents {
		part := record
		if len(record.Value) > maxRawBytes {
			part.Value, _ = json.Marshal(report) // The reader makes no number that is not finite.
		}
		wrapped := n.Wrap(&report, part, now)
		out.Events, out.Rejected = append(out.Events, wrapped.Events...), append(out.Rejected, wrapped.Rejected...)
	}
	if reason := errors.Join(batch.Rejected...); reason != nil {
		out.Rejected = append(out.Rejected, rejection(record, "", reason, now))
	}
	return out
}

func lower[S ~string](s S) S { return S(strings.ToLower(strings.TrimSpace(string(s)))) }

func checkTime(at, now time.Time) error {
	switch {
	case at.After(now.Add(maxAhead)):
		return fmt.Errorf("time is %s, over a day in the future: check the sender's clock", at.Format(time.RFC3339))
	case at.Unix() < 0:
		return fmt.Errorf("time is %s, before 1970", at.Format(time.RFC3339))
	}
	return nil
}

func checkSize(message schemas.Message, from Record) error {
	if len(from.Value) <= maxRawBytes && bytes.HasPrefix(from.Value, []byte("{")) { // JSON's numbers are finite
		return nil
	}
	text, err := json.Marshal(message)
	switch {
	case err != nil:
		return errors.New("the message holds a number that is not finite")
	case len(text) > maxMessageBytes:
		return fmt.Errorf("the message is over %d KiB", maxMessageBytes>>10)
	}
	return nil
}

func rejection(record Record, fabric string, reason error, now time.Time) schemas.Rejected {
	return schemas.Rejected{
		Fabric: fmt.Sprintf("%.256s", fabric), Time: now.UTC(), Origin: record.Origin,
		Reason: fmt.Sprintf("%.2000s", strings.ReplaceAll(reason.Error(), "\n", "; ")), Value: record.Value,
	}
}
