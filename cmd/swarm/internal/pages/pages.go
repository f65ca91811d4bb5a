// Package pages renders decisions, replay reports and the console as HTML with inline SVG, from one set of templates.
// A page is whole in itself: it has no script and loads nothing. html/template escapes every name from outside.
package pages

import (
	"bytes"
	"embed"
	"fmt"
	"html/template"
	"io"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/swarm-rank/swarm/cmd/swarm/internal/words"
	"github.com/swarm-rank/swarm/internal/syntax/metric"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/ranking"
)

//go:embed templates
var files embed.FS

var templates = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("").Funcs(template.FuncMap{
		"percent": words.Percent, "count": words.Count, "seconds": words.Seconds, "step": words.Step,
		"when": when, "set": describeSet, "join": strings.Join, "lost": describeLoss, "excerpt": excerpt, "link": link,
		"spaced": spaced, "inc": func(i int) int { return i + 1 },
	}).ParseFS(files, "templates/*"))
})

// page is what the layout needs, and the data of the page itself.
type page struct {
	Title string
	// API is the address of the same data as JSON. Only the console's pages have one, and with it the navigation.
	API  string
	Data any
}

// render writes nothing unless the whole page could be made.
func render(w io.Writer, name string, p page) error {
	var out bytes.Buffer
	if err := templates().ExecuteTemplate(&out, name, p); err != nil {
		return err
	}
	_, err := out.WriteTo(w)
	return err
}

func when(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05") + " UTC" }

func describeSet(set []fabric.Mitigation) string {
	if len(set) == 0 {
		return "nothing"
	}
	return words.Join(set, ", ")
}

// describeLoss says where a candidate fell behind the best.
func describeLoss(at ranking.Decider) string {
	if at == (ranking.Decider{}) {
		return ""
	}
	return metric.Label(at.Metric) + ", " + at.Scope
}

// excerpt is the start of a record, whatever its bytes.
func excerpt(value []byte) string {
	const most = 400
	text := plaintext.Printable(string(value[:min(len(value), most)]))
	if len(value) > most {
		text += "…"
	}
	return text
}

// link is a relative address with a query of names and values, so that the console also works under a proxy's prefix.
func link(path string, pairs ...any) string {
	query := url.Values{}
	for i := 0; i+1 < len(pairs); i += 2 {
		query.Set(fmt.Sprint(pairs[i]), fmt.Sprint(pairs[i+1]))
	}
	return path + "?" + query.Encode()
}
