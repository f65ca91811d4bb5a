// Package submit turns a file into the records of an input topic. It reads the file as ingest would
// read the records, so a mistake is reported with its line instead of turning up among the rejected.
package submit

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/internal/records"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/schemas"
)

// batchRecords is how many records go to Kafka together.
const batchRecords = 500

// Submission reads one file. Set its first fields and call Read.
type Submission struct {
	// Name is the file's, for errors.
	Name       string
	Topic      stream.Topic
	Normaliser *ingest.Normaliser
	// Write makes records durable.
	Write func(context.Context, ...stream.Record) error
	// OnBad is told of each record that cannot be used. The others are still sent.
	OnBad func(error)

	Sent, Ignored, Bad int
	pending            []stream.Record
}

// Read sends the messages of JSON, JSON Lines, YAML or an Avro container file, gzipped or not.
func (s *Submission) Read(ctx context.Context, file io.Reader) error {
	unzipped, err := records.Gunzip(file)
	if err != nil {
		return fmt.Errorf("%s: %w", s.Name, err)
	}
	raw := bufio.NewReader(unzipped)
	read := s.readText
	if head, _ := raw.Peek(4); schemas.IsContainer(head) {
		read = s.readContainer
	}
	if err := read(ctx, raw); err != nil {
		return errors.Join(err, s.flush(ctx))
	}
	return s.flush(ctx)
}

func (s *Submission) readContainer(ctx context.Context, file io.Reader) error {
	container, err := schemas.OpenContainer(file)
	for n := 1; err == nil && container.Scan(); n++ {
		place, message := fmt.Sprintf("%s: record %d", s.Name, n), s.blank()
		if bad := container.Decode(message); bad != nil {
			s.refuse(place, bad.Error())
		} else if err := s.add(ctx, place, s.Normaliser.Wrap(message, ingest.Record{}, time.Now())); err != nil {
			return err
		}
	}
	if err == nil {
		err = container.Err()
	}
	if err != nil {
		return fmt.Errorf("%s: %w", s.Name, err)
	}
	return nil
}

func (s *Submission) readText(ctx context.Context, file io.Reader) error {
	text := bufio.NewReader(plaintext.NewReader(s.Name, file))
	if !records.LooksLikeJSON(text) {
		whole, err := io.ReadAll(io.LimitReader(text, records.MaxRecordBytes+1))
		if err == nil && len(whole) > records.MaxRecordBytes {
			err = errors.New("too large for one YAML message; use JSON Lines")
		}
		if err != nil {
			return fmt.Errorf("%s: %w", s.Name, err)
		}
		return s.readDocument(ctx, whole)
	}
	values := records.NewJSON(s.Name, text)
	var run sampleRun
	for values.Next() {
		place, value := fmt.Sprintf("%s:%d", s.Name, values.Line()), bytes.Clone(values.Bytes())
		if values.InArray() && string(bytes.Join(bytes.Fields(value), nil)) == "{}" {
			continue // gnmic leaves these in its arrays
		}
		instant := instantOf(value)
		if instant != run.instant || len(run.samples) == batchRecords {
			if err := s.readRun(ctx, &run); err != nil {
				return err
			}
		}
		if instant != "" {
			run = sampleRun{cmp.Or(run.place, place), instant, append(run.samples, value)}
		} else if err := s.readJSON(ctx, place, value); err != nil {
			return err
		}
	}
	return errors.Join(s.readRun(ctx, &run), values.Err())
}

// sampleRun holds gnmic's events of one instant. A port's counters may be spread over them, so they are read together.
type sampleRun struct {
	place, instant string
	samples        [][]byte
}

// instantOf returns the timestamp of a gnmic event, or "" for any other value.
func instantOf(value []byte) string {
	var event struct{ Timestamp, Tags json.RawMessage }
	if json.Unmarshal(value, &event) != nil || event.Tags == nil {
		return ""
	}
	return string(event.Timestamp)
}

func (s *Submission) readRun(ctx context.Context, run *sampleRun) error {
	defer func() { *run = sampleRun{} }()
	if len(run.samples) == 0 {
		return nil
	}
	return s.readJSON(ctx, run.place, fmt.Appendf(nil, "[%s]", bytes.Join(run.samples, []byte(","))))
}

func (s *Submission) readJSON(ctx context.Context, place string, value []byte) error {
	if s.isIncidentFile(value) {
		return s.readIncidentFile(ctx, value)
	}
	out, err := s.Normaliser.Normalise(ctx, ingest.Record{Value: value, As: pipeline.Settings{}.Name(string(s.Topic))}, time.Now())
	if err != nil {
		return err
	}
	return s.add(ctx, place, out)
}

func (s *Submission) blank() schemas.Message {
	switch s.Topic {
	case stream.Feedback:
		return &schemas.Feedback{}
	case stream.Traffic:
		return &schemas.Traffic{}
	}
	return &schemas.Incident{}
}

func (s *Submission) refuse(place, reason string) {
	s.Bad++
	s.OnBad(fmt.Errorf("%s: %s", place, reason))
}

// add queues each message in its completed form, keyed by fabric so that a fabric's stay in order.
func (s *Submission) add(ctx context.Context, place string, out ingest.Normalised) error {
	s.Ignored += out.Ignored
	if len(out.Events)+len(out.Rejected)+out.Ignored == 0 {
		s.Ignored++ // samples that show no change
	}
	for _, rejected := range out.Rejected {
		s.refuse(place, rejected.Reason)
	}
	for i, event := range out.Events {
		var message any = event.Incident
		if event.Feedback != nil {
			message = event.Feedback
		} else if event.Load != nil {
			message = schemas.Traffic{Fabric: event.Fabric, Time: event.Load.Measured, Profile: *out.Profiles[i]}
		}
		value, err := json.Marshal(message)
		if err != nil {
			return fmt.Errorf("%s: %w", place, err)
		}
		s.pending = append(s.pending, stream.Record{Topic: s.Topic, Key: []byte(event.Fabric), Value: value})
	}
	if len(s.pending) < batchRecords {
		return nil
	}
	return s.flush(ctx)
}

func (s *Submission) flush(ctx context.Context) error {
	batch := s.pending
	s.pending = nil
	if err := s.Write(ctx, batch...); err != nil {
		return err
	}
	s.Sent += len(batch)
	return nil
}
