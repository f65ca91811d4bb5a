package main

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/segmentio/kafka-go"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/replay"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/schemas"
)

// replayed is what swarm replay --output json prints.
type replayed struct {
	Decisions []schemas.Action
	replay.Summary
}

func parseReplay(t *testing.T, stdout string) (r replayed) {
	t.Helper()
	if err := json.Unmarshal([]byte(stdout), &r); err != nil {
		t.Fatalf("%v in:\n%s", err, stdout)
	}
	return r
}

func fewSamplesConfig(t *testing.T) string {
	return tempFile(t, "swarm.yaml", "ranking: {traffic_samples: 4}\n")
}

// footprint describes each topic's length, and the consumer groups and their offsets.
func (s *site) footprint() (facts []string) {
	ctx := s.t.Context()
	client, err := stream.Open(ctx, s.settings)
	s.check(err)
	defer client.Close()
	topics := map[string][]int{}
	for _, topic := range []stream.Topic{stream.Incidents, stream.Feedback, stream.Events, stream.Blobs, stream.Jobs, stream.Rankings, stream.Decisions, stream.Actions, stream.Rejected} {
		for partition := range s.settings.Kafka.Partitions {
			_, end, err := client.Bounds(ctx, topic, partition)
			s.check(err)
			facts, topics[client.Name(topic)] = append(facts, fmt.Sprint(topic, partition, end)), append(topics[client.Name(topic)], partition)
		}
	}
	admin := &kafka.Client{Addr: kafka.TCP(s.settings.Kafka.Brokers...)}
	groups, err := admin.ListGroups(ctx, &kafka.ListGroupsRequest{})
	s.check(err)
	for _, group := range groups.Groups {
		offsets, err := admin.OffsetFetch(ctx, &kafka.OffsetFetchRequest{GroupID: group.GroupID, Topics: topics})
		s.check(err)
		for topic, partitions := range offsets.Topics {
			for _, p := range partitions {
				if p.CommittedOffset >= 0 {
					facts = append(facts, fmt.Sprint(group.GroupID, topic, p.Partition, p.CommittedOffset))
				}
			}
		}
	}
	slices.Sort(facts)
	return facts
}

// falseRedis listens on loopback, and counts those who call.
func falseRedis(t *testing.T) (address string, calls *atomic.Int64) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	calls = &atomic.Int64{}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			calls.Add(1)
			conn.Close()
		}
	}()
	return listener.Addr().String(), calls
}

func TestALiveRunAndItsReplayAgree(t *testing.T) {
	s, config := newSite(t), fewSamplesConfig(t)
	server := s.serve("--mode", "execute", "--config", config)
	s.loadPaper()
	s.produce(stream.Incidents, nil, lossReport("INC-1", "C0", "B1", 0.05))
	first := s.covering("INC-1")
	s.confirm(first)
	s.produce(stream.Incidents, nil, `{"id": "INC-1", "fabric": "paper", "status": "repaired"}`)
	second := s.after(first)
	s.confirm(second)
	// The actuator fails this time, which a replay knows only from the recorded feedback.
	s.produce(stream.Incidents, nil, lossReport("INC-2", "C2", "B2", 0.05))
	third := s.after(second)
	s.produce(stream.Feedback, nil, fmt.Sprintf(`{"fabric": "paper", "action_id": %q, "status": "failed", "step": 0}`, third.ID))
	s.after(third)
	s.check(server.Stop())

	live, before := list[schemas.Action](s, "actions"), s.footprint()
	redis, calls := falseRedis(t)
	s.settings.Redis.Addrs = []string{redis}
	run := func(topic stream.Topic, args ...string) replayed {
		return parseReplay(t, s.do(append([]string{"replay", "kafka:" + s.settings.Name(string(topic)), "--config", config, "--output", "json", "--policies", "recorded"}, args...)...))
	}

	again := run(stream.Events)
	if diff := cmp.Diff(live, again.Decisions); diff != "" || len(live) != 4 || again.Reproduced.Same != 4 {
		t.Errorf("%d live decisions, %+v (-live +replay):\n%s", len(live), again.Reproduced, diff)
	}
	if other := run(stream.Events, "--seed", "2", "--until", first.Time.Add(second.Time.Sub(first.Time)/2).Format("2006-01-02T15:04:05.000000Z")).Reproduced; other.Compared != 1 || other.Same != 0 ||
		!strings.Contains(other.Different[0].Reason, "the seed was 1 and is 2") {
		t.Errorf("with another seed: %+v", other)
	}
	// Up to the failure, the reports alone lead to the same rankings and steps.
	for _, afresh := range []replayed{
		run(stream.Events, "--feedback", "applied"),
		run(stream.Incidents, "--topology", exampleFolder+"topology.yaml", "--traffic", exampleFolder+"traffic.yaml"),
	} {
		gist := cmp.Transformer("gist", func(a schemas.Action) []any { return []any{a.ID, a.Mode, a.Desired, a.Steps, a.Ranking} })
		if diff := cmp.Diff(live[:3], afresh.Decisions, gist); diff != "" {
			t.Errorf("(-live +afresh):\n%s", diff)
		}
	}
	if diff := cmp.Diff(before, s.footprint()); diff != "" || calls.Load() > 0 {
		t.Errorf("replay called Redis %d times, and changed Kafka:\n%s", calls.Load(), diff)
	}
}

func TestReplayListsBadRowsAndStrictStopsAtTheFirst(t *testing.T) {
	log := tempFile(t, "log.jsonl", `{"id": "INC-1", "fabric": "paper", "time": "2026-12-20T14:00:00Z", "status": "repaired"}
{"id": "INC-2", "fabric": "paper", "time": "2026-12-20T11:00:00Z", "status": "open", "kind": "down", "switch": "Z9"}
nonsense
{"id": "INC-1", "fabric": "paper", "time": "2026-12-20T10:00:00Z", "status": "open", "kind": "loss", "link": ["C0", "B1"], "drop_rate": 0.05}
`)
	report := filepath.Join(t.TempDir(), "report.html")
	args := []string{"replay", log, "--topology", exampleFolder + "topology.yaml", "--traffic", exampleFolder + "traffic.yaml", "--output", "json", "--report", report, "-K", "4"}

	stdout, stderr, code := swarm(t, append(args, "--strict")...)
	if _, err := os.Stat(report); code != exitFailure || stdout != "" || !strings.Contains(stderr, "log.jsonl:2: ") || strings.Contains(stderr, "log.jsonl:3") || err == nil {
		t.Errorf("--strict: exit %d\n%s%s", code, stdout, stderr)
	}
	stdout, stderr, code = swarm(t, args...)
	expectText(t, stderr, "log.jsonl:2: incident INC-2", "log.jsonl:3: ", "left out 2 bad rows")
	if r := parseReplay(t, stdout); code != exitFailure || len(r.Decisions) != 2 || len(r.Decisions[0].Desired) != 1 || len(r.BadRows) != 2 || r.Note == "" {
		t.Errorf("exit %d\n%s", code, stdout)
	}
	if _, err := os.Stat(report); err != nil {
		t.Error(err)
	}
}

func TestReplayRefusesWrongUsage(t *testing.T) {
	for _, line := range []string{"", "log --policies nonesuch", "log --from soon", "log --from 2026-02-01 --until 2026-01-01"} {
		if _, stderr, code := swarm(t, append([]string{"replay"}, strings.Fields(line)...)...); code != exitUsage {
			t.Errorf("swarm replay %s: exit %d\n%s", line, code, stderr)
		}
	}
}

func TestReplaySaysOnceWhichInputIsMissing(t *testing.T) {
	const folder = "../../testenv/examples/paper/"
	log := tempFile(t, "log.csv", "id,time,fabric,kind,link\nA,2026-10-01,paper,down,C0 B0\nB,2026-10-02,paper,down,C1 B0\n")
	for given, missing := range map[string]string{"topology": "--traffic", "traffic": "--topology"} {
		_, stderr, code := swarm(t, "replay", log, "--"+given, folder+given+".yaml")
		if code != exitFailure || strings.Count(stderr, missing) != 1 {
			t.Errorf("exit %d, want one mention of %s in\n%s", code, missing, stderr)
		}
	}
}
