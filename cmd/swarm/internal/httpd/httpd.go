// Package httpd is the HTTP side of swarm serve: probes and metrics for anyone, and the webhook and
// console for this machine or for holders of a token.
package httpd

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"go.opentelemetry.io/otel/propagation"
)

const (
	maxBodyBytes = 8 << 20
	// handlerTimeout bounds a request's wait for Kafka.
	handlerTimeout = 20 * time.Second
	probeTimeout   = 3 * time.Second
	drainTimeout   = 5 * time.Second
)

// Routes are what the server offers.
type Routes struct {
	// Ready returns why the process cannot work, or nil.
	Ready   func(context.Context) error
	Metrics http.Handler
	// Private maps ServeMux patterns to handlers that reveal or steer the network.
	Private map[string]http.Handler
	// Token, if set, must come with each private request, as a bearer token or a basic password.
	Token string
}

// ErrNeedsToken refuses to offer private routes to other machines without a token.
var ErrNeedsToken = errors.New("not a loopback address, so the webhook and console need a token")

// CheckExposure returns ErrNeedsToken unless private routes may be served on the address.
func CheckExposure(address, token string) error {
	if token == "" && !isLoopback(address) {
		return fmt.Errorf("%s is %w", address, ErrNeedsToken)
	}
	return nil
}

func isLoopback(address string) bool {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		host = strings.Trim(address, "[]")
	}
	ip, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && ip.IsLoopback()
}

// Serve answers on the listener until ctx ends, and then lets open requests finish.
func Serve(ctx context.Context, listener net.Listener, routes Routes) error {
	if err := CheckExposure(listener.Addr().String(), routes.Token); err != nil && len(routes.Private) > 0 {
		return err
	}
	server := &http.Server{
		Handler:           routes.handler(),
		ReadHeaderTimeout: 5 * time.Second,
		ReadTimeout:       15 * time.Second,
		WriteTimeout:      handlerTimeout + 20*time.Second,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	draining, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTimeout)
	defer cancel()
	if server.Shutdown(draining) != nil {
		return server.Close() // a sender whose request is cut gets no 2xx, and sends it again
	}
	return nil
}

func (r Routes) handler() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /healthz", probe(func(context.Context) error { return nil }))
	mux.Handle("GET /readyz", probe(r.Ready))
	mux.Handle("GET /metrics", r.Metrics)
	for pattern, handler := range r.Private {
		mux.Handle(pattern, r.guard(http.MaxBytesHandler(handler, maxBodyBytes)))
	}
	return http.NewCrossOriginProtection().Handler(mux)
}

func probe(check func(context.Context) error) http.HandlerFunc {
	return func(w http.ResponseWriter, request *http.Request) {
		ctx, cancel := context.WithTimeout(request.Context(), probeTimeout)
		defer cancel()
		if err := check(ctx); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	}
}

func (r Routes) guard(next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, request *http.Request) {
		switch {
		case r.Token == "" && !isLoopback(request.Host):
			// A web page can point its own name at 127.0.0.1, but cannot change the Host it sends.
			http.Error(w, "without a token, use localhost or a loopback address in the URL", http.StatusForbidden)
		case r.Token != "" && !presents(request, r.Token):
			w.Header().Set("WWW-Authenticate", `Basic realm="swarm"`)
			http.Error(w, "send the token as a bearer token, or as the password of any user", http.StatusUnauthorized)
		default:
			traced := propagation.TraceContext{}.Extract(request.Context(), propagation.HeaderCarrier(request.Header))
			ctx, cancel := context.WithTimeout(traced, handlerTimeout)
			defer cancel()
			next.ServeHTTP(w, request.WithContext(ctx))
		}
	}
}

func presents(request *http.Request, token string) bool {
	_, offered, ok := request.BasicAuth()
	if scheme, value, _ := strings.Cut(request.Header.Get("Authorization"), " "); !ok && strings.EqualFold(scheme, "Bearer") {
		offered = value
	}
	have, want := sha256.Sum256([]byte(offered)), sha256.Sum256([]byte(token))
	return subtle.ConstantTimeCompare(have[:], want[:]) == 1
}
