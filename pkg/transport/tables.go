// Package transport answers, from measurements, what loss and load do to a TCP flow.
//
// Its units carry over between fabrics: round trips, timeouts in units of the minimum RTO, segments per round trip and
// shares of a buffer. Lookups take a quantile u in [0, 1), interpolate between grid points and, unless they say
// otherwise, clamp outside them. They are pure, allocate nothing and are safe for concurrent use.
package transport

import (
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"
	"sync"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
	"github.com/swarm-rank/swarm/pkg/input"
)

// Tables are one protocol's measurements, checked and indexed. They must not be changed.
type Tables struct {
	Protocol string
	// BufferBDPs is the buffer of the link on which queues were measured, over its bandwidth-delay product.
	BufferBDPs float64

	measurements Measurements
	hash         string
	trips        axis[tripRow]
	long         axis[axis[*LongCell]]  // by RTT, then drop rate
	queue        axis[axis[*QueueCell]] // by utilisation, then flows
}

//go:embed tables/*.json
var shipped embed.FS

var builtin = map[string]func() (*Tables, error){"cubic": lazily("cubic"), "bbr": lazily("bbr"), "dctcp": lazily("dctcp")}

func lazily(protocol string) func() (*Tables, error) {
	return sync.OnceValues(func() (*Tables, error) {
		data, err := shipped.ReadFile("tables/" + protocol + ".json")
		if err != nil {
			return nil, err
		}
		var m Measurements
		if err := json.Unmarshal(data, &m); err != nil { // far quicker than Parse, and every start pays for this
			return nil, err
		}
		return New(m)
	})
}

// Builtin returns the tables that ship with swarm: cubic, bbr or dctcp.
func Builtin(protocol string) (*Tables, error) {
	load, ok := builtin[protocol]
	if !ok {
		return nil, fmt.Errorf("there are no built-in tables for %q, only for cubic, bbr and dctcp", protocol)
	}
	return load()
}

// Load reads a file that swarm calibrate wrote.
func Load(path string) (*Tables, error) {
	data, err := plaintext.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse is Load for a file's content. Errors start with name.
func Parse(name string, data []byte) (*Tables, error) {
	var head struct {
		Version int `json:"version"`
	}
	doc, err := document.DecodeKnown(name, data, &head) // a later version's new keys must not hide the real cause
	if err != nil {
		return nil, err
	}
	if err := checkVersion(head.Version); err != nil {
		return nil, doc.Locate(err)
	}
	var m Measurements
	if doc, err = document.Decode(name, data, &m); err != nil {
		return nil, err
	}
	t, err := New(m)
	return t, doc.Locate(err)
}

// New checks and indexes m, which it keeps.
func New(m Measurements) (*Tables, error) {
	if err := m.check(); err != nil {
		return nil, err
	}
	canonical, err := json.Marshal(m)
	if err != nil {
		return nil, err
	}
	sum := sha256.Sum256(canonical)
	t := &Tables{Protocol: m.Protocol, BufferBDPs: m.Queue.BufferBDPs, measurements: m, hash: hex.EncodeToString(sum[:])}
	t.long = indexRows(m.Long.Cells, func(c *LongCell) (float64, float64) { return c.RTT, c.Drop })
	t.queue = indexRows(m.Queue.Cells, func(c *QueueCell) (float64, float64) { return c.Utilisation, c.Flows })
	if t.trips, err = indexTrips(m.Trips.Cells); err != nil {
		return nil, document.At(err, "trips", "cells")
	}
	return t, nil
}

// Hash identifies the content, however its file was laid out.
func (t *Tables) Hash() string { return t.hash }

// Measurements returns what t was made from. The caller must not change the slices in it.
func (t *Tables) Measurements() Measurements { return t.measurements }

// Outside returns a warning if a path that loses this share of its packets, at this RTT, lies beyond what was
// measured, and otherwise "".
func (t *Tables) Outside(drop, rttSeconds float64) string {
	if !(drop > 0) {
		return ""
	}
	var beyond []string
	if rates := t.trips.last().series[dataLost].at; len(rates) > 1 && (drop < rates[1] || drop > rates[len(rates)-1]) {
		beyond = append(beyond, fmt.Sprintf("drop rates of %v to %v", input.Share(rates[1]), input.Share(rates[len(rates)-1])))
	}
	if low, high := t.long.at[0], t.long.at[len(t.long.at)-1]; rttSeconds < low || rttSeconds > high {
		beyond = append(beyond, fmt.Sprintf("round trips of %v to %v", input.Duration(low), input.Duration(high)))
	}
	if beyond == nil {
		return ""
	}
	return fmt.Sprintf("the %s tables cover %s; a drop rate of %.3g%% at a round trip of %.3gms is extrapolated from them",
		t.Protocol, strings.Join(beyond, " and "), 100*drop, 1000*rttSeconds)
}
