package monitor

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/schemas"
)

var epoch = time.Date(2026, 12, 20, 10, 0, 0, 0, time.UTC)

func newReader(t testing.TB, settings string) *Reader {
	t.Helper()
	config := pipeline.DefaultAlerts()
	doc, err := document.Decode("config", []byte(settings), &config)
	if err := errors.Join(err, doc.Locate(config.Check())); err != nil {
		t.Fatal(err)
	}
	return NewReader(config)
}

func read(t *testing.T, r *Reader, data string, received time.Time) Batch {
	t.Helper()
	b, err := r.Read([]byte(data), received)
	if err != nil {
		t.Fatalf("%s: %v", data, err)
	}
	return b
}

// summary puts a batch in a few words.
func summary(b Batch) string {
	var parts []string
	for _, in := range b.Incidents {
		if in.Status == schemas.Open {
			parts = append(parts, in.String())
		} else {
			parts = append(parts, string(in.Status))
		}
	}
	for range b.Ignored {
		parts = append(parts, "ignored")
	}
	for _, err := range b.Rejected {
		parts = append(parts, "rejected: "+err.Error())
	}
	return strings.Join(parts, "; ")
}

// alert builds a bare alert from "label=value" words, of which those with a leading @ are annotations.
func alert(words string) string {
	var parts [2][]string
	for word := range strings.FieldsSeq(words) {
		name, value, _ := strings.Cut(word, "=")
		part := strings.Count(name, "@")
		parts[part] = append(parts[part], fmt.Sprintf("%q: %q", strings.TrimPrefix(name, "@"), value))
	}
	return fmt.Sprintf(`{"labels": {%s}, "annotations": {%s}}`, strings.Join(parts[0], ","), strings.Join(parts[1], ","))
}

func TestWhatAlertsMeanByDefault(t *testing.T) {
	for words, want := range map[string]string{
		"alertname=SNMPInterfaceDown instance=10.0.0.1 ifName=Et1 ifIndex=1":             "10.0.0.1:Et1 is down",
		"alertname=FCSErrors instance=gnmic source=a interface_name=e1 @drop_rate=5%":    "a:e1 drops 5% of packets",
		"alertname=InterfaceErrors device=a name=e1":                                     "a:e1 drops 0.1% of packets",
		"alertname=Probe swarm_kind=loss switch=a @drop_rate=5e-05":                      "a drops 0.005% of packets",
		"alertname=Lag kind=capacity switch=a swarm_peer=b @remaining=0,5":               "a-b has 50% of its capacity",
		"alertname=SwitchDown instance=a":                                                "a is down",
		"alertname=InstanceDown instance=a":                                              "ignored",
		"alertname=ExporterDown instance=a port=9100":                                    "ignored",
		"alertname=ContainerDown instance=a name=web kind=Deployment":                    "ignored",
		"alertname=HostNetworkReceiveErrors instance=a device=eth0":                      "ignored",
		"alertname=BGPSessionDown device=a interface=e1":                                 "ignored",
		"alertname=InterfaceDiscards device=a interface=e1":                              "ignored",
		"alertname=InterfaceDown device=a interface=Management1":                         "ignored",
		"alertname=DatasourceNoData swarm_kind=down switch=a":                            "ignored",
		"alertname=X swarm_kind=loss instance=a ifIndex=7":                               "its label ifIndex suggests a port",
		"alertname=X swarm_kind=down":                                                    "no label names its device",
		"alertname=X swarm_kind=lost switch=a":                                           `kind is "lost"`,
		"alertname=X swarm_kind=capacity switch=a port=e1":                               "does not say how much",
		"alertname=FCSErrors source=a interface_name=e1 @drop_rate=5":                    "drop_rate is 5",
		"alertname=FCSErrors source=a interface_name=e1 @drop_rate={{$value}} @other=50": "is not a share",
	} {
		got := summary(read(t, newReader(t, ""), alert(words), epoch))
		if got != want && (!strings.HasPrefix(got, "rejected") || !strings.Contains(got, want)) {
			t.Errorf("%s: got %q, want %q", words, got, want)
		}
	}
}

func TestConfiguredMappingAndGrafanaValues(t *testing.T) {
	r := newReader(t, `
fabric: dc1
guess: false
from: {device: [box], port: [if], drop_rate: [values.B]}
rules:
  - {match: {env: lab}, ignore: true}
  - {match: {alertname: "Bad.*"}, kind: loss, drop_rate: 2%}`)
	b := read(t, r, `{"version": "1", "orgId": 1, "status": "firing", "alerts": [
		{"status": "firing", "labels": {"alertname": "Bad optics", "box": "a", "if": "e1"}, "values": {"A": 7, "B": 0.05}},
		{"status": "firing", "labels": {"alertname": "Bad optics", "box": "a", "if": "e2"}, "values": null},
		{"status": "firing", "labels": {"alertname": "Bad optics", "box": "a", "env": "lab"}},
		{"status": "firing", "labels": {"alertname": "NotBadLinkDown", "box": "a", "if": "e3"}}]}`, epoch)
	if got, want := summary(b), "a:e1 drops 5% of packets; a:e2 drops 2% of packets; ignored; ignored"; got != want || b.Incidents[0].Fabric != "dc1" {
		t.Errorf("got %q in %q, want %q", got, b.Incidents[0].Fabric, want)
	}
}

const envelope = `{"version": "4", "status": "firing", "truncatedAlerts": 2, "alerts": [
	{"labels": {"alertname": "LinkDown", "switch": "a", "port": "e1"}, "startsAt": "2026-12-20T04:00:00-05:00", "endsAt": "0001-01-01T00:00:00Z", "fingerprint": "same"},
	{"labels": {"alertname": "LinkDown", "switch": "a", "port": "e2"}, "fingerprint": "same", "endsAt": "2026-12-20T09:10:00Z"},
	{"status": "resolved", "labels": {"port": "e1", "switch": "a", "alertname": "LinkDown"}, "endsAt": "2026-12-20T09:30:00Z"},
	{"labels": 7}]}`

func TestAnEnvelopeIsReadAlertByAlert(t *testing.T) {
	for received, times := range map[time.Time][2]time.Time{epoch: {epoch, epoch}, {}: {epoch.Add(-time.Hour), epoch.Add(-30 * time.Minute)}} {
		b := read(t, newReader(t, ""), envelope, received)
		if got := summary(b); !strings.HasPrefix(got, "a:e1 is down; resolved; resolved; rejected: alert 4") || !strings.Contains(got, "left 2 alerts out") {
			t.Fatal(got)
		}
		fired, other, resolved := b.Incidents[0], b.Incidents[1], b.Incidents[2]
		if fired.ID != resolved.ID || fired.ID == other.ID || !fired.Time.Equal(times[0]) || !resolved.Time.Equal(times[1]) {
			t.Errorf("received %v: %+v", received, b.Incidents)
		}
	}
}

func TestOurOwnMessagesAreLeftToTheirReader(t *testing.T) {
	for _, data := range []string{`{"id": "1", "status": "open", "labels": {"a": "b"}, "tags": ["x"]}`, `{}`, `[]`, `[{"id": "1"}]`, `{"alerts": [`, "\xc3\x01\x00", ""} {
		if _, err := newReader(t, "").Read([]byte(data), epoch); !errors.Is(err, ErrUnknown) {
			t.Errorf("%q: got %v", data, err)
		}
	}
}

func TestConfigErrors(t *testing.T) {
	for text, want := range map[string]string{
		`rules: [{match: {a: "("}, kind: down}]`: "regular expression", `rules: [{match: {a: b}}]`: "either ignore",
		`rules: [{kind: down}]`: "labels to match", `drop_rate: 5`: "between 0 and 1", `gnmic: {min_errors: 0}`: "at least 1",
	} {
		config := pipeline.DefaultAlerts()
		_, err := document.Decode("config", []byte(text), &config)
		if err = errors.Join(err, config.Check()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

// TestPublicSamples reads other projects' records, from the folder that SWARM_TEST_SAMPLES names. None shows a fault in a fabric.
func TestPublicSamples(t *testing.T) {
	folder := os.Getenv("SWARM_TEST_SAMPLES")
	if folder == "" {
		t.Skip("SWARM_TEST_SAMPLES is not set")
	}
	for _, source := range []string{"alertmanager", "grafana", "gnmic"} {
		paths, _ := filepath.Glob(filepath.Join(folder, source, "*.json"))
		if len(paths) == 0 {
			t.Errorf("no samples of %s", source)
		}
		for _, path := range paths {
			data, err := os.ReadFile(path)
			if b := read(t, newReader(t, ""), string(data), epoch); err != nil || len(b.Incidents)+len(b.Rejected) > 0 {
				t.Errorf("%s: %s %v", path, summary(b), err)
			}
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add([]byte(envelope), []byte(alert("swarm_kind=loss switch=a @drop_rate=5%")))
	f.Add([]byte(counts(0, 0, 0)), []byte("["+counts(10, 500, 9500)+","+event(10, `"oper-state": "down"`)+"]"))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		r := NewReader(pipeline.DefaultAlerts())
		for _, data := range [][]byte{first, second} {
			b, _ := r.Read(data, epoch)
			for _, in := range b.Incidents {
				if err := in.Failure.Check(); in.ID == "" || len(in.ID) > 256 || in.Status == schemas.Open && err != nil {
					t.Errorf("%+v: %v", in, err)
				}
			}
		}
	})
}
