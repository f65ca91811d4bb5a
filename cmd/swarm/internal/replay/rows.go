package replay

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/internal/records"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/schemas"
)

// keys are those that tell what a JSON row is.
type keys struct {
	ID, Fabric, Time, Status, Kind json.RawMessage
	Topology, Traffic, Profile     json.RawMessage
	Desired                        json.RawMessage
	Flows                          json.RawMessage `json:"flows_per_second"`
}

var eventKinds = []schemas.EventKind{
	schemas.EventIncident, schemas.EventFeedback, schemas.EventLoad, schemas.EventProposal, schemas.EventSettings,
	schemas.EventPause, schemas.EventResume, schemas.EventApprove, schemas.EventTimer,
}

// unquoted is a JSON string's content, or any other value's text.
func unquoted(value json.RawMessage) string {
	var text string
	if json.Unmarshal(value, &text) != nil {
		return string(value)
	}
	return strings.TrimSpace(text)
}

// addJSON adds a row of any kind. It may name files if it comes from one, which is then at path.
func (l *Log) addJSON(ctx context.Context, record ingest.Record, path string) error {
	var row keys
	_ = json.Unmarshal(record.Value, &row) // The normaliser says what is wrong with it.
	switch status := schemas.Outcome(strings.ToLower(unquoted(row.Status))); {
	case status == schemas.Observed || status == schemas.Applied || status == schemas.Failed:
		record.As = schemas.TopicFeedback
	case row.Desired != nil && status == "":
		return l.decodeAndAdd(ctx, record, &schemas.Action{})
	case row.ID != nil || status != "":
	case row.Topology != nil || row.Traffic != nil:
		return l.addChange(record, change{unquoted(row.Fabric), unquoted(row.Time), row.Topology, row.Traffic}, path)
	case row.Profile != nil || row.Flows != nil:
		record.As = schemas.TopicTraffic
	case slices.Contains(eventKinds, schemas.EventKind(unquoted(row.Kind))):
		return l.decodeAndAdd(ctx, record, &schemas.Event{})
	}
	return l.normalise(ctx, record)
}

func (l *Log) normalise(ctx context.Context, record ingest.Record) error {
	out, err := l.scene.Normaliser.Normalise(ctx, record, undated)
	if err != nil {
		return err
	}
	return l.addNormalised(out)
}

func (l *Log) decodeAndAdd(ctx context.Context, record ingest.Record, message schemas.Message) error {
	switch err := l.scene.Normaliser.Codec.Decode(ctx, record.Value, message); {
	case errors.Is(err, schemas.ErrUnavailable):
		return err
	case err != nil:
		l.refuse(record.Origin, err.Error())
		return nil
	}
	return l.addDecoded(record, message)
}

// change is a row that loads a topology, a traffic profile or both. Each is a JSON object or the name of a file.
type change struct {
	fabric, time      string
	topology, traffic json.RawMessage
}

func (l *Log) addChange(record ingest.Record, c change, path string) error {
	at, timeErr := l.timeOf(c.time, record)
	topo, topoErr := loadValue("topology", c.topology, path, fabric.Load, fabric.Parse)
	profile, trafficErr := loadValue("traffic", c.traffic, path, traffic.Load, traffic.Parse)
	if topo != nil && l.scene.Only == "" {
		c.fabric = cmp.Or(c.fabric, topo.Name())
	}
	event := schemas.Event{Fabric: cmp.Or(c.fabric, l.scene.Normaliser.Fabric), Time: at, Kind: schemas.EventLoad, Load: &schemas.Load{}, Origin: record.Origin}
	err := cmp.Or(timeErr, topoErr, trafficErr, event.Check())
	if err == nil && event.Fabric == "" {
		err = errors.New("fabric is missing")
	}
	if err != nil {
		l.refuse(record.Origin, err.Error())
		return nil
	}
	if *event.Load, err = l.shelf.put(topo, profile); err != nil {
		return err
	}
	return l.addMessage(event)
}

// timeOf reads a row's time, or takes its record's.
func (l *Log) timeOf(text string, record ingest.Record) (time.Time, error) {
	if text == "" {
		return cmp.Or(record.Time, undated), nil
	}
	at, err := records.Locale(l.scene.Normaliser.Locale).Time(text)
	if err != nil {
		return at, fmt.Errorf("time: %w", err)
	}
	return at, nil
}

func loadValue[T any](key string, value json.RawMessage, path string, load func(string) (*T, error), parse func(string, []byte) (*T, error)) (*T, error) {
	switch name := unquoted(value); {
	case name == "":
		return nil, nil
	case bytes.HasPrefix(value, []byte("{")):
		return parse(key, value)
	case path == "":
		return nil, fmt.Errorf("%s must be an object here: only the rows of a file may name files", key)
	case !filepath.IsLocal(name):
		return nil, fmt.Errorf("%s is %q: it must name a file in the log's folder or below", key, name)
	default:
		return load(filepath.Join(filepath.Dir(path), name))
	}
}
