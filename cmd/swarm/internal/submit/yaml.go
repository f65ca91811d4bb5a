package submit

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/schemas"
)

// readDocument reads one message written by hand, so an unknown key is an error.
func (s *Submission) readDocument(ctx context.Context, whole []byte) error {
	if len(bytes.TrimSpace(whole)) == 0 {
		return nil
	}
	if s.isIncidentFile(whole) {
		return s.readIncidentFile(ctx, whole)
	}
	message := s.blank()
	if _, err := document.Decode(s.Name, whole, message); err != nil {
		return err
	}
	return s.add(ctx, s.Name, s.Normaliser.Wrap(message, ingest.Record{}, time.Now()))
}

func (s *Submission) isIncidentFile(whole []byte) bool {
	var keys struct {
		Failures any `json:"failures"`
	}
	if s.Topic != stream.Incidents || !bytes.Contains(whole, []byte("failures")) {
		return false
	}
	_, err := document.DecodeKnown(s.Name, whole, &keys)
	return err == nil && keys.Failures != nil
}

// readIncidentFile opens an incident for each failure of a file that swarm rank reads, named after its kind and place.
func (s *Submission) readIncidentFile(ctx context.Context, whole []byte) error {
	var file struct {
		Failures   []fabric.Failure `json:"failures"`
		InForce    []any            `json:"in_force"`
		Candidates []any            `json:"candidates"`
	}
	if _, err := document.Decode(s.Name, whole, &file); err != nil {
		return err
	}
	if len(file.InForce) > 0 || len(file.Candidates) > 0 {
		return fmt.Errorf("%s: in_force and candidates are for swarm rank; the pipeline tracks what is in force, and takes candidates from its playbook", s.Name)
	}
	for i, failure := range file.Failures {
		incident := &schemas.Incident{ID: fmt.Sprintf("%s-%s", failure.Kind, failure.Place), Status: schemas.Open, Failure: failure}
		if err := s.add(ctx, fmt.Sprintf("%s: failure %d", s.Name, i+1), s.Normaliser.Wrap(incident, ingest.Record{}, time.Now())); err != nil {
			return err
		}
	}
	return nil
}
