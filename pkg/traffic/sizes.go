package traffic

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/internal/syntax/plaintext"
)

// Sizes is the distribution of flow sizes: a Preset, a CDF or a file.
type Sizes struct {
	// Preset is websearch or hadoop.
	Preset string `json:"preset,omitempty"`
	CDF    CDF    `json:"cdf,omitempty"`
	SizeFile
}

// CDF is points of bytes and cumulative probability, with straight lines between them.
type CDF [][2]float64

const (
	maxPoints    = 1_000_000
	maxFlowBytes = 1e15
)

// The presets are as the HPCC simulator (Li et al., 2019) tabulates them: websearch
// from DCTCP (Alizadeh et al., 2010), and hadoop from Roy et al. (2015).
var presets = map[string]CDF{
	"websearch": {
		{0, 0}, {10e3, .15}, {20e3, .2}, {30e3, .3}, {50e3, .4}, {80e3, .53}, {200e3, .6},
		{1e6, .7}, {2e6, .8}, {5e6, .9}, {10e6, .97}, {30e6, 1},
	},
	"hadoop": {
		{0, 0}, {100, .01}, {200, .02}, {300, .05}, {350, .15}, {400, .2}, {500, .3}, {600, .4}, {700, .5}, {1000, .6},
		{2000, .67}, {7000, .7}, {30e3, .72}, {50e3, .82}, {80e3, .87}, {120e3, .9}, {300e3, .95}, {1e6, .975},
		{2e6, .99}, {10e6, 1},
	},
}

// Points is the CDF of checked sizes, whether given or preset. The caller must not change it.
func (s Sizes) Points() CDF {
	if s.Preset != "" {
		return presets[s.Preset]
	}
	return s.CDF
}

func (s *Sizes) readFile(dir string) error {
	if s.File == "" || s.Preset != "" || s.CDF != nil {
		return nil
	}
	path := s.File
	if !filepath.IsAbs(path) {
		path = filepath.Join(dir, path)
	}
	data, err := plaintext.ReadFile(path)
	if err == nil {
		s.CDF, err = parseCDF(path, data, s.SizeFile)
	}
	s.SizeFile = SizeFile{}
	return document.At(err, "file")
}

func (s Sizes) check() error {
	switch {
	case s.File != "" && s.Preset == "" && s.CDF == nil:
		return errors.New("only a traffic file may name a file of sizes: give a preset or a cdf")
	case (s.Preset == "") == (s.CDF == nil) || s.SizeFile != SizeFile{}:
		return errors.New("sizes needs one of preset, cdf and file, such as {preset: websearch}")
	case s.Preset == "":
		return document.At(s.CDF.check(), "cdf")
	case presets[s.Preset] == nil:
		return document.At(fmt.Errorf("unknown preset %q: it must be websearch or hadoop", s.Preset), "preset")
	}
	return nil
}

func (c CDF) check() error {
	if len(c) == 0 || len(c) > maxPoints {
		return fmt.Errorf("a cdf needs from 1 to %d points", maxPoints)
	}
	var last [2]float64
	for i, p := range c {
		switch {
		case !(p[0] >= 0 && p[0] <= maxFlowBytes):
			return document.At(fmt.Errorf("a size of %g bytes is not from 0 to %g", p[0], maxFlowBytes), i)
		case !(p[1] >= 0 && p[1] <= 1+1e-9):
			return document.At(fmt.Errorf("a probability of %g is not from 0 to 1: write fractions, not percentages", p[1]), i)
		case p[0] < last[0] || p[1] < last[1]:
			return document.At(errors.New("sizes and probabilities must not fall from one point to the next"), i)
		}
		last = p
	}
	if math.Abs(last[1]-1) > 1e-6 {
		return document.At(fmt.Errorf("the last probability is %g, and must be 1", last[1]), len(c)-1)
	}
	if c.Mean() < 1 {
		return errors.New("the mean size is under one byte")
	}
	return nil
}

// Mean is the mean size in bytes.
func (c CDF) Mean() float64 {
	mean := c[0][0] * c[0][1]
	for i, p := range c[1:] {
		mean += (p[0] + c[i][0]) / 2 * (p[1] - c[i][1])
	}
	return mean
}

// Quantile is the size below which the share u of flows lies.
func (c CDF) Quantile(u float64) float64 { return c.across(1, u, c[0][0]) }

// Below is the share of flows of at most this size.
func (c CDF) Below(bytes float64) float64 { return c.across(0, bytes, 0) }

// across finds x in one column and returns the other column's value there, or before if x precedes it all.
func (c CDF) across(column int, x, before float64) float64 {
	lo, hi := 0, len(c)
	for lo < hi {
		if mid := (lo + hi) / 2; c[mid][column] <= x {
			lo = mid + 1
		} else {
			hi = mid
		}
	}
	switch other := 1 - column; lo {
	case 0:
		return before
	case len(c):
		return c[lo-1][other]
	default:
		a, b := c[lo-1], c[lo]
		return a[other] + (b[other]-a[other])*(x-a[column])/(b[column]-a[column])
	}
}
