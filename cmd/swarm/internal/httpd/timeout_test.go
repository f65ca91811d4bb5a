package httpd

import (
	"context"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// pipeListener hands out connections in memory, which lets a test run on a fake clock.
type pipeListener struct {
	conns chan net.Conn
	ip    net.IP
}

func (l pipeListener) Addr() net.Addr { return &net.TCPAddr{IP: l.ip} }
func (l pipeListener) Close() error   { close(l.conns); return nil }

func (l pipeListener) Accept() (net.Conn, error) {
	if conn, ok := <-l.conns; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func TestNoClientHoldsAConnectionForLong(t *testing.T) {
	const post = "POST /hook HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n"
	routes := Routes{Metrics: http.NotFoundHandler(), Private: map[string]http.Handler{
		"/hook": http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			if _, err := io.ReadAll(r.Body); err == nil {
				<-r.Context().Done() // as when Kafka is down
			}
		}),
	}}
	for name, c := range map[string]struct {
		sent  string
		limit time.Duration
	}{
		"silent":           {"", 5 * time.Second},
		"half the headers": {post, 5 * time.Second},
		"huge headers":     {post + "X: " + strings.Repeat("x", 80<<10), time.Second},
		"half the body":    {post + "Content-Length: 2\r\n\r\nx", 15 * time.Second},
		"stuck handler":    {post + "Content-Length: 1\r\n\r\nx", 20 * time.Second},
		"idle":             {"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n", 2 * time.Minute},
	} {
		synctest.Test(t, func(t *testing.T) {
			listener := pipeListener{make(chan net.Conn), net.IPv6loopback}
			go func() { _ = Serve(t.Context(), listener, routes) }()
			client, server := net.Pipe()
			defer client.Close()
			listener.conns <- server
			go func() { _, _ = io.WriteString(client, c.sent) }()
			_ = client.SetReadDeadline(time.Now().Add(c.limit + time.Millisecond))
			if _, err := io.Copy(io.Discard, client); err != nil {
				t.Errorf("%s: still open after %s", name, c.limit)
			}
		})
	}
}

func TestPrivateRoutesAreNotServedToAllWithoutAToken(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	routes := Routes{Metrics: http.NotFoundHandler(), Private: map[string]http.Handler{"/hook": http.NotFoundHandler()}}
	if err := Serve(ctx, pipeListener{make(chan net.Conn), net.IPv4zero}, routes); err == nil {
		t.Error("served on every address")
	}
}
