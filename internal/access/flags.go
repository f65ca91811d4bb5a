// Package access turns flags, files and environment variables into the credentials of a pipeline,
// and says in an operator's words why a connection was refused.
//
// No flag takes a secret, since other users of a machine can read its command lines.
package access

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"

	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/pkg/pipeline"
)

// FlagSet is a flag.FlagSet or a pflag.FlagSet.
type FlagSet interface {
	StringVar(into *string, name, value, usage string)
	BoolVar(into *bool, name string, value bool, usage string)
}

// UsageError is a combination of flags that makes no sense, as opposed to a file that cannot be used.
type UsageError struct{ error }

func usagef(format string, args ...any) error { return UsageError{fmt.Errorf(format, args...)} }

// Flags adds the flags of every service. Call load once they are parsed, to complete the settings.
func Flags(flags FlagSet, into *pipeline.Settings) (load func() error) {
	kafka, redis := KafkaFlags(flags, &into.Kafka), redisFlags(flags, &into.Redis)
	registry := loginFlags(flags, "schema-registry", "the schema registry", &into.SchemaRegistryLogin)
	return func() error { return errors.Join(kafka(), redis(), registry.loadBoth()) }
}

// KafkaFlags is Flags for a program that needs Kafka alone.
func KafkaFlags(flags FlagSet, into *pipeline.Kafka) (load func() error) {
	var mechanism string
	flags.StringVar(&mechanism, "kafka-sasl", "", "SASL `mechanism`: plain, scram-sha-256 or scram-sha-512")
	encryption, login := tlsFlags(flags, "kafka", "Kafka"), loginFlags(flags, "kafka", "Kafka", &into.Login)
	return func() (err error) {
		if err := login.loadBoth(); err != nil {
			return err
		}
		switch into.SASL = pipeline.Mechanism(strings.ToUpper(mechanism)); into.SASL {
		case "", pipeline.Plain, pipeline.ScramSHA256, pipeline.ScramSHA512:
		default:
			return usagef("--kafka-sasl is %q: it must be plain, scram-sha-256 or scram-sha-512", mechanism)
		}
		if (into.SASL == "") != (into.Login.User == "") {
			return usagef("--kafka-sasl and --kafka-user go together")
		}
		if into.TLS, err = encryption.load(); err == nil && into.TLS == nil && into.SASL == pipeline.Plain {
			slog.Warn("the Kafka password travels unencrypted; add --kafka-tls")
		}
		return err
	}
}

func redisFlags(flags FlagSet, into *pipeline.Redis) (load func() error) {
	flags.BoolVar(&into.Cluster, "redis-cluster", false, "--redis is a Redis Cluster, even if it is one address")
	flags.StringVar(&into.SentinelMaster, "redis-sentinel-master", "", "--redis are sentinels, which watch the master of this `name`")
	encryption, login := tlsFlags(flags, "redis", "Redis"), loginFlags(flags, "redis", "Redis", &into.Login)
	sentinel := loginFlags(flags, "redis-sentinel", "the sentinels", &into.SentinelLogin)
	return func() (err error) {
		if err := errors.Join(login.load(), sentinel.load()); err != nil {
			return err
		}
		switch {
		case into.Cluster && into.SentinelMaster != "":
			return usagef("--redis-cluster and --redis-sentinel-master exclude each other")
		case into.SentinelMaster == "" && into.SentinelLogin.Password != "":
			return usagef("a login for sentinels needs --redis-sentinel-master")
		}
		into.TLS, err = encryption.load()
		return err
	}
}

// login is the flags --SERVICE-user and --SERVICE-password-file.
type login struct {
	service, file string
	into          *pipeline.Login
}

func loginFlags(flags FlagSet, service, title string, into *pipeline.Login) *login {
	l := &login{service: service, into: into}
	flags.StringVar(&into.User, service+"-user", "", "user `name` for "+title)
	flags.StringVar(&l.file, service+"-password-file", "", "`file` with the password for "+title+" (or set "+l.variable()+")")
	return l
}

func (l *login) variable() string {
	return "SWARM_" + strings.ToUpper(strings.ReplaceAll(l.service, "-", "_")) + "_PASSWORD"
}

// load reads the password, which may come without a user.
func (l *login) load() (err error) {
	if l.into.Password, err = readSecret(l.file, l.variable()); err != nil {
		return fmt.Errorf("--%s-password-file: %w", l.service, err)
	}
	if l.into.User != "" && l.into.Password == "" {
		return usagef("--%s-user needs --%[1]s-password-file or %s", l.service, l.variable())
	}
	return nil
}

// loadBoth is load for a service that has no default user.
func (l *login) loadBoth() error {
	err := l.load()
	if err == nil && l.into.User == "" && l.into.Password != "" {
		return usagef("a password is set, but no --%s-user", l.service)
	}
	return err
}

// readSecret returns the one line of a file, or the environment variable if no file is named.
// Line ends and blank lines are dropped, but spaces are part of a secret.
func readSecret(file, variable string) (pipeline.Secret, error) {
	if file == "" {
		return pipeline.Secret(strings.Trim(os.Getenv(variable), "\r\n")), nil
	}
	if _, err := os.Stat(file); errors.Is(err, os.ErrNotExist) && !strings.ContainsAny(file, `/\.`) {
		// What looks like no path may be the secret itself, given by mistake.
		return "", errors.New("no such file (it takes the name of a file, not the secret)")
	}
	text, err := plaintext.ReadFile(file)
	if err != nil {
		return "", err
	}
	lines := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\r' || r == '\n' })
	lines = slices.DeleteFunc(lines, func(line string) bool { return strings.TrimSpace(line) == "" })
	if len(lines) != 1 {
		return "", fmt.Errorf("%s must hold the secret alone, on one line", file)
	}
	return pipeline.Secret(lines[0]), nil
}
