package main

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/httpd"
	"github.com/swarm-rank/swarm/cmd/swarm/internal/pages"
	"github.com/swarm-rank/swarm/internal/monitor"
	"github.com/swarm-rank/swarm/internal/stage"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
)

// tokenVariable has no flag, since other users of the machine can read a command line.
const tokenVariable = "SWARM_HTTP_TOKEN"

type httpSettings struct {
	address, tokenFile, token string
	console, webhook          bool
}

func httpFlags(cmd *cobra.Command) *httpSettings {
	h, flags := &httpSettings{}, cmd.Flags()
	flags.StringVar(&h.address, "http", "127.0.0.1:8080", "`address` of /healthz, /readyz, /metrics, the console and the webhook")
	flags.StringVar(&h.tokenFile, "http-token-file", "", "`file` with the token that the console and webhook ask for (or set "+tokenVariable+")")
	flags.BoolVar(&h.console, "console", true, "serve the read-only console, if this process runs ingest")
	flags.BoolVar(&h.webhook, "webhook", true, "accept alerts over HTTP, if this process runs ingest")
	return h
}

// check reads the token, and refuses to go without one where other machines could connect.
func (h *httpSettings) check(runsIngest bool) error {
	h.console, h.webhook = h.console && runsIngest, h.webhook && runsIngest
	if !h.console && !h.webhook {
		return nil
	}
	h.token = os.Getenv(tokenVariable)
	if h.tokenFile != "" {
		text, err := plaintext.ReadFile(h.tokenFile)
		if err != nil {
			return err
		}
		if h.token = strings.TrimSpace(string(text)); h.token == "" {
			return fmt.Errorf("%s holds no token", h.tokenFile)
		}
	}
	if err := httpd.CheckExposure(h.address, h.token); err != nil {
		return usagef("--http %w: give --http-token-file or %s, or --console=false --webhook=false", err, tokenVariable)
	}
	return nil
}

func (h *httpSettings) listen() (net.Listener, error) {
	listener, err := net.Listen("tcp", h.address)
	if err != nil {
		return nil, fmt.Errorf("--http: %w", err)
	}
	return listener, nil
}

// privateRoutes are the handlers that sit behind the token.
func (s *server) privateRoutes(env *stage.Env, console pages.Source) map[string]http.Handler {
	routes := map[string]http.Handler{}
	if s.http.console {
		routes = pages.Console(console)
	}
	if s.http.webhook {
		routes["POST /webhook"] = monitor.Webhook(func(ctx context.Context, values ...[]byte) error {
			records := make([]stream.Record, len(values))
			for i, value := range values {
				// One key keeps an alert's firing and resolving in order.
				records[i] = stream.Record{Topic: stream.Incidents, Key: []byte("webhook"), Value: value}.Traced(ctx)
			}
			return env.Kafka.Write(ctx, records...)
		})
	}
	return routes
}
