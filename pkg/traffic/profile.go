// Package traffic describes a fabric's flows by three distributions: of arrivals, of sizes and of server pairs.
package traffic

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/pkg/input"
)

// Profile is traffic as its file states it.
type Profile struct {
	// FlowsPerSecond is the rate of Poisson arrivals in the whole fabric.
	FlowsPerSecond float64 `json:"flows_per_second"`
	Sizes          Sizes   `json:"sizes"`
	// Transport has each protocol's share of the flows. Absent, all are Cubic.
	Transport map[string]input.Share `json:"transport,omitempty"`
	// Pairs says who talks to whom. Absent, every pair of servers is equally likely.
	Pairs []Pair `json:"pairs,omitempty"`
	TCP
	// MaxAge is how long the profile may steer the network unattended. Zero means for good.
	MaxAge input.Duration `json:"max_age,omitempty"`
}

// Pair is flows from one set of servers to another, spread evenly over both. Each
// side is a server, a counted entry of servers or a ToR; absent, it is every server.
type Pair struct {
	From string `json:"from,omitempty"`
	To   string `json:"to,omitempty"`
	// Weight is in proportion to the number of these flows.
	Weight float64 `json:"weight"`
}

// TCP is the hosts' settings. A zero field takes the value that Linux has.
type TCP struct {
	MinRTO input.Duration `json:"min_rto,omitempty"`
	MSS    input.Size     `json:"mss,omitempty"`
	// InitialWindow is in segments.
	InitialWindow int `json:"initial_window,omitempty"`
}

// Filled replaces zero fields with 200 ms, 1,448 bytes and 10 segments.
func (t TCP) Filled() TCP {
	return TCP{cmp.Or(t.MinRTO, 0.2), cmp.Or(t.MSS, 1448), cmp.Or(t.InitialWindow, 10)}
}

// Limits on a profile, well above real use.
const (
	maxFlowsPerSecond = 1e11
	maxPairs          = 2_000_000
)

var protocols = []string{"bbr", "cubic", "dctcp"}

// Load reads a traffic file, in YAML or JSON. A file of sizes that it names is
// looked for beside it and read in, so that the profile stands alone.
func Load(path string) (*Profile, error) {
	data, err := plaintext.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return parse(path, data, func(s *Sizes) error { return s.readFile(filepath.Dir(path)) })
}

// Parse reads a profile from data, and never opens a file. Errors cite name and the line.
func Parse(name string, data []byte) (*Profile, error) {
	return parse(name, data, func(*Sizes) error { return nil })
}

func parse(name string, data []byte, complete func(*Sizes) error) (*Profile, error) {
	p := new(Profile)
	doc, err := document.Decode(name, data, p)
	if err != nil {
		return nil, err
	}
	if err = document.At(complete(&p.Sizes), "sizes"); err == nil {
		err = p.Check()
	}
	if err != nil {
		return nil, doc.Locate(err)
	}
	return p, nil
}

// Check refuses what is wrong with a profile on any topology.
func (p *Profile) Check() error {
	if p.FlowsPerSecond == 0 {
		return document.At(errors.New("flows_per_second is 0 or missing: give the whole fabric's rate of new flows"), "flows_per_second")
	}
	if !(p.FlowsPerSecond >= 1e-6 && p.FlowsPerSecond <= maxFlowsPerSecond) {
		return document.At(fmt.Errorf("flows_per_second is %g: it must be from 0.000001 to %g", p.FlowsPerSecond, maxFlowsPerSecond), "flows_per_second")
	}
	if !(p.MaxAge >= 0) || math.IsInf(float64(p.MaxAge), 0) {
		return document.At(errors.New("max_age must not be negative"), "max_age")
	}
	return cmp.Or(document.At(p.Sizes.check(), "sizes"), document.At(p.checkTransport(), "transport"), document.At(p.checkPairs(), "pairs"), p.checkTCP())
}

func (p *Profile) checkTransport() error {
	total := 0.0
	for _, name := range slices.Sorted(maps.Keys(p.Transport)) {
		share := float64(p.Transport[name])
		if !slices.Contains(protocols, name) {
			return document.At(fmt.Errorf("unknown transport %q: it must be cubic, bbr or dctcp", name), name)
		}
		if !(share >= 0 && share <= 1e9) {
			return document.At(fmt.Errorf("the share of %s is %g: it must be from 0 to 1", name, share), name)
		}
		total += share
	}
	if len(p.Transport) > 0 && total == 0 {
		return errors.New("every transport's share is 0")
	}
	return nil
}

func (p *Profile) checkPairs() error {
	if len(p.Pairs) > maxPairs {
		return fmt.Errorf("there are %d pairs, and the limit is %d", len(p.Pairs), maxPairs)
	}
	for i, pair := range p.Pairs {
		if !(pair.Weight > 0 && pair.Weight <= 1e24) {
			return document.At(fmt.Errorf("weight is %g: each pair needs one above 0", pair.Weight), i, "weight")
		}
	}
	return nil
}

func (p *Profile) checkTCP() error {
	switch t := p.Filled(); {
	case !(t.MinRTO >= 1e-6 && t.MinRTO <= 60):
		return document.At(errors.New("min_rto must be from 1us to 60s"), "min_rto")
	case !(t.MSS >= 64 && t.MSS <= 65535):
		return document.At(errors.New("mss must be from 64 to 65535 bytes"), "mss")
	case t.InitialWindow < 1 || t.InitialWindow > 10000:
		return document.At(errors.New("initial_window must be from 1 to 10000 segments"), "initial_window")
	}
	return nil
}

// Shares gives each protocol in use its share of the flows. They add up to 1.
func (p *Profile) Shares() map[string]float64 {
	shares, total := map[string]float64{}, 0.0
	for _, name := range protocols {
		total += float64(p.Transport[name])
	}
	for name, share := range p.Transport {
		if share > 0 {
			shares[name] = float64(share) / total
		}
	}
	if total == 0 {
		shares["cubic"] = 1
	}
	return shares
}

// Hash is the SHA-256 of a checked profile's JSON, in hexadecimal.
func (p *Profile) Hash() string {
	data, err := json.Marshal(p)
	if err != nil {
		panic(err) // Check refuses numbers that are not finite
	}
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}
