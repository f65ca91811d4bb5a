package httpd

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestOnlyLoopbackGoesWithoutAToken(t *testing.T) {
	for address, allowed := range map[string]bool{
		"127.0.0.1:80": true, "localhost:80": true, "[::1]:80": true,
		":80": false, "0.0.0.0:80": false, "[::]:80": false, "localhost.example:80": false,
	} {
		if err := CheckExposure(address, ""); (err == nil) != allowed {
			t.Errorf("%s: got %v", address, err)
		}
		if err := CheckExposure(address, "secret"); err != nil {
			t.Errorf("%s with a token: %v", address, err)
		}
	}
}

func TestAccess(t *testing.T) {
	hook := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, err := io.ReadAll(r.Body); err != nil {
			w.WriteHeader(http.StatusRequestEntityTooLarge)
		}
	})
	for _, c := range []struct {
		name, token, request, header, body string
		want                               int
	}{
		{"health is open", "secret", "GET http://swarm.example/healthz", "", "", 200},
		{"readiness tells", "secret", "GET http://swarm.example/readyz", "", "", 503},
		{"local", "", "POST http://localhost:80/hook", "", "", 200},
		{"another name for this machine", "", "POST http://swarm.example/hook", "", "", 403},
		{"from a web page", "", "POST http://localhost/hook", "Sec-Fetch-Site: cross-site", "", 403},
		{"too large", "", "POST http://localhost/hook", "", strings.Repeat("x", maxBodyBytes+1), 413},
		{"no token", "secret", "POST http://localhost/hook", "", "", 401},
		{"wrong token", "secret", "POST http://localhost/hook", "Authorization: Bearer secrets", "", 401},
		{"bearer", "secret", "POST http://swarm.example/hook", "Authorization: Bearer secret", "", 200},
		{"password", "secret", "POST http://swarm.example/hook", "Authorization: Basic YW55OnNlY3JldA==", "", 200},
	} {
		routes := Routes{
			Ready: func(context.Context) error { return errors.New("no Kafka") }, Metrics: hook,
			Private: map[string]http.Handler{"/hook": hook}, Token: c.token,
		}
		method, url, _ := strings.Cut(c.request, " ")
		request, response := httptest.NewRequest(method, url, strings.NewReader(c.body)), httptest.NewRecorder()
		if name, value, ok := strings.Cut(c.header, ": "); ok {
			request.Header.Set(name, value)
		}
		if routes.handler().ServeHTTP(response, request); response.Code != c.want {
			t.Errorf("%s: status %d, want %d", c.name, response.Code, c.want)
		}
	}
}
