package ingest

import (
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/pkg/pipeline"
)

func TestAnEnvelopeBecomesEventsAndOneRejection(t *testing.T) {
	const envelope = `{"alerts": [
		{"labels": {"alertname": "LinkDown", "switch": "a", "port": "e1"}},
		{"labels": {"alertname": "DiskFull", "instance": "h"}},
		{"labels": {"alertname": "First", "swarm_kind": "down"}},
		{"labels": {"alertname": "Second", "swarm_kind": "down"}}]}`
	n := NewNormaliser(pipeline.DefaultAlerts(), pipeline.Locale{})
	n.Fabric = "dc1"
	sent := time.Date(2026, 12, 20, 10, 0, 0, 0, time.UTC)
	out, err := n.Normalise(t.Context(), Record{Value: []byte(envelope), Time: sent}, sent.Add(time.Hour))
	if err != nil || len(out.Events) != 1 || out.Ignored != 1 || len(out.Rejected) != 1 {
		t.Fatalf("%+v, %v", out, err)
	}
	if report := out.Events[0].Incident; report.Fabric != "dc1" || report.Port != "e1" || !report.Time.Equal(sent) {
		t.Errorf("%+v", report)
	}
	if reason := out.Rejected[0].Reason; !strings.Contains(reason, "First") || !strings.Contains(reason, "Second") {
		t.Error(reason)
	}
}
