package access

import (
	"errors"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/swarm-rank/swarm/internal/services"
	"github.com/swarm-rank/swarm/pkg/pipeline"
)

func parse(t *testing.T, line string) (settings pipeline.Settings, err error) {
	t.Helper()
	flags := flag.NewFlagSet("", flag.ContinueOnError)
	load := Flags(flags, &settings)
	if err := flags.Parse(strings.Fields(line)); err != nil {
		t.Fatal(err)
	}
	err = load()
	return settings, err
}

func file(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "secret")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestASecretReadsTheSameHoweverItWasSaved(t *testing.T) {
	t.Setenv("SWARM_REDIS_PASSWORD", "from the environment\n")
	for path, want := range map[string]pipeline.Secret{
		"":                                     "from the environment",
		file(t, "a é "):                        "a é ",
		file(t, "\ufeffa é\r\n \r\n"):          "a é",
		file(t, "\xff\xfea\x00\xe9\x00\n\x00"): "aé",
	} {
		if got, err := parse(t, "--redis-password-file="+path); err != nil || got.Redis.Login.Password != want {
			t.Errorf("got %q, %v; want %q", string(got.Redis.Login.Password), err, string(want))
		}
	}
}

func TestMistakesAreNamedWithoutTheSecret(t *testing.T) {
	const secret = "opensesame"
	password, authority := file(t, secret), services.NewAuthority(t)
	one, other := authority.Issue("one"), authority.Issue("other")
	for _, c := range []struct {
		line, want string
		usage      bool
	}{
		{"--kafka-sasl gssapi", "scram-sha-512", true},
		{"--kafka-sasl plain", "--kafka-user", true},
		{"--kafka-sasl plain --kafka-user u", "SWARM_KAFKA_PASSWORD", true},
		{"--kafka-user u --kafka-password-file " + password, "--kafka-sasl", true},
		{"--schema-registry-password-file " + password, "--schema-registry-user", true},
		{"--redis-cluster --redis-sentinel-master m", "exclude", true},
		{"--redis-sentinel-password-file " + password, "--redis-sentinel-master", true},
		{"--redis-key-file " + one.Key, "--redis-cert-file", true},
		{"--redis-password-file " + secret, "name of a file", false},
		{"--redis-password-file " + file(t, " \n"), "one line", false},
		{"--redis-password-file " + file(t, "user\n"+secret), "one line", false},
		{"--kafka-ca-file " + password, "no PEM certificate", false},
		{"--kafka-cert-file " + one.Cert, one.Cert, false},
		{"--kafka-cert-file " + one.Cert + " --kafka-key-file " + other.Key, "does not match", false},
	} {
		_, err := parse(t, c.line)
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), secret) || errors.As(err, new(UsageError)) != c.usage {
			t.Errorf("%s: got %v, want %q", c.line, err, c.want)
		}
	}
}

func TestARenewedCertificateNeedsNoRestart(t *testing.T) {
	authority := services.NewAuthority(t)
	old, renewed := authority.Issue("old"), authority.Issue("renewed")
	settings, err := parse(t, "--kafka-cert-file "+old.Cert+" --kafka-key-file "+old.Key)
	if err != nil {
		t.Fatal(err)
	}
	for _, step := range []struct{ from, to, want string }{{renewed.Cert, old.Cert, "old"}, {renewed.Key, old.Key, "renewed"}} {
		if err := os.Rename(step.from, step.to); err != nil {
			t.Fatal(err)
		}
		if got, err := settings.Kafka.TLS.GetClientCertificate(nil); err != nil || got.Leaf.Subject.CommonName != step.want {
			t.Fatalf("after replacing %s, want the %s certificate: %v", step.to, step.want, err)
		}
	}
}
