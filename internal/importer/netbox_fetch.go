package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const (
	maxPageBytes = 64 << 20
	maxPages     = 100_000
	pageTimeout  = 2 * time.Minute
	pageAttempts = 4
)

func isURL(source string) bool {
	return strings.HasPrefix(source, "https://") || strings.HasPrefix(source, "http://")
}

// fetchNetBox reads the NetBox at address. Its query, such as ?site=dc1, filters every list.
func fetchNetBox(ctx context.Context, address string, opts Options) (*plan, error) {
	base, err := url.Parse(address)
	if err != nil {
		return nil, err
	}
	base.Path, _, _ = strings.Cut(strings.TrimRight(base.Path, "/")+"/", "/api/")
	inv := newInventory(opts)
	for _, list := range []string{"devices", "cables", "interfaces", "front-ports"} {
		at, query := base.JoinPath("api/dcim", list+"/"), base.Query()
		query.Set("limit", "1000")
		switch list {
		case "devices":
			query.Set("exclude", "config_context")
		case "interfaces":
			query.Set("cabled", "true")
		}
		at.RawQuery = query.Encode()
		if err := inv.fetchList(ctx, at); err != nil {
			return nil, err
		}
	}
	return inv.plan(base.Redacted())
}

// fetchList reads every page. Only the query is taken from a page's "next": behind a proxy its
// host is often wrong, and the token must go nowhere else.
func (inv *inventory) fetchList(ctx context.Context, at *url.URL) error {
	for seen := map[string]bool{}; !seen[at.RawQuery] && len(seen) < maxPages; {
		seen[at.RawQuery] = true
		data, err := fetchPage(ctx, at, inv.opts.Token)
		if err != nil {
			return fmt.Errorf("%s: %w", at.Redacted(), err)
		}
		next, err := inv.readPage(at.Redacted(), data)
		if err != nil || next == "" {
			return err
		}
		_, at.RawQuery, _ = strings.Cut(next, "?")
	}
	return fmt.Errorf("%s: the pages never end", at.Redacted())
}

// fetchPage tries again, after a pause, when NetBox says that it is busy.
func fetchPage(ctx context.Context, at *url.URL, token string) ([]byte, error) {
	for attempt := 1; ; attempt++ {
		status, data, err := get(ctx, at, token)
		switch busy := status == http.StatusTooManyRequests || status >= http.StatusBadGateway; {
		case err != nil || status == http.StatusOK:
			return data, err
		case status == http.StatusUnauthorized || status == http.StatusForbidden:
			return nil, fmt.Errorf("NetBox answered %d: set NETBOX_TOKEN to a token that may view devices, cables, interfaces and front ports", status)
		case !busy || attempt == pageAttempts:
			return nil, fmt.Errorf("NetBox answered %d: %.200q", status, data)
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(time.Duration(attempt*attempt) * 250 * time.Millisecond):
		}
	}
}

var netboxClient = http.Client{
	Timeout: pageTimeout,
	CheckRedirect: func(next *http.Request, _ []*http.Request) error {
		return fmt.Errorf("redirected to %s: give NetBox's own address", next.URL.Redacted())
	},
}

func get(ctx context.Context, at *url.URL, token string) (status int, body []byte, err error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, at.String(), nil)
	if err != nil {
		return 0, nil, err
	}
	req.Header.Set("Accept", "application/json")
	if token != "" {
		// Tokens of the second kind, since NetBox 4.5, start with nbt_.
		req.Header.Set("Authorization", cmp.Or(when(strings.HasPrefix(token, "nbt_"), "Bearer "), "Token ")+token)
	}
	resp, err := netboxClient.Do(req)
	if err != nil {
		return 0, nil, errors.Unwrap(err) // Its wrapper only repeats the address.
	}
	defer resp.Body.Close()
	if body, err = io.ReadAll(io.LimitReader(resp.Body, maxPageBytes+1)); len(body) > maxPageBytes {
		err = fmt.Errorf("a page is larger than the limit of %d MiB", maxPageBytes>>20)
	}
	return resp.StatusCode, body, err
}
