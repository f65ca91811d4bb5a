package ingest

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/schemas"
)

var (
	produced = time.Date(2026, 12, 20, 10, 0, 0, 0, time.UTC)
	appended = produced.Add(time.Minute)
)

const lossFields = `"id": "A", "fabric": "paper", "status": "open", "kind": "loss", "link": ["C0", "B1"], "drop_rate": 0.05`

func normalised(t *testing.T, topic, value string) Normalised {
	t.Helper()
	record := Record{Origin: schemas.Origin{Topic: topic, Offset: 7}, Value: []byte(value), Time: produced}
	out, err := new(Normaliser).Normalise(t.Context(), record, appended)
	if err != nil || len(out.Events)+len(out.Rejected) != 1 {
		t.Fatalf("%s gave %+v, %v", value, out, err)
	}
	return out
}

func TestAReportsTimeIsItsOwnOrElseTheRecords(t *testing.T) {
	for _, field := range []string{``, `null`, `""`, `"2026-12-20T11:00:00+01:00"`, `"2026-12-20 10:00:00"`, `1797760800`, `"1797760800000"`} {
		if field != "" {
			field = `, "time": ` + field
		}
		out := normalised(t, schemas.TopicIncidents, "{"+lossFields+field+"}")
		if len(out.Events) == 0 || out.Events[0].Incident.Time != produced || out.Events[0].Time != appended || out.Events[0].Fabric != "paper" {
			t.Errorf("%s gave %+v", field, out)
		}
	}
}

func TestLooseSpellingsOfAReport(t *testing.T) {
	out := normalised(t, schemas.TopicIncidents, `{"id": 1234, "fabric": " paper ", "status": "OPEN", "kind": "Loss", "switch": "C0", "drop_rate": "5%"}`)
	if len(out.Events) == 0 {
		t.Fatal(out.Rejected[0].Reason)
	}
	if in := out.Events[0].Incident; in.ID != "1234" || in.Fabric != "paper" || in.Status != schemas.Open || in.String() != "C0 drops 5% of packets" {
		t.Errorf("got %+v", in)
	}
}

func TestAProfileStandsUnderItsKeyOrBesideTheFabric(t *testing.T) {
	const keys = `"flows_per_second": 100, "sizes": {"preset": "websearch"}`
	for _, value := range []string{`{"fabric": "paper", "profile": {` + keys + `}}`, `{"fabric": "paper", ` + keys + `}`} {
		out := normalised(t, schemas.TopicTraffic, value)
		if len(out.Profiles) != 1 || out.Profiles[0].FlowsPerSecond != 100 || *out.Events[0].Load != (schemas.Load{Traffic: out.Profiles[0].Hash(), Measured: produced}) {
			t.Errorf("%s gave %+v", value, out)
		}
	}
}

func TestUnusableInputsAreRejectedWithBytesOriginAndReason(t *testing.T) {
	changed := func(field string) string { return "{" + lossFields + ", " + field + "}" }
	for _, c := range []struct{ topic, value, want string }{
		{schemas.TopicIncidents, "\xff\x00junk", "neither a JSON object"},
		{schemas.TopicIncidents, changed(`"drop_rate": 7`), "drop_rate is 7"},
		{schemas.TopicIncidents, changed(`"status": "closed"`), "open, resolved or repaired"},
		{schemas.TopicIncidents, changed(`"fabric": ""`), "fabric is missing"},
		{schemas.TopicIncidents, changed(`"id": "\u001b[2J"`), "control character"},
		{schemas.TopicIncidents, changed(`"time": "03/04/2026 10:00"`), "--date-order"},
		{schemas.TopicIncidents, changed(`"time": "2062-12-20T10:00:00Z"`), "in the future"},
		{schemas.TopicIncidents, changed(`"port": "` + strings.Repeat("x", 300<<10) + `"`), "over 256 KiB"},
		{schemas.TopicFeedback, `{"fabric": "paper", "status": "applied"}`, "action_id is missing"},
		{schemas.TopicFeedback, `{"fabric": "paper", "status": "done", "action_id": "paper-1"}`, "applied, failed or observed"},
		{schemas.TopicTraffic, `{"fabric": "paper"}`, "flows_per_second is 0"},
		{schemas.TopicTraffic, `{"fabric": "paper", "flows_per_second": 1, "sizes": {"file": "sizes.txt"}}`, "file"},
	} {
		got := normalised(t, c.topic, c.value).Rejected
		if len(got) == 0 || !strings.Contains(got[0].Reason, c.want) || got[0].Origin.Offset != 7 || !bytes.Equal(got[0].Value, []byte(c.value)) {
			t.Errorf("%.120s: want %q, got %.300v", c.value, c.want, got)
		}
	}
}

// FuzzNormalise checks that a record is never lost, and that what it becomes can be written and folded.
func FuzzNormalise(f *testing.F) {
	f.Add(uint8(0), `{`+lossFields+`, "time": 1797760800}`)
	f.Add(uint8(1), `{"fabric": "paper", "status": "observed", "in_force": [{"action": "wcmp"}]}`)
	f.Add(uint8(2), `{"fabric": "paper", "flows_per_second": 100, "sizes": {"cdf": [[0, 0], [9, 1]]}, "pairs": [{"from": "C0", "weight": 1}]}`)
	f.Fuzz(func(t *testing.T, topic uint8, value string) {
		for _, event := range normalised(t, []string{schemas.TopicIncidents, schemas.TopicFeedback, schemas.TopicTraffic}[topic%3], value).Events {
			if _, err := schemas.Encode(&event); err != nil || event.Check() != nil {
				t.Fatal(err, event.Check())
			}
		}
	})
}
