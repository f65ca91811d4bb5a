package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/swarm-rank/swarm/ingest/fold"
	"github.com/swarm-rank/swarm/internal/services"
	"github.com/swarm-rank/swarm/internal/stream"
	"github.com/swarm-rank/swarm/schemas"
)

// The names of a device, a fabric and an incident, each of which would be markup if it were not escaped.
const (
	scriptDevice = "<script>"
	markupFabric = `"><img src=x>&/..`
	markupID     = "</title><script>alert(1)</script>"
)

// markupSite has had one incident decided, and one record rejected.
type markupSite struct {
	*site
	served
	inputs []string // the flags that name its topology, traffic and config
	report string   // the incident, as JSON
}

func newMarkupSite(t *testing.T) markupSite {
	m := markupSite{site: newSite(t)}
	paper, err := os.ReadFile(exampleFolder + "topology.yaml")
	m.check(err)
	renamed := strings.NewReplacer("C0", fmt.Sprintf("%q", scriptDevice), "fabric: paper", fmt.Sprintf("fabric: %q", markupFabric)).Replace(string(paper))
	m.inputs = []string{"--config", fewSamplesConfig(t), "--topology", tempFile(t, "topology.yaml", renamed), "--traffic", exampleFolder + "traffic.yaml"}
	m.report = fmt.Sprintf(`{"id": %q, "fabric": %q, "time": %q, "status": "open", "kind": "loss", "link": [%q, "B1"], "drop_rate": 0.05}`,
		markupID, markupFabric, time.Now().Format(time.RFC3339), scriptDevice)
	m.served = m.serve(append([]string{"--mode", "execute"}, m.inputs[:2]...)...)
	m.do(append([]string{"load", "--partitions", "2"}, m.inputs...)...)
	m.produce(stream.Incidents, nil, "<script>\x1b[2J is no JSON", m.report)
	m.covering(markupID)
	m.until("the rejection", func() bool { return len(list[schemas.Rejected](m.site, "rejected")) > 0 })
	return m
}

func TestPages(t *testing.T) {
	m := newMarkupSite(t)
	named := "?name=" + url.QueryEscape(markupFabric)
	t.Run("the console has the same data as JSON", func(t *testing.T) {
		var got struct {
			Fabrics   []fold.Status
			Decisions []schemas.Action
			Rejected  []schemas.Rejected
			Chosen    string
		}
		for _, path := range []string{"/api/fabrics", "/api/fabric" + named, "/api/decision" + named + "&revision=1", "/api/rejected"} {
			body, err := m.get(path)
			if err := cmp.Or(err, json.Unmarshal([]byte(body), &got)); err != nil {
				t.Fatalf("%s: %v\n%s", path, err, body)
			}
		}
		if len(got.Fabrics) != 1 || len(got.Fabrics[0].InForce) != 1 || len(got.Decisions) != 1 || len(got.Rejected) != 1 || got.Chosen != "disable-<script>-B1" {
			t.Errorf("%+v", got)
		}
	})
	t.Run("the console refuses what it lacks, and all writes", func(t *testing.T) {
		for path, want := range map[string]string{
			"/fabric?name=nonesuch": "404", "/api/decision" + named + "&revision=2": "404", "/nonesuch": "404", "/fabric": "400", "/decision" + named + "&revision=x": "400",
		} {
			if _, err := m.get(path); err == nil || !strings.HasPrefix(err.Error(), want) {
				t.Errorf("%s: %v, want %s", path, err, want)
			}
		}
		response, err := http.Post(m.url+"/api/fabrics", "application/json", nil)
		if err != nil {
			t.Fatal(err)
		}
		if response.Body.Close(); response.StatusCode != http.StatusMethodNotAllowed {
			t.Errorf("POST: %s", response.Status)
		}
	})
	t.Run("in Chromium", func(t *testing.T) {
		services.Require(t, chromium())
		checkInBrowser(t, m.host(t), map[string][]string{
			"files/rank.html":          {"disable_link <script>-B1", "<script>-B1 drops 5% of packets", "healthy fabric", "rate_limit", "undo with enable_link"},
			"files/replay.html":        {markupID, "disable-<script>-B1", "not measurements", "NetPilot-80", "Timeline"},
			"console/":                 {markupFabric, markupID, "disable-<script>-B1"},
			"console/rejected":         {`<script>\x1b[2J is no JSON`},
			"console/fabric" + named:   {markupFabric, "<script>-B1 drops 5% of packets", "applying", "disable_link <script>-B1"},
			"console/decision" + named: {markupID, "disable-<script>-B1", "healthy fabric"},
		})
	})
}

func TestTheConsolePagesThroughHistoryDespiteDuplicates(t *testing.T) {
	s := newSite(t)
	server := s.serve("--stages", "ingest")
	s.loadPaper()
	kafka, err := stream.Open(t.Context(), s.settings)
	s.check(err)
	defer kafka.Close()
	var records []stream.Record
	for i := range int64(220) { // Revisions 1 to 200, and then 101 to 120 again.
		revision := i + 1 - i/200*100
		value, err := schemas.Encode(&schemas.Action{ID: schemas.ActionID("paper", revision), Fabric: "paper", Revision: revision, Time: time.Now(), Expires: time.Now()})
		s.check(err)
		records = append(records, stream.Record{Topic: stream.Decisions, Key: []byte("paper"), Value: value})
	}
	s.check(kafka.Write(t.Context(), records...))
	for want := int64(200); want > 0; {
		var page struct {
			Decisions []schemas.Action
			Older     int64
		}
		body, err := server.get(fmt.Sprint("/api/fabric?name=paper&revision=", want))
		s.check(cmp.Or(err, json.Unmarshal([]byte(body), &page)))
		for _, action := range page.Decisions {
			if action.Revision != want {
				t.Fatalf("revision %d stands where %d should", action.Revision, want)
			}
			want--
		}
		if page.Older != want {
			t.Fatalf("the next page starts at %d, and should at %d", page.Older, want)
		}
	}
}

// host serves the two reports under /files, and the console under /console, from one loopback origin.
func (m markupSite) host(t *testing.T) *http.ServeMux {
	folder := t.TempDir()
	incident := tempFile(t, "incident.yaml", fmt.Sprintf("failures: [{kind: loss, link: [%q, B1], drop_rate: 5%%}]", scriptDevice))
	for name, args := range map[string][]string{"rank.html": {"rank", "--incident", incident}, "replay.html": {"replay", tempFile(t, "log.jsonl", m.report)}} {
		if _, stderr, code := swarm(t, append(append(args, "--report", filepath.Join(folder, name)), m.inputs...)...); code != 0 {
			t.Fatalf("swarm %s: exit %d\n%s", args[0], code, stderr)
		}
	}
	console, _ := url.Parse(m.url)
	mux := http.NewServeMux()
	mux.Handle("/files/", http.StripPrefix("/files", http.FileServer(http.Dir(folder))))
	mux.Handle("/console/", http.StripPrefix("/console", httputil.NewSingleHostReverseProxy(console)))
	return mux
}

func chromium() string { return cmp.Or(os.Getenv("SWARM_TEST_CHROMIUM"), "chromium") }

// inspector is a page that frames others, and writes down what the browser made of each.
const inspector = `<!doctype html>%s<pre id="seen"></pre><script>
onload = () => seen.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
  const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
  all("details").forEach(details => details.open = true);
  const shown = all(".picture svg").filter(svg => svg.getBoundingClientRect().width > 0);
  return {
    path: frame.getAttribute("src"), width: +frame.width, text: page.body.innerText,
    foreign: all("script, img, [src], [onerror]").length + frame.contentWindow.performance.getEntriesByType("resource").length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    pictures: all(".picture").length, drawings: shown.length,
    labels: shown.flatMap(svg => [...svg.querySelectorAll(".box text")].map(text => text.textContent)),
    scale: Math.min(1, ...shown.map(svg => svg.getBoundingClientRect().width / svg.viewBox.baseVal.width)),
    links: all("a").map(a => new URL(a.getAttribute("href"), page.baseURI).href),
  };
}));
</script>`

// seenPage is what the inspector found.
type seenPage struct {
	Path, Text                                   string
	Width, Foreign, Overflow, Pictures, Drawings int
	Scale                                        float64
	Labels, Links                                []string
}

// checkInBrowser opens each page in a wide frame and a narrow one, and looks for some texts in it.
func checkInBrowser(t *testing.T, mux *http.ServeMux, want map[string][]string) {
	var frames string
	for path := range want {
		frames += fmt.Sprintf(`<iframe src="%[1]s" width="1200" height="600"></iframe><iframe src="%[1]s" width="390" height="600"></iframe>`, html.EscapeString(path))
	}
	mux.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintf(w, inspector, frames) })
	server := httptest.NewServer(mux)
	defer server.Close()
	pages := browse(t, server.URL)
	if len(pages) != 2*len(want) {
		t.Fatalf("the browser saw %d pages of %d", len(pages), 2*len(want))
	}
	links := map[string]bool{}
	for _, p := range pages {
		expectText(t, p.Text, want[p.Path]...)
		if p.Foreign > 0 || p.Overflow > 0 || p.Drawings != p.Pictures || p.Scale < 0.75 {
			t.Errorf("%s at %d px: %d scripts or loads, %d px too wide, %d drawings in %d pictures at a scale of %.2f", p.Path, p.Width, p.Foreign, p.Overflow, p.Drawings, p.Pictures, p.Scale)
		}
		if p.Pictures > 0 {
			expectText(t, strings.Join(p.Labels, " "), scriptDevice)
		}
		for _, link := range p.Links {
			links[link] = true
		}
	}
	for link := range links {
		if path, local := strings.CutPrefix(link, server.URL); !local {
			t.Errorf("a link leads to %s", link)
		} else if _, err := (served{url: server.URL}).get(path); err != nil {
			t.Errorf("%s: %v", link, err)
		}
	}
}

func browse(t *testing.T, address string) (pages []seenPage) {
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update", "--disable-sync",
		"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server", "--user-data-dir=" + t.TempDir(), "--dump-dom",
	}
	if os.Geteuid() == 0 { // Chromium has no sandbox for root, and will not start without being told so.
		args = append(args, "--no-sandbox")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	var stderr strings.Builder
	browser := exec.CommandContext(ctx, chromium(), append(args, address)...)
	browser.Stderr, browser.WaitDelay = &stderr, time.Minute
	dom, err := browser.Output()
	found := regexp.MustCompile(`(?s)<pre id="seen">(.+?)</pre>`).FindSubmatch(dom)
	if err != nil || found == nil {
		t.Fatalf("Chromium: %v\n%s\n%s", err, dom, &stderr)
	}
	if err := json.Unmarshal([]byte(html.UnescapeString(string(found[1]))), &pages); err != nil {
		t.Fatal(err)
	}
	return pages
}
