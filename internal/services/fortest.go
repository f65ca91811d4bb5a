package services

import (
	"crypto/rand"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/swarm-rank/swarm/pkg/pipeline"
	"github.com/swarm-rank/swarm/testenv/embedded"
)

// The environment variables that point tests at real services.
const (
	KafkaVariable = "SWARM_TEST_KAFKA"
	RedisVariable = "SWARM_TEST_REDIS"
)

// ForTest returns the settings of a pipeline that no other test shares: on the services that the
// environment names, or else on embedded ones that last as long as the test.
func ForTest(t testing.TB) pipeline.Settings {
	t.Helper()
	var settings pipeline.Settings
	switch brokers, cache := os.Getenv(KafkaVariable), os.Getenv(RedisVariable); {
	case brokers != "" && cache != "":
		settings.Kafka.Brokers, settings.Redis.Addrs = strings.Split(brokers, ","), strings.Split(cache, ",")
	case brokers != "" || cache != "":
		t.Fatalf("set both %s and %s, or neither", KafkaVariable, RedisVariable)
	default:
		started, err := embedded.Start(embedded.Options{})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(started.Close)
		settings = started.Settings()
	}
	settings.Prefix = "test-" + strings.ToLower(rand.Text()[:8])
	settings.Kafka.Partitions = 2
	return settings
}

// Require skips a test unless the programs are installed. With CI=true it fails the test instead.
func Require(t testing.TB, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			Missing(t, err)
		}
	}
}

// Missing skips a test for want of something. With CI=true it fails the test instead.
func Missing(t testing.TB, what error) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(what)
	}
	t.Skip(what)
}
