package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/internal/services"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/schemas"
)

// outsidersSite is swarm serve --embedded itself, unless the environment names real services.
func outsidersSite(t *testing.T) *site {
	services.Require(t, "kcat")
	config := quickConfig(t, "")
	var s *site
	if os.Getenv(services.KafkaVariable) == "" {
		s, _ = embeddedSite(t, "--config", config)
	} else {
		s = newSite(t)
		s.serve("--config", config)
	}
	s.loadPaper()
	return s
}

func (s *site) kcat(topic stream.Topic, args ...string) []byte {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(s.t.Context(), 2*time.Minute)
	defer cancel()
	var stderr bytes.Buffer
	kcat := exec.CommandContext(ctx, "kcat", slices.Concat([]string{"-q", "-b", strings.Join(s.settings.Kafka.Brokers, ","), "-t", s.settings.Name(string(topic))}, args)...)
	kcat.Stderr = &stderr
	stdout, err := kcat.Output()
	if err != nil {
		s.t.Fatalf("%s: %v\n%s", kcat, err, &stderr)
	}
	return stdout
}

// expectKcatAction sends a file as one record without a key, and reads the action as plain JSON.
func (s *site) expectKcatAction(file string) {
	s.t.Helper()
	s.kcat(stream.Incidents, "-P", file)
	text := s.kcat(stream.Actions, "-C", "-o", "beginning", "-c", "1")
	var action map[string]any
	s.check(json.Unmarshal(text, &action))
	got := fmt.Sprintln(action["fabric"], action["cause"], action["incidents"], action["mode"], action["desired"])
	if want := "paper incident [INC-1] advise [map[action:disable_link link:[C0 B1]]]\n"; got != want || bytes.Contains(text, []byte("null")) {
		s.t.Errorf("got %swant %sfrom %s", got, want, text)
	}
}

func TestKcatSendsJSONAndReadsTheAction(t *testing.T) {
	outsidersSite(t).expectKcatAction(tempFile(t, "incident.json", lossReport("INC-1", "C0", "B1", 0.05)))
}

// writeIncident prints a single-object record. The library gives the canonical form and the body;
// Debian's version has no fingerprints, so that is the specification's CRC-64-AVRO.
const writeIncident = `
import sys, avro.io, avro.schema
schema = avro.schema.parse(open(sys.argv[1]).read())
crc = empty = 0xC15D213AA4D7A795
for byte in schema.canonical_form.encode():
    crc ^= byte
    for _ in range(8):
        crc = (crc >> 1) ^ (empty & -(crc & 1))
sys.stdout.buffer.write(b"\xc3\x01" + crc.to_bytes(8, "little"))
incident = {"id": "INC-1", "fabric": "paper", "status": "open", "kind": "loss", "link": ["C0", "B1"], "drop_rate": 0.05}
avro.io.DatumWriter(schema).write(incident, avro.io.BinaryEncoder(sys.stdout.buffer))
`

func TestAnIncidentFromApachesAvroLibrary(t *testing.T) {
	const python = "/usr/bin/python3" // the one that Debian's python3-avro serves
	if err := exec.Command(python, "-c", "import avro").Run(); err != nil {
		services.Missing(t, fmt.Errorf("python3-avro: %w", err))
	}
	record, err := exec.Command(python, "-c", writeIncident, "../../schemas/incident.avsc").CombinedOutput()
	if err != nil || !schemas.IsAvro(record) {
		t.Fatalf("%v\n%s", err, record)
	}
	outsidersSite(t).expectKcatAction(tempFile(t, "incident.avro", string(record)))
}
