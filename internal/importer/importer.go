// Package importer loads a fabric from whatever describes it: swarm's own file, containerlab,
// NetBox, Graphviz DOT or HPCC text.
//
// Each foreign format is read into a plan of devices and cables. The same steps then decide
// what each device is, drop what is not part of the fabric, infer tiers and build the topology,
// noting every assumption on the way.
package importer

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/pkg/fabric"
	"github.com/swarm-rank/swarm/pkg/input"
)

// What a foreign format gets when neither it nor the options say.
const (
	defaultLinkSpeed      input.Rate = 100e9
	defaultServerSpeed    input.Rate = 25e9
	defaultServersPerRack            = 16
)

// Options fill a source's gaps and correct what is inferred. Errors and notes name them by their flags.
type Options struct {
	// Fabric replaces the fabric's name.
	Fabric string
	// Roles say what devices are. The last that matches wins.
	Roles []RoleRule
	// LinkSpeed and ServerSpeed are for links that state none.
	LinkSpeed, ServerSpeed input.Rate
	// SpeedUnit is the unit of speeds that are bare numbers.
	SpeedUnit input.Rate
	// ServersPerRack are added to each ToR that has none.
	ServersPerRack int
	// Site keeps one NetBox site. Planned keeps NetBox's planned devices and cables.
	Site    string
	Planned bool
	// Token authorises requests to NetBox.
	Token string
}

// Summary says what a source held and what became of it.
type Summary struct {
	Fabric string `json:"fabric"`
	Format string `json:"format"`
	// Switches, Servers and Links count the source's own. Links include those of servers.
	Switches int `json:"switches"`
	Servers  int `json:"servers"`
	Links    int `json:"links"`
	// Tiers counts the switches of each tier, from the ToRs up.
	Tiers        []int    `json:"tiers"`
	AddedServers int      `json:"added_servers"`
	Assumed      []string `json:"assumed"`
	Dropped      []string `json:"dropped"`
}

// File is a named text, as [plaintext.From] gives it.
type File struct {
	Name string
	Text []byte
}

// Load reads one file, or NetBox's several, or the NetBox whose URL is given.
func Load(ctx context.Context, sources []string, opts Options) (*fabric.Topology, Summary, error) {
	if len(sources) == 1 && isURL(sources[0]) {
		p, err := fetchNetBox(ctx, sources[0], opts)
		if err != nil {
			return nil, Summary{}, err
		}
		return p.build(opts)
	}
	files := make([]File, len(sources))
	for i, path := range sources {
		text, err := plaintext.ReadFile(path)
		if err != nil {
			return nil, Summary{}, err
		}
		files[i] = File{path, text}
	}
	return Parse(files, opts)
}

// Parse is [Load] for files already read. It tells their format by content.
func Parse(files []File, opts Options) (*fabric.Topology, Summary, error) {
	if len(files) == 0 {
		return nil, Summary{}, errors.New("no topology was given")
	}
	var p *plan
	var err error
	switch f := files[0]; {
	case len(files) > 1:
		p, err = readNetBox(files, opts)
	case len(bytes.TrimSpace(f.Text)) == 0:
		err = fmt.Errorf("%s: the file is empty", f.Name)
	case dotStart.Match(head(f.Text)):
		p, err = readDOT(f, opts)
	case hpccStart.Match(head(f.Text)):
		p, err = readHPCC(f, opts)
	case hasTopKey(f.Text, "topology"):
		p, err = readContainerlab(f, opts)
	case !hasTopKey(f.Text, "switches") && looksLikeNetBox(f):
		p, err = readNetBox(files, opts)
	default:
		return readNative(f, opts)
	}
	if err != nil {
		return nil, Summary{}, err
	}
	return p.build(opts)
}

var (
	dotStart  = regexp.MustCompile(`(?is)^(?:\s|#[^\n]*\n|//[^\n]*\n|/\*.*?\*/)*(?:strict\s+)?(?:di)?graph\b\s*(?:"[^"]*"|[^\s:{]*)\s*(?:/[/*][^{]*)?\{`)
	hpccStart = regexp.MustCompile(`^(?:\s|#[^\n]*\n)*\d+[ \t]+\d+[ \t]+\d+\s`)
)

func head(text []byte) []byte { return text[:min(len(text), 64<<10)] }

// hasTopKey guesses, without parsing, whether a YAML or JSON document has the key.
func hasTopKey(text []byte, key string) bool {
	if bytes.HasPrefix(text, []byte(key+":")) || bytes.Contains(text, []byte("\n"+key+":")) {
		return true
	}
	return regexp.MustCompile(`"` + key + `"\s*:\s*[\[{]`).Match(text)
}

func readNative(f File, opts Options) (*fabric.Topology, Summary, error) {
	var spec fabric.Spec
	doc, err := document.Decode(f.Name, f.Text, &spec)
	if err != nil && !bytes.Contains(f.Text, []byte("switches")) {
		err = fmt.Errorf("%w; and it is not containerlab, NetBox, DOT or HPCC text either", err)
	}
	if err == nil && len(opts.Roles) > 0 {
		err = fmt.Errorf("%s: --role is for imported formats; in this file, set the switch's tier", f.Name)
	}
	if err != nil {
		return nil, Summary{}, err
	}
	var n notes
	spec.Fabric = cmp.Or(opts.Fabric, spec.Fabric)
	spec.Defaults.Capacity = cmp.Or(spec.Defaults.Capacity, opts.LinkSpeed)
	topo, err := fabric.New(spec)
	if err != nil {
		return nil, Summary{}, doc.Locate(err)
	}
	topo, summary, err := complete(topo, "swarm", opts, &n)
	return topo, summary, doc.Locate(err)
}

// stem is a file's name without its folder and extensions.
func stem(path string) string {
	name, _, _ := strings.Cut(strings.TrimLeft(filepath.Base(path), "."), ".")
	return name
}
