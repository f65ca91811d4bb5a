package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/swarm-rank/swarm/internal/services"
	"github.com/swarm-rank/swarm/internal/stream"
)

// guardedRedis is a redis-server or sentinel that speaks mutual TLS alone and has the manual's users.
type guardedRedis struct {
	*services.Process
	// Client is the administrator's.
	*redis.Client
	host, port string
}

func (r guardedRedis) address() string { return net.JoinHostPort(r.host, r.port) }

func startGuardedRedis(s *site, authority *services.Authority, config string, args ...string) guardedRedis {
	services.Require(s.t, "redis-server")
	var r guardedRedis
	r.host, r.port, _ = net.SplitHostPort(services.FreeAddress())
	pair, dir := authority.Issue("redis"), s.t.TempDir()
	config += fmt.Sprintf(`
		dir %q
		bind %s
		port 0
		tls-port %s
		tls-cert-file %q
		tls-key-file %q
		tls-ca-cert-file %q
		tls-replication yes
		user default on >%s ~* &* +@all
		`, dir, r.host, r.port, pair.Cert, pair.Key, authority.File, passwordOf("admin"))
	user := "swarm"
	if len(args) > 0 {
		user = "swarm-sentinel"
	}
	config += strings.Replace(regexp.MustCompile(`(?m)^user `+user+` .*`).FindString(securityPage(s.t)), "PASSWORD", passwordOf(user), 1)
	r.Process = &services.Process{Args: append([]string{"redis-server", tempFile(s.t, "redis.conf", config)}, args...), Log: filepath.Join(dir, "log")}
	s.check(r.Start())
	s.t.Cleanup(r.Kill)

	certificate, err := tls.LoadX509KeyPair(pair.Cert, pair.Key)
	s.check(err)
	trusted := x509.NewCertPool()
	trusted.AddCert(certificate.Leaf)
	r.Client = redis.NewClient(&redis.Options{
		Addr: r.address(), Password: passwordOf("admin"), TLSConfig: &tls.Config{RootCAs: trusted, Certificates: []tls.Certificate{certificate}},
	})
	s.t.Cleanup(func() { _ = r.Close() })
	s.check(r.Await(s.t.Context(), func(ctx context.Context) error { return r.Ping(ctx).Err() }))
	return r
}

// holds reports whether the server has a key of this kind.
func (r guardedRedis) holds(s *site, kind string) bool {
	return len(r.Keys(s.t.Context(), s.settings.Name(kind)+":*").Val()) > 0
}

func redisTLSFlags(authority *services.Authority) string {
	pair := authority.Issue("swarm")
	return fmt.Sprintf(" --redis-ca-file %s --redis-cert-file %s --redis-key-file %s", authority.File, pair.Cert, pair.Key)
}

func loginFlags(t *testing.T, service, user, password string) string {
	return fmt.Sprintf(" --%s-user %s --%[1]s-password-file %[3]s", service, user, tempFile(t, "password", password))
}

// decideWithCache takes an incident through a server, and waits until the servers hold its ranking and state between them.
func decideWithCache(s *site, flags string, servers ...guardedRedis) {
	for _, r := range servers {
		s.check(r.ACLLogReset(s.t.Context()).Err())
	}
	s.serve(append(strings.Fields(flags), "--config", quickConfig(s.t, ""))...)
	s.loadPaper()
	s.produce(stream.Incidents, nil, lossReport("INC-1", "C0", "B1", 0.05))
	s.covering("INC-1")
	for _, kind := range []string{"ranking", "state"} {
		s.until(kind+" in Redis", func() (held bool) {
			for _, r := range servers {
				held = held || r.holds(s, kind)
			}
			return held
		})
	}
	for _, r := range servers {
		denied, err := r.ACLLog(s.t.Context(), 10).Result()
		s.check(err)
		for _, entry := range denied {
			s.t.Errorf("the manual's rules deny %s the %s %s", entry.Username, entry.Reason, entry.Object)
		}
	}
}

func TestAccessToOneRedis(t *testing.T) {
	onlyWith(t, accessTests)
	s, authority := newSite(t), services.NewAuthority(t)
	server, encrypted := startGuardedRedis(s, authority, ""), redisTLSFlags(authority)
	s.settings.Redis.Addrs = []string{server.address()}
	s.expectRefusal(encrypted+loginFlags(t, "redis", "swarm", passwordOf("nobody")), "wrong user or password")
	s.expectRefusal(encrypted, "a password is needed")
	s.expectRefusal("", "may expect TLS")
	s.expectRefusal("--redis-ca-file "+authority.File, "may want a client certificate")
	s.expectRefusal("--redis-ca-file "+services.NewAuthority(t).File, "not trusted")
	s.expectRefusal(encrypted+loginFlags(t, "redis", "swarm", passwordOf("swarm")), "lacks a permission") // on keys of another prefix

	s.env = []string{"SWARM_REDIS_PASSWORD=" + passwordOf("admin")}
	decideWithCache(s, encrypted, server)
}

func TestAccessToRedisThroughAFailover(t *testing.T) {
	onlyWith(t, accessTests)
	s, authority := newSite(t), services.NewAuthority(t)
	s.settings.Prefix = "swarm." + s.settings.Prefix
	master := startGuardedRedis(s, authority, "repl-diskless-sync-delay 0")
	replica := startGuardedRedis(s, authority, fmt.Sprintf("replicaof %s %s\nmasterauth %s", master.host, master.port, passwordOf("admin")))
	s.until("the replica", func() bool { return strings.Contains(master.Info(t.Context(), "replication").Val(), "state=online") })
	sentinel := startGuardedRedis(s, authority, fmt.Sprintf(`
		sentinel monitor cache %s %s 1
		sentinel auth-pass cache %s
		sentinel down-after-milliseconds cache 2000
		sentinel failover-timeout cache 5000`, master.host, master.port, passwordOf("admin")), "--sentinel")
	s.settings.Redis.Addrs = []string{sentinel.address()}

	encrypted, user := redisTLSFlags(authority), loginFlags(t, "redis", "swarm", passwordOf("swarm"))
	watching := " --redis-sentinel-master cache" + loginFlags(t, "redis-sentinel", "swarm-sentinel", passwordOf("swarm-sentinel"))
	s.expectRefusal(encrypted+user+watching+loginFlags(t, "redis-sentinel", "swarm-sentinel", passwordOf("nobody")), "sentinels of Redis at "+sentinel.address()+": wrong user or password")
	s.expectRefusal(encrypted+watching+loginFlags(t, "redis", "swarm", passwordOf("nobody")), "by Redis at "+sentinel.address()+": wrong user or password")
	s.expectRefusal(encrypted+user+watching+" --redis-sentinel-master other", `no master named "other"`)
	s.expectRefusal(encrypted+loginFlags(t, "redis", "default", passwordOf("admin")), "is a sentinel")

	decideWithCache(s, encrypted+user+watching, master, replica)
	master.Kill()
	s.until("the replica to take writes", func() bool { return replica.FlushAll(t.Context()).Err() == nil })
	s.until("the state to reach the new master", func() bool { return replica.holds(s, "state") })
}

func TestAccessToARedisCluster(t *testing.T) {
	onlyWith(t, accessTests)
	s, authority := newSite(t), services.NewAuthority(t)
	s.settings.Prefix = "swarm." + s.settings.Prefix
	const slots = 16384
	nodes := make([]guardedRedis, 3)
	for i := range nodes {
		_, bus, _ := net.SplitHostPort(services.FreeAddress())
		nodes[i] = startGuardedRedis(s, authority, "cluster-enabled yes\ntls-cluster yes\ncluster-port "+bus)
		s.check(nodes[i].ClusterAddSlotsRange(t.Context(), i*slots/len(nodes), (i+1)*slots/len(nodes)-1).Err())
		for _, earlier := range nodes[:i] {
			s.check(earlier.Do(t.Context(), "cluster", "meet", nodes[i].host, nodes[i].port, bus).Err())
		}
	}
	for _, node := range nodes {
		s.until("the cluster", func() bool { return strings.Contains(node.ClusterInfo(t.Context()).Val(), "cluster_state:ok") })
	}
	s.settings.Redis.Addrs = []string{nodes[0].address()}
	encrypted, user := redisTLSFlags(authority), loginFlags(t, "redis", "swarm", passwordOf("swarm"))
	s.expectRefusal(encrypted+user, "node of a cluster")
	s.expectRefusal(encrypted+" --redis-cluster"+loginFlags(t, "redis", "swarm", passwordOf("nobody")), "wrong user or password")

	decideWithCache(s, encrypted+user+" --redis-cluster", nodes...)
}
