// Package replay plays an old log through the production cores on event time, beside other policies, and scores them all.
//
// A Log reads rows into a sorted file of events. Run gives each policy its own in-memory pipeline, cuts time into
// spans in which nothing changes, and ranks the policies' sets of mitigations against each other in each span.
// Memory does not grow with the log.
package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/traffic"
	"github.com/swarm-rank/swarm/schemas"
)

// maxKept bounds the bad rows, and the decisions that were not reproduced, in a Summary.
const maxKept = 1000

// undated is the time of normalising, and so that of a message with none of its own.
var undated = time.Date(8000, 1, 1, 0, 0, 0, 0, time.UTC)

// Scene is what a log does not say itself.
type Scene struct {
	// Topology and Traffic are the fabric as the log begins. They may be nil if the log has its own.
	Topology *fabric.Topology
	Traffic  *traffic.Profile
	// Only, if set, leaves out the rows of every other fabric.
	Only       string
	Normaliser ingest.Normaliser
	// OnBad, if set, is told of each row that cannot be used.
	OnBad func(BadRow)
}

// Log is the rows of one or more sources. Read them all, call Check, and then Run it. Close removes its temporary files.
type Log struct {
	scene  Scene
	folder string
	spool  *spool
	shelf  *shelf

	// ownEvents says that the rows are those of swarm.events, and observed that some say what operators did.
	ownEvents, observed bool
	topologies, traffic map[string]bool      // the fabrics that rows give one
	newest              map[string]time.Time // by fabric, of own events
	first, last         time.Time

	sources       []string
	rows, ignored int
	badCount      int
	bad           []BadRow // the first ones, in order of place
}

// NewLog returns an empty log.
func NewLog(scene Scene) (*Log, error) {
	if scene.Topology != nil && scene.Traffic != nil {
		if _, err := traffic.Bind(scene.Traffic, scene.Topology); err != nil {
			return nil, fmt.Errorf("the traffic profile does not fit the topology: %w", err)
		}
	}
	folder, err := os.MkdirTemp("", "swarm-replay-")
	if err != nil {
		return nil, err
	}
	l := &Log{
		scene: scene, folder: folder, spool: &spool{folder: folder, runBytes: runBytes}, shelf: newShelf(folder),
		topologies: map[string]bool{}, traffic: map[string]bool{}, newest: map[string]time.Time{}, bad: []BadRow{},
	}
	if scene.Topology != nil {
		l.scene.Normaliser.Fabric = cmp.Or(scene.Normaliser.Fabric, scene.Topology.Name())
	}
	if _, err := l.shelf.put(scene.Topology, scene.Traffic); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// Close removes the temporary files.
func (l *Log) Close() error { return os.RemoveAll(l.folder) }

// addNormalised takes what the normaliser made of a message. Its error, like that of each add, ends the reading.
func (l *Log) addNormalised(out ingest.Normalised) error {
	l.ignored += out.Ignored
	for _, rejected := range out.Rejected {
		l.refuse(rejected.Origin, rejected.Reason)
	}
	for _, profile := range out.Profiles {
		if _, err := l.shelf.put(nil, profile); err != nil {
			return err
		}
	}
	for _, event := range out.Events {
		switch event.Raw = nil; event.Kind {
		case schemas.EventIncident:
			event.Time = event.Incident.Time
		case schemas.EventFeedback:
			event.Time = event.Feedback.Time
		default:
			event.Time = event.Load.Measured
		}
		if err := l.addMessage(event); err != nil {
			return err
		}
	}
	return nil
}

// addMessage takes an input's event, which is dated by the input's own time.
func (l *Log) addMessage(event schemas.Event) error {
	switch {
	case event.Time.Equal(undated):
		l.refuse(event.Origin, "time is missing, and a replay orders rows by it")
	case l.ownEvents:
		l.refuse(event.Origin, "a message cannot be replayed together with the records of swarm.events")
	case event.Feedback != nil && event.Feedback.Status != schemas.Observed: // It answers an action of another run.
		l.ignored++
	default:
		return l.add(event.Time, event)
	}
	return nil
}

// addEvent takes a record of swarm.events. A fabric's records keep their order, even where their times go back.
func (l *Log) addEvent(origin schemas.Origin, event schemas.Event) error {
	if l.rows > 0 && !l.ownEvents {
		l.refuse(origin, "a record of swarm.events cannot be replayed together with messages")
		return nil
	}
	if err := event.Check(); err != nil {
		l.refuse(origin, err.Error())
		return nil
	}
	if l.ownEvents = true; event.Time.After(l.newest[event.Fabric]) {
		l.newest[event.Fabric] = event.Time
	}
	event.Origin, event.Raw = origin, nil
	return l.add(l.newest[event.Fabric], event)
}

func (l *Log) add(at time.Time, event schemas.Event) error {
	if l.scene.Only != "" && event.Fabric != l.scene.Only {
		l.ignored++
		return nil
	}
	data, err := schemas.Encode(&event)
	if err != nil {
		l.refuse(event.Origin, err.Error())
		return nil
	}
	if load := event.Load; load != nil {
		l.topologies[event.Fabric] = l.topologies[event.Fabric] || load.Topology != ""
		l.traffic[event.Fabric] = l.traffic[event.Fabric] || load.Traffic != ""
	}
	l.observed = l.observed || event.Feedback != nil
	at = at.Truncate(time.Microsecond).UTC()
	if l.rows++; l.rows == 1 || at.Before(l.first) {
		l.first = at
	}
	if at.After(l.last) {
		l.last = at
	}
	return l.spool.add(at, data)
}

// opening is the event that loads the scene's fabric. A log of swarm's own events has that already.
func (l *Log) opening() (schemas.Event, bool) {
	event := schemas.Event{Fabric: l.scene.Normaliser.Fabric, Time: l.first, Kind: schemas.EventLoad, Load: &schemas.Load{}}
	if l.scene.Topology != nil {
		event.Fabric, event.Load.Topology = l.scene.Topology.Name(), l.scene.Topology.Hash()
	}
	if l.scene.Traffic != nil {
		event.Load.Traffic = l.scene.Traffic.Hash()
	}
	logHasIt := l.ownEvents && l.topologies[event.Fabric]
	return event, event.Fabric != "" && *event.Load != schemas.Load{} && !logHasIt
}

// each visits the events in order.
func (l *Log) each(ctx context.Context, visit func(at time.Time, event schemas.Event) error) error {
	if opening, ok := l.opening(); ok {
		if err := visit(l.first, opening); err != nil {
			return err
		}
	}
	return l.spool.each(func(at time.Time, data []byte) error {
		var event schemas.Event
		if err := cmp.Or(ctx.Err(), schemas.Decode(data, &event)); err != nil {
			return err
		}
		return visit(at, event)
	})
}
