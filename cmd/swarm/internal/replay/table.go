package replay

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"github.com/swarm-rank/swarm/ingest"
	"github.com/swarm-rank/swarm/internal/records"
	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/input"
	"github.com/swarm-rank/swarm/schemas"
)

var layout = records.Layout{
	Required: []string{"id", "time"},
	Columns: map[string][]string{
		"id": {"incident", "incident_id", "ticket"}, "fabric": nil, "status": {"state"}, "kind": {"type"},
		"time":     {"timestamp", "opened", "opened_at", "start", "start_time", "date"},
		"repaired": {"repaired_at", "closed", "closed_at", "end", "end_time"},
		"link":     nil, "link_a": {"link_0", "end_a", "a"}, "link_b": {"link_1", "end_b", "b", "peer"},
		"switch": {"device"}, "port": {"interface"}, "drop_rate": {"loss", "loss_rate"}, "remaining": nil,
		"in_force": nil, "topology": nil, "traffic": nil,
	},
}

func (l *Log) readTable(ctx context.Context, name string, text io.Reader) error {
	table, err := records.NewTable(name, text, layout, records.Locale(l.scene.Normaliser.Locale))
	if errors.Is(err, records.ErrNoHeader) {
		return fmt.Errorf("%w, and it is neither JSON nor Avro", err)
	} else if err != nil {
		return err
	}
	for {
		more := table.Next()
		origin := schemas.Origin{Topic: name, Offset: int64(table.Line())}
		switch bad := table.Err(); {
		case more:
			if err := cmp.Or(ctx.Err(), l.addRow(row{table, l}, origin)); err != nil {
				return err
			}
		case bad == nil:
			return nil
		case table.Resume():
			l.refuse(origin, errors.Unwrap(bad).Error())
		default:
			l.refuseRest(origin, bad)
			return nil
		}
	}
}

func (l *Log) addRow(r row, origin schemas.Origin) error {
	record := ingest.Record{Origin: origin}
	messages, err := r.messages()
	if err == nil && messages == nil {
		if record.Time, err = r.time("time"); err == nil {
			topology, _ := json.Marshal(r.Get("topology")) // Strings always marshal.
			traffic, _ := json.Marshal(r.Get("traffic"))
			return l.addChange(record, change{fabric: r.Get("fabric"), topology: topology, traffic: traffic}, origin.Topic)
		}
	}
	if err != nil {
		l.refuse(origin, err.Error())
	}
	for i, before := 0, l.badCount; i < len(messages) && l.badCount == before; i++ {
		if err := l.addDecoded(record, messages[i]); err != nil {
			return err
		}
	}
	return nil
}

// row is a table's current row.
type row struct {
	*records.Table
	log *Log
}

// messages returns what the row reports: nothing if it loads a topology or a profile, and two if it says when it was repaired.
func (r row) messages() ([]schemas.Message, error) {
	if r.Get("id") == "" && r.Get("topology")+r.Get("traffic") != "" {
		return nil, nil
	}
	at, err := r.time("time")
	if err != nil {
		return nil, err
	}
	if strings.EqualFold(r.Get("status"), string(schemas.Observed)) {
		feedback := &schemas.Feedback{Fabric: r.Get("fabric"), Time: at, Status: schemas.Observed}
		if _, err := document.Decode("in_force", []byte(cmp.Or(r.Get("in_force"), "[]")), &feedback.InForce); err != nil {
			return nil, err
		}
		return []schemas.Message{feedback}, nil
	}
	report, err := r.report(at)
	repaired, repairedErr := r.time("repaired")
	switch {
	case err != nil || repairedErr != nil:
		return nil, cmp.Or(err, repairedErr)
	case repaired.IsZero():
		return []schemas.Message{report}, nil
	case repaired.Before(at):
		return nil, fmt.Errorf("%s is before %s", r.Header("repaired"), r.Header("time"))
	}
	report.Status = schemas.Open // Beside a time of repair, a ticket's status is that of today.
	return []schemas.Message{report, &schemas.Incident{ID: report.ID, Fabric: report.Fabric, Time: repaired, Status: schemas.Repaired}}, nil
}

func (r row) report(at time.Time) (*schemas.Incident, error) {
	report := &schemas.Incident{ID: r.Get("id"), Fabric: r.Get("fabric"), Time: at, Status: schemas.Status(r.Get("status"))}
	if !r.Has("status") {
		report.Status = schemas.Open
	}
	report.Kind, report.Switch, report.Port = fabric.Kind(r.Get("kind")), r.Get("switch"), r.Get("port")
	var err error
	switch {
	case r.Get("link") != "":
		report.Link, err = r.ends(r.Get("link"))
	case r.Get("link_a") != "":
		report.Link = []string{r.Get("link_a"), r.Get("link_b")}
	case r.Get("link_b") != "":
		report.Link, report.Switch = []string{report.Switch, r.Get("link_b")}, ""
	}
	return report, cmp.Or(err, r.share("drop_rate", &report.DropRate), r.share("remaining", &report.Remaining))
}

func (r row) time(column string) (at time.Time, err error) {
	if text := r.Get(column); text != "" {
		at, err = r.Locale.Time(text)
	}
	return at, r.inColumn(column, err)
}

func (r row) share(column string, into *input.Share) error {
	text, err := r.Locale.Plain(r.Get(column))
	if err == nil && text != "" {
		err = into.UnmarshalText([]byte(text))
	}
	return r.inColumn(column, err)
}

func (r row) inColumn(column string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", r.Header(column), err)
}

var betweenEnds = regexp.MustCompile(`(?:<?-+>|--|\s-\s|[\s,;|↔–\[\]"'])+`)

// ends splits a link's cell. Names hold dashes too, so of several the one between two devices of the topology counts.
func (r row) ends(cell string) ([]string, error) {
	if ends := strings.Fields(betweenEnds.ReplaceAllString(cell, " ")); len(ends) == 2 {
		return ends, nil
	}
	var splits [][]string
	for i, c := range cell {
		if c == '-' && (strings.Count(cell, "-") == 1 || r.names(cell[:i]) && r.names(cell[i+1:])) {
			splits = append(splits, []string{cell[:i], cell[i+1:]})
		}
	}
	if len(splits) != 1 {
		return nil, fmt.Errorf("link is %.80q: write the names of its two ends with a space between them", cell)
	}
	return splits[0], nil
}

// names reports whether the first topology has a device of this name.
func (r row) names(device string) bool {
	topo := r.log.scene.Topology
	if topo == nil {
		return false
	}
	_, err := topo.FindNode(device)
	return err == nil
}
