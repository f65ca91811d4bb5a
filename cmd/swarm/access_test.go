package main

import (
	"context"
	"encoding/base64"
	"html"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"

	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	"google.golang.org/grpc"

	"github.com/swarm-rank/swarm/internal/services"
	"github.com/swarm-rank/swarm/internal/stream"
)

// The variables that ask for the tests which start servers or validators of their own.
const (
	accessTests = "SWARM_TEST_ACCESS"
	deployTests = "SWARM_TEST_DEPLOY"
)

func onlyWith(t *testing.T, variable string) {
	t.Helper()
	if os.Getenv(variable) == "" {
		t.Skipf("set %s=1 to run this", variable)
	}
}

// secretMark is in every password and token, so that one search finds any of them.
const secretMark = "opensesame"

func passwordOf(user string) string { return secretMark + "-" + user }

func expectNoSecret(t *testing.T, where, text string) {
	t.Helper()
	if found := regexp.MustCompile(`.{0,80}(` + secretMark + `|PRIVATE KEY).{0,80}`).FindString(text); found != "" {
		t.Errorf("a secret in %s: %s", where, found)
	}
}

func securityPage(t *testing.T) string {
	page, err := os.ReadFile("../../docs/security.md")
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

// expectRefusal checks that swarm serve fails at start, and says why without a secret.
func (s *site) expectRefusal(flags, want string) {
	s.t.Helper()
	_, stderr, code := s.try(strings.Fields("serve --log-level debug --http 127.0.0.1:0 " + flags)...)
	if code != exitFailure || !strings.Contains(stderr, want) {
		s.t.Errorf("exit %d, want %q in:\n%s", code, want, stderr)
	}
	expectNoSecret(s.t, "a refusal", stderr)
}

// spanDump is an OTLP/gRPC endpoint that keeps every field it is sent, as text.
type spanDump struct {
	collector.UnimplementedTraceServiceServer
	mu   sync.Mutex
	text strings.Builder
}

func (d *spanDump) Export(_ context.Context, request *collector.ExportTraceServiceRequest) (*collector.ExportTraceServiceResponse, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.text.WriteString(request.String())
	return &collector.ExportTraceServiceResponse{}, nil
}

func (d *spanDump) String() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.text.String()
}

// dumpSpans makes the site's servers send their spans to the dump that it returns.
func (s *site) dumpSpans() *spanDump {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	s.check(err)
	dump, server := &spanDump{}, grpc.NewServer()
	collector.RegisterTraceServiceServer(server, dump)
	go func() { _ = server.Serve(listener) }() // ends with Stop
	s.t.Cleanup(server.Stop)
	s.env = append(s.env, "OTEL_EXPORTER_OTLP_PROTOCOL=grpc", "OTEL_EXPORTER_OTLP_ENDPOINT=http://"+listener.Addr().String())
	return dump
}

// request sends the token as a browser would, if there is one.
func (s *site) request(method, url, token, body string) (status int, page string) {
	request, err := http.NewRequestWithContext(s.t.Context(), method, url, strings.NewReader(body))
	s.check(err)
	if token != "" {
		request.Header.Set("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte("any:"+token)))
	}
	response, err := http.DefaultClient.Do(request)
	s.check(err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	s.check(err)
	return response.StatusCode, string(text)
}

// consolePaths returns the console's first page and those that it links to.
func (s *site) consolePaths(url, token string) []string {
	paths := []string{"/"}
	_, page := s.request("GET", url, token, "")
	for _, link := range regexp.MustCompile(`href="/?([\w/?=&;.-]+)"`).FindAllStringSubmatch(page, -1) {
		paths = append(paths, "/"+html.UnescapeString(link[1]))
	}
	return paths
}

const lossAlert = `{"version": "4", "status": "firing", "alerts": [{"status": "firing", "startsAt": "2026-01-01T00:00:00Z",
	"labels": {"alertname": "InterfaceErrors", "fabric": "paper", "instance": "C0", "ifName": "Ethernet1"}}]}`

// Each stage logs in by another method, with no more than the manual's ACLs.
func TestAccessToKafkaByRoleLeaksNoSecret(t *testing.T) {
	onlyWith(t, accessTests)
	authority := services.NewAuthority(t)
	k := startGuardedKafka(t, authority)
	cache := startGuardedRedis(k.site, authority, "")
	k.settings.Redis.Addrs = []string{cache.address()}
	k.expectRefusals(authority)

	token, trust := passwordOf("token"), " --kafka-ca-file "+authority.File
	k.env = []string{"SWARM_REDIS_PASSWORD=" + passwordOf("swarm"), tokenVariable + "=" + token}
	spans, common := k.dumpSpans(), "--log-level debug --redis-user swarm --config "+quickConfig(t, "")+redisTLSFlags(authority)
	servers := []served{
		k.on("MUTUAL").serve(strings.Fields(common + trust + " --stages ingest --kafka-cert-file " + authority.Issue("ingest").Both)...),
		k.on("SASLTLS").serve(strings.Fields(common + trust + " --stages rank" + saslFlags(t, "scram-sha-512", "rank", passwordOf("rank")))...),
		k.on("SASL").serve(strings.Fields(common + " --stages publish" + saslFlags(t, "scram-sha-256", "publish", passwordOf("publish")))...),
	}
	// These commands have no login for Redis, so every stage must fetch the fabric from Kafka.
	as := func(role, line string) []string {
		return strings.Fields(line + trust + saslFlags(t, "plain", role, passwordOf(role)))
	}
	people, report := k.on("SASLTLS"), tempFile(t, "report.json", lossReport("INC-1", "C0", "B1", 0.05))
	people.do(as("operator", "load --topology "+exampleFolder+"topology.yaml --traffic "+exampleFolder+"traffic.yaml")...)
	people.do(as("monitoring", "submit "+report)...)
	k.expectSteps(k.covering("INC-1"), "advise: disable_link C0-B1")
	people.do(as("operator", "pause paper")...)
	expectText(t, people.do(as("viewer", "status")...)+people.do(as("viewer", "actions")...), "paper", "disable_link")
	expectText(t, k.on("TLS").do(strings.Fields("status --kafka-server-name kafka"+trust)...), "paper")
	for _, denied := range [][]string{as("viewer", "resume paper"), as("viewer", "submit "+report)} {
		if _, stderr, code := people.try(denied...); code != exitFailure || !strings.Contains(stderr, "Authorization Failed") {
			t.Errorf("%s: exit %d\n%s", denied[0], code, stderr)
		}
	}
	for offered, want := range map[string]int{"": 4, passwordOf("nobody"): 4, token: 2} {
		status, page := k.request("POST", servers[0].url+"/webhook", offered, lossAlert)
		if expectNoSecret(t, "the webhook's answer", page); status/100 != want {
			t.Errorf("the webhook answers %d: %s", status, page)
		}
	}
	internal := []stream.Topic{stream.Feedback, stream.Jobs, stream.Rankings}
	for _, topic := range internal {
		k.produce(topic, nil, "junk")
	}
	k.until("each stage to reject a record", func() bool { return strings.Count(k.do("rejected"), "neither a JSON object") >= len(internal) })
	for _, path := range k.consolePaths(servers[0].url, token) {
		status, page := k.request("GET", servers[0].url+path, token, "")
		anonymous, _ := k.request("GET", servers[0].url+path, "", "")
		if expectNoSecret(t, path, page); status != http.StatusOK || anonymous != http.StatusUnauthorized {
			t.Errorf("%s answers %d with the token and %d without", path, status, anonymous)
		}
	}

	// A password that stops working is when errors are likeliest to quote it.
	k.check(cache.ACLSetUser(t.Context(), "swarm", "resetpass", ">other").Err())
	k.check(cache.ClientKillByFilter(t.Context(), "user", "swarm").Err())
	k.until("a refused login in the log", func() bool { log, _ := os.ReadFile(servers[0].Log); return strings.Contains(string(log), "WRONGPASS") })
	for _, server := range servers {
		for _, path := range []string{"/metrics", "/readyz"} {
			_, page := k.request("GET", server.url+path, token, "")
			expectNoSecret(t, path, page)
		}
		k.check(server.Stop())
		log, err := os.ReadFile(server.Log)
		k.check(err)
		expectNoSecret(t, "a log", string(log))
	}
	expectText(t, spans.String(), "process swarm.incidents", "process swarm.jobs", "send swarm.actions", "redis")
	expectNoSecret(t, "a span", spans.String())
}
