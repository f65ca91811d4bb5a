package main

import (
	"strings"
	"testing"
)

func TestAFlagBeatsTheEnvironmentWhichBeatsTheFile(t *testing.T) {
	s := newSite(t)
	config := tempFile(t, "swarm.yaml", "prefix: from-file\nredis: "+s.settings.Redis.Addrs[0]+"\nkafka: ["+strings.Join(s.settings.Kafka.Brokers, ", ")+"]\nmode: execute")
	expect := func(topic string, args ...string) {
		t.Helper()
		_, stderr, _ := swarm(t, append([]string{"actions"}, args...)...)
		expectText(t, stderr, "no topic "+topic)
	}
	expect("from-file.actions", "--config", config)
	t.Setenv("SWARM_CONFIG", config)
	t.Setenv("SWARM_PREFIX", "from-environment")
	expect("from-environment.actions")
	expect("from-flag.actions", "--prefix", "from-flag")

	t.Setenv("SWARM_SINCE", "soon")
	if _, stderr, code := swarm(t, "actions"); code != exitUsage || !strings.Contains(stderr, "SWARM_SINCE") {
		t.Errorf("exit %d\n%s", code, stderr)
	}
}

func TestTheConfigFileGivesAFlagItsValueAsWritten(t *testing.T) {
	for _, name := range []string{"007", "1.10", "18446744073709551615"} {
		stdout, stderr, _ := swarm(t, "topology", "generate", "fat-tree", "--output", "json", "--config", tempFile(t, "swarm.yaml", "fabric: "+name))
		expectText(t, stdout+stderr, `"fabric": "`+name+`"`)
	}
}
