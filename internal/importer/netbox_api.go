package importer

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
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

// apiChoice is a field that NetBox gives as a plain value or as an object, depending on its version.
type apiChoice string

func (c *apiChoice) UnmarshalJSON(data []byte) error {
	var object struct{ Value, Name, Address json.RawMessage }
	if json.Unmarshal(data, &object) == nil {
		data = []byte(cmp.Or(string(object.Value), string(object.Name), string(object.Address)))
	}
	var text string
	if json.Unmarshal(data, &text) != nil {
		text = string(data)
	}
	*c = apiChoice(text)
	return nil
}

type apiPort struct {
	Device, Name apiChoice
}

type apiTermination struct {
	Type   string  `json:"object_type"`
	Object apiPort `json:"object"`
}

// apiObject has the fields that matter of a device, a cable, an interface and a front port.
type apiObject struct {
	ID, Name, Status, Type, Device, Role, Platform, Speed apiChoice
	Site                                                  struct{ Name, Slug string }

	DeviceRole apiChoice `json:"device_role"`
	PrimaryIP  apiChoice `json:"primary_ip"`
	MgmtOnly   bool      `json:"mgmt_only"`
	Enabled    *bool     `json:"enabled"`
	RearPort   apiChoice `json:"rear_port"`
	Position   apiChoice `json:"rear_port_position"`

	A []apiTermination `json:"a_terminations"`
	B []apiTermination `json:"b_terminations"`
	// Before NetBox 3.3, a cable had one end a side.
	OldA     apiPort `json:"termination_a"`
	OldB     apiPort `json:"termination_b"`
	OldAType string  `json:"termination_a_type"`
	OldBType string  `json:"termination_b_type"`
}

func isNetBoxJSON(text []byte) bool {
	return bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) && bytes.Contains(head(text), []byte(`"results"`))
}

// readPage adds one page of the API's answer, fetched or saved, and returns the address of the next.
func (inv *inventory) readPage(source string, data []byte) (next string, err error) {
	var page struct {
		Next    string
		Results []apiObject
	}
	if err := json.Unmarshal(data, &page); err != nil || page.Results == nil {
		return "", fmt.Errorf("%s: not a page of NetBox's API: %w", source, cmp.Or(err, errors.New("it has no results")))
	}
	for _, o := range page.Results {
		if err := inv.addObject(o); err != nil {
			return "", fmt.Errorf("%s: object %s: %w", source, o.ID, err)
		}
	}
	if len(inv.cables) > maxCables || len(inv.devices)+len(inv.interfaces)+len(inv.fronts) > 4*maxCables {
		return "", fmt.Errorf("%s: %w", source, errTooManyCables)
	}
	return page.Next, nil
}

func (inv *inventory) addObject(o apiObject) error {
	if o.OldAType != "" {
		o.A, o.B = []apiTermination{{o.OldAType, o.OldA}}, []apiTermination{{o.OldBType, o.OldB}}
	}
	switch {
	case o.A != nil || o.B != nil:
		c := netboxCable{status: string(o.Status), origin: "cable " + string(o.ID)}
		for i, side := range [][]apiTermination{o.A, o.B} {
			for _, t := range side {
				c.sides[i] = append(c.sides[i], termination{string(t.Object.Device), string(t.Object.Name), t.Type})
			}
		}
		inv.cables = append(inv.cables, c)
	case o.RearPort != "":
		inv.fronts = append(inv.fronts, netboxFront{string(o.Device), string(o.Name), string(o.RearPort), string(o.Position)})
	case o.Enabled != nil:
		return inv.addInterface(string(o.Device), string(o.Name), string(o.Speed), string(o.Type), o.MgmtOnly, !*o.Enabled)
	case o.Device == "":
		site := cmp.Or(o.Site.Slug, o.Site.Name)
		if strings.EqualFold(o.Site.Name, inv.opts.Site) {
			site = cmp.Or(o.Site.Name, site)
		}
		inv.devices = append(inv.devices, netboxDevice{
			name: string(o.Name), role: string(cmp.Or(o.Role, o.DeviceRole)), platform: string(o.Platform),
			status: string(o.Status), site: site, address: string(o.PrimaryIP), origin: "device " + string(o.ID),
		})
	}
	return nil
}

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
