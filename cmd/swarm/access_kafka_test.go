package main

import (
	"crypto/pbkdf2"
	"crypto/sha256"
	"crypto/sha512"
	"errors"
	"fmt"
	"hash"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/segmentio/kafka-go"

	"github.com/swarm-rank/swarm/internal/services"
	"github.com/swarm-rank/swarm/pkg/pipeline"
)

// guardedKafka is one Apache Kafka broker with its authorizer and a listener for each kind of access.
// The site itself uses a plaintext listener, on which it may do anything.
type guardedKafka struct {
	*site
	listeners map[string]string
	admin     *kafka.Client
}

var kafkaUsers = []string{"rank", "publish", "operator", "viewer", "monitoring"}

func startGuardedKafka(t *testing.T, authority *services.Authority) *guardedKafka {
	services.Require(t, "java", "mvn")
	k := &guardedKafka{site: &site{t: t, settings: pipeline.Settings{Prefix: "swarm"}}, listeners: map[string]string{}}
	var listeners, protocols []string
	for name, protocol := range map[string]string{
		"CONTROLLER": "PLAINTEXT", "PEERS": "PLAINTEXT", "TLS": "SSL", "MUTUAL": "SSL", "SASL": "SASL_PLAINTEXT", "SASLTLS": "SASL_SSL",
	} {
		k.listeners[name] = services.FreeAddress()
		listeners, protocols = append(listeners, name+"://"+k.listeners[name]), append(protocols, name+":"+protocol)
	}
	plainUsers := ""
	for _, user := range kafkaUsers {
		plainUsers += fmt.Sprintf(" user_%s=%q", user, passwordOf(user))
	}
	const scram = ".sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;"
	cluster, err := services.StartKafka(t.Context(), t.TempDir(), services.Broker{Advertise: k.listeners["PEERS"], Properties: []string{
		"listeners=" + strings.Join(listeners, ","), "advertised.listeners=" + strings.Join(listeners, ","),
		"listener.security.protocol.map=" + strings.Join(protocols, ","), "controller.quorum.voters=0@" + k.listeners["CONTROLLER"],
		"authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer", "super.users=User:ANONYMOUS",
		"ssl.keystore.type=PEM", "ssl.keystore.location=" + authority.Issue("kafka").Both,
		"ssl.truststore.type=PEM", "ssl.truststore.location=" + authority.File,
		"listener.name.mutual.ssl.client.auth=required", "ssl.principal.mapping.rules=RULE:^CN=(.*)$/$1/",
		"listener.name.sasl.sasl.enabled.mechanisms=SCRAM-SHA-256", "listener.name.sasl.scram-sha-256" + scram,
		"listener.name.sasltls.sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-512", "listener.name.sasltls.scram-sha-512" + scram,
		"listener.name.sasltls.plain.sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required" + plainUsers + ";",
	}})
	k.check(err)
	t.Cleanup(cluster.Close)
	transport := &kafka.Transport{}
	t.Cleanup(transport.CloseIdleConnections)
	k.settings.Kafka.Brokers, k.admin = cluster.Addrs, &kafka.Client{Addr: kafka.TCP(cluster.Addrs...), Transport: transport}
	k.addScramUser("rank", kafka.ScramMechanismSha512, sha512.New)
	k.addScramUser("publish", kafka.ScramMechanismSha256, sha256.New)
	k.grant(k.documentedACLs())
	return k
}

// on returns the site as seen through one listener.
func (k *guardedKafka) on(listener string) *site {
	s := *k.site
	s.settings.Kafka.Brokers = []string{k.listeners[listener]}
	return &s
}

func (k *guardedKafka) addScramUser(user string, mechanism kafka.ScramMechanism, digest func() hash.Hash) {
	const iterations = 4096
	salt := []byte("sixteen bytes...")
	salted, err := pbkdf2.Key(digest, passwordOf(user), salt, iterations, digest().Size())
	k.check(err)
	response, err := k.admin.AlterUserScramCredentials(k.t.Context(), &kafka.AlterUserScramCredentialsRequest{
		Upsertions: []kafka.UserScramCredentialsUpsertion{{Name: user, Mechanism: mechanism, Iterations: iterations, Salt: salt, SaltedPassword: salted}},
	})
	k.check(err)
	k.check(response.Results[0].Error)
}

// documentedACLs reads the table of roles in the manual, so that the manual is what gets tested.
func (k *guardedKafka) documentedACLs() (acls []kafka.ACLEntry) {
	allow := func(role string, operation kafka.ACLOperationType, kind kafka.ResourceType, pattern kafka.PatternType, names ...string) {
		for _, name := range names {
			acls = append(acls, kafka.ACLEntry{
				Principal: "User:" + role, Host: "*", PermissionType: kafka.ACLPermissionTypeAllow, Operation: operation,
				ResourceType: kind, ResourcePatternType: pattern, ResourceName: k.settings.Name(strings.Trim(name, "`")),
			})
		}
	}
	_, table, _ := strings.Cut(securityPage(k.t), "| Role |")
	table, _, _ = strings.Cut(table, "\n\n")
	for _, row := range regexp.MustCompile(`(?m)^\| (\w+)[^|]*\|(.*)\|(.*)\|(.*)\|$`).FindAllStringSubmatch(table, -1) {
		role := row[1]
		allow(role, kafka.ACLOperationTypeRead, kafka.ResourceTypeTopic, kafka.PatternTypeLiteral, strings.Fields(row[2])...)
		allow(role, kafka.ACLOperationTypeWrite, kafka.ResourceTypeTopic, kafka.PatternTypeLiteral, strings.Fields(row[3])...)
		allow(role, kafka.ACLOperationTypeRead, kafka.ResourceTypeGroup, kafka.PatternTypeLiteral, strings.Fields(row[4])...)
		allow(role, kafka.ACLOperationTypeDescribeConfigs, kafka.ResourceTypeTopic, kafka.PatternTypePrefixed, "")
		if slices.Contains([]string{"ingest", "rank", "publish"}, role) {
			allow(role, kafka.ACLOperationTypeCreate, kafka.ResourceTypeTopic, kafka.PatternTypePrefixed, "")
		}
	}
	return acls
}

// grant returns once the broker enforces the last ACL, and so all that was written before it.
func (k *guardedKafka) grant(acls []kafka.ACLEntry) {
	response, err := k.admin.CreateACLs(k.t.Context(), &kafka.CreateACLsRequest{ACLs: acls})
	k.check(err)
	k.check(errors.Join(response.Errors...))
	last := acls[len(acls)-1]
	k.until("the ACLs", func() bool {
		known, err := k.admin.DescribeACLs(k.t.Context(), &kafka.DescribeACLsRequest{Filter: kafka.ACLFilter{
			ResourceTypeFilter: last.ResourceType, ResourceNameFilter: last.ResourceName, ResourcePatternTypeFilter: last.ResourcePatternType,
			PrincipalFilter: last.Principal, HostFilter: last.Host, Operation: last.Operation, PermissionType: last.PermissionType,
		}})
		return err == nil && len(known.Resources) > 0
	})
}

func saslFlags(t *testing.T, mechanism, user, password string) string {
	return fmt.Sprintf(" --kafka-sasl %s --kafka-user %s --kafka-password-file %s", mechanism, user, tempFile(t, "password", password+"\n"))
}

// expectRefusals checks that swarm serve stops at start, and says why, for each way to get access wrong.
func (k *guardedKafka) expectRefusals(authority *services.Authority) {
	t, trust, stranger := k.t, " --kafka-ca-file "+authority.File, services.NewAuthority(k.t)
	for _, c := range []struct{ listener, flags, want string }{
		{"SASLTLS", trust + saslFlags(t, "plain", "operator", passwordOf("nobody")), "wrong user or password"},
		{"SASLTLS", trust + saslFlags(t, "scram-sha-512", "rank", passwordOf("nobody")), "wrong user or password"},
		{"SASL", saslFlags(t, "scram-sha-256", "publish", passwordOf("nobody")), "wrong user or password"},
		{"SASL", saslFlags(t, "scram-sha-256", "publish", passwordOf("\a")), "a character that SCRAM forbids"},
		{"SASL", saslFlags(t, "scram-sha-512", "rank", passwordOf("rank")), "does not offer the SASL mechanism SCRAM-SHA-512"},
		{"SASL", "", "wants a SASL user"},
		{"PEERS", saslFlags(t, "scram-sha-256", "publish", passwordOf("publish")), "takes no SASL login"},
		{"PEERS", trust, "not speak TLS"},
		{"TLS", "", "may expect TLS"},
		{"TLS", "--kafka-ca-file " + stranger.File, "not trusted"},
		{"TLS", trust + " --kafka-server-name other", "for another name"},
		{"MUTUAL", trust, "may want a client certificate"},
		{"MUTUAL", trust + " --kafka-cert-file " + stranger.Issue("ingest").Both, "not accept the client certificate"},
	} {
		k.on(c.listener).expectRefusal(c.flags, c.want)
	}
}
