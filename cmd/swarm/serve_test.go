package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	"github.com/swarm-rank/swarm/internal/services"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/schemas"
)

// quickConfig writes a config file that samples little, for tests whose rankings are clear or beside the point.
func quickConfig(t *testing.T, more string) string {
	return tempFile(t, "swarm.yaml", "ranking: {traffic_samples: 4, playbook: {link_loss: [disable_link]}}\n"+more)
}

// embeddedSite starts swarm serve --embedded, and returns the site that it holds.
func embeddedSite(t *testing.T, args ...string) (*site, served) {
	s := &site{t: t, settings: pipeline.Settings{Prefix: "swarm"}}
	s.settings.Kafka.Brokers, s.settings.Redis.Addrs = []string{services.FreeAddress()}, []string{services.FreeAddress()}
	return s, s.serve(append(args, "--embedded")...)
}

func TestBadRecordsAreRejectedAndBlockNothing(t *testing.T) {
	s := newSite(t)
	server := s.serve("--config", quickConfig(t, ""))
	s.loadPaper()
	bad := map[string]string{
		"\x00\xff not a message":              "Confluent",
		`{"id": "torn", "fabr`:                "",
		lossReport("nowhere", "C0", "Z9", .1): "Z9",
		lossReport("seven", "C0", "B1", 7):    "drop_rate",
	}
	for value := range bad {
		s.produce(stream.Incidents, nil, value)
	}
	internal := []stream.Topic{stream.Events, stream.Jobs, stream.Rankings, stream.Decisions}
	for _, topic := range internal {
		s.produce(topic, nil, "junk")
	}
	s.produce(stream.Incidents, nil, lossReport("INC-1", "C0", "B1", 0.05))
	s.expectSteps(s.covering("INC-1"), "advise: disable_link C0-B1")
	s.until("the rejections", func() bool { return len(list[schemas.Rejected](s, "rejected")) >= len(bad)+len(internal) })
	for _, rejected := range list[schemas.Rejected](s, "rejected") {
		cause, fromMonitoring := bad[string(rejected.Value)]
		if !strings.Contains(rejected.Reason, cause) || fromMonitoring != (rejected.Origin.Topic == s.settings.Name("incidents")) {
			t.Errorf("%q from %s was rejected because %s", rejected.Value, rejected.Origin.Topic, rejected.Reason)
		}
	}
	metrics, err := server.get("/metrics")
	s.check(err)
	expectText(t, metrics, `swarm_actions_total{cause="incident",mode="advise"} 1`, `swarm_rejections_total{topic="`+s.settings.Name("incidents")+`"} 4`,
		"swarm_consumer_lag{", "swarm_fabrics{", "swarm_ranking_duration_seconds_bucket{")
}

func TestAReportWaitsForItsFabric(t *testing.T) {
	s := newSite(t)
	s.serve("--config", quickConfig(t, ""))
	s.do("submit", "--fabric", "paper", exampleFolder+"incident.yaml")
	s.until("the report to be kept", func() bool { return strings.Contains(s.do("status"), "waiting     loss-C0-B1") })
	s.do("load", "--topology", exampleFolder+"topology.yaml")
	expectText(t, s.do("status"), "no traffic profile is loaded")
	s.do("load", "--traffic", exampleFolder+"traffic.yaml")
	s.expectSteps(s.covering("loss-C0-B1"), "advise: disable_link C0-B1")
}

func TestNothingIsForgottenWithRedis(t *testing.T) {
	s := newSite(t)
	args := []string{"--mode", "execute", "--config", quickConfig(t, "")}
	server := s.serve(args...)
	s.loadPaper()
	s.produce(stream.Incidents, nil, lossReport("INC-1", "C0", "B1", 0.05))
	first := s.covering("INC-1")
	s.confirm(first)
	s.check(server.Stop())

	cache := redis.NewClient(&redis.Options{Addr: s.settings.Redis.Addrs[0]})
	defer cache.Close()
	keys := func(kind string) []string { return cache.Keys(t.Context(), s.settings.Name(kind+"*")).Val() }
	s.check(cache.Del(t.Context(), keys("")...).Err())

	s.serve(args...)
	s.produce(stream.Incidents, nil, lossReport("INC-2", "C2", "B3", 0.05))
	second := s.covering("INC-1", "INC-2")
	s.expectSteps(second, "execute: disable_link C2-B3")
	if second.Revision != first.Revision+1 || len(second.Desired) != 2 {
		t.Errorf("after %s came %s, which desires %v", first.ID, second.ID, second.Desired)
	}
	s.until("Redis to refill", func() bool { return len(keys("state")) > 0 && len(keys("blob")) == 2 })
}

func TestEmbeddedServicesKeepTheirDataDir(t *testing.T) {
	args := []string{"--data-dir", filepath.Join(t.TempDir(), "data"), "--config", quickConfig(t, "")}
	s, server := embeddedSite(t, args...)
	s.loadPaper()
	response, err := http.Post(server.url+"/webhook", "application/json", strings.NewReader(lossReport("INC-1", "C0", "B1", 0.05)))
	s.check(err)
	response.Body.Close()
	s.covering("INC-1")
	s.check(server.Stop())

	s, _ = embeddedSite(t, args...)
	s.produce(stream.Incidents, nil, lossReport("INC-2", "C2", "B3", 0.05))
	s.covering("INC-1", "INC-2")
}

func TestAvroActionsThroughASchemaRegistry(t *testing.T) {
	registry := srfake.New()
	defer registry.Close()
	t.Setenv("SWARM_SCHEMA_REGISTRY", registry.URL())
	s := newSite(t)
	s.serve("--actions-format", "avro", "--config", quickConfig(t, ""))
	s.loadPaper()
	s.produce(stream.Incidents, nil, lossReport("INC-1", "C0", "B1", 0.05))
	s.expectSteps(s.covering("INC-1"), "advise: disable_link C0-B1")
	if value := s.firstRecord(stream.Actions).Value; value[0] != 0 || json.Valid(value) {
		t.Errorf("the action is not Confluent-framed: %.20q", value)
	}

	// A process that cannot read the log must stop, not reject what the others accept.
	t.Setenv("SWARM_SCHEMA_REGISTRY", "")
	_, stderr, code := swarm(t, "status", "--kafka", s.settings.Kafka.Brokers[0], "--prefix", s.settings.Prefix, "--redis", services.FreeAddress())
	if code != exitFailure || !strings.Contains(stderr, "--schema-registry") {
		t.Errorf("without the registry: exit %d\n%s", code, stderr)
	}
}

func (s *site) firstRecord(topic stream.Topic) (first stream.Record) {
	kafka, err := stream.Open(s.t.Context(), s.settings)
	s.check(err)
	defer kafka.Close()
	_ = kafka.Scan(s.t.Context(), topic, stream.Range{Follow: true}, func(record stream.Record) error {
		first = record
		return context.Canceled
	})
	return first
}

func TestServeRefusesToStart(t *testing.T) {
	s, free := newSite(t), services.FreeAddress()
	broker, cache := s.settings.Kafka.Brokers[0], s.settings.Redis.Addrs[0]
	for _, c := range []struct {
		flags, want string
		code        int
	}{
		{"--stages ingest,rnak", "ingest,rank,publish", exitUsage},
		{"--mode yolo", "advise, execute", exitUsage},
		{"--http :0", tokenVariable, exitUsage},
		{"--kafka " + free + " --redis " + cache, "cannot reach Kafka at " + free, exitFailure},
		{"--kafka " + broker + " --redis " + free, "cannot reach Redis at " + free, exitFailure},
		{"--embedded --kafka " + broker + " --redis " + free, "embedded Kafka", exitFailure},
		{"--config " + tempFile(t, "a.yaml", "mode: execute\nguards:\n  min_gian: 5%"), "a.yaml:3", exitFailure},
		{"--config " + tempFile(t, "b.yaml", "\nguards: {min_gain: 500%}"), "b.yaml:2", exitFailure},
		{"--config " + tempFile(t, "c.yaml", "kafak: x"), `"kafka"`, exitFailure},
	} {
		args := strings.Fields(fmt.Sprintf("serve --prefix %s --http %s %s", s.settings.Prefix, services.FreeAddress(), c.flags))
		if !strings.Contains(c.flags, "--kafka") {
			args = append(args, "--kafka", free, "--redis", free)
		}
		if _, stderr, code := swarm(t, args...); code != c.code || !strings.Contains(stderr, c.want) {
			t.Errorf("%s: exit %d, want %d and %q\n%s", c.flags, code, c.code, c.want, stderr)
		}
	}
}
