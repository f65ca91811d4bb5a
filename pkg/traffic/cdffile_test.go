package traffic

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestLayoutsOfSizeFiles(t *testing.T) {
	// Half of the flows lie between 0 and 14,600 bytes, and half between that and 146,000.
	const asLines, asSteps = 0.5*7300 + 0.5*80300, 0.5*14600 + 0.5*146000
	for _, c := range []struct {
		text string
		file SizeFile
		mean float64
	}{
		{"0 0\n14600 50\n146000 100\n", SizeFile{}, asLines},
		{"# web\n0\t0.0\n\n14600\t0.5\n1.46e5\t1", SizeFile{}, asLines},
		{"Sizes in May\nbytes;share\n0;0\n14 600;0,5\n146000;1;\n", SizeFile{}, asLines},
		{"0,0%\n14600, 50 %\n\"146,000.0\",\"100%\"\n", SizeFile{}, asLines},
		{"bytes;share\n0;0\n14.600;0,5\n146.000;1\n", SizeFile{}, asLines},
		{"Report 2026\nCumulative share,flows,Size in bytes,note\n0,7,0,a\n0.5,7,\"14,600\",b\n1,7,146000,c\n", SizeFile{}, asLines},
		{"0 1 0\n10 1 0,5\n100 1 1\n", SizeFile{}, asLines},
		{"80300\n14600 0.5\n20000 0.49\n146000 1\n", SizeFile{}, asSteps},
		{"55\n10 0.5\n100 1\n", SizeFile{Unit: 1460}, asSteps},
		{"0 0\n14600 50\n146000 100\n", SizeFile{Between: "steps"}, asSteps},
	} {
		points, err := parseCDF("f", []byte(c.text), c.file)
		if err != nil || CDF(points).check() != nil || math.Abs(CDF(points).Mean()-c.mean) > 1e-6 {
			t.Errorf("%q: got %v, %v; want a mean of %g", c.text, points, err, c.mean)
		}
	}
}

func TestBadSizeFiles(t *testing.T) {
	for text, want := range map[string]string{
		"55\n10 0.5\n100 1\n":            "add unit",
		"size_kb cdf\n100 0.5\n200 1":    "add unit",
		"100 0.5\n200 0.8\n":             "f:2: the last probability is 0.8",
		"100 0.5\n200 0.4\n300 1":        "f:2: sizes and cumulative",
		"100,0,5\n200,1\n":               "f:2: expected 3 numbers",
		"1,500;50\n20000;100\n":          "f:1: \"1,500\" is ambiguous",
		"100 0.5\nmore below\n200 1\n":   "f:2: \"more\" is not a number",
		"bytes,cdf\n100,\n200,1\n":       "f:2: expected 2 numbers",
		"a title and nothing under it\n": "no line has",
	} {
		if _, err := parseCDF("f", []byte(text), SizeFile{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

// TestPublicSizeFiles reads pFabric's files, from the folder that SWARM_TEST_SAMPLES names.
func TestPublicSizeFiles(t *testing.T) {
	folder := os.Getenv("SWARM_TEST_SAMPLES")
	if folder == "" {
		t.Skip("SWARM_TEST_SAMPLES is not set")
	}
	for name, packets := range map[string]float64{"CDF_dctcp.txt": 1141.0, "CDF_datamining.txt": 5116.6} {
		s := Sizes{SizeFile: SizeFile{File: name}}
		if err := s.readFile(filepath.Join(folder, "flow-sizes")); err != nil || math.Abs(s.CDF.Mean()/packetBytes-packets) > 0.1 {
			t.Errorf("%s: got %v, %v", name, s.CDF, err)
		}
	}
}

func FuzzSizeFile(f *testing.F) {
	f.Add("0 0\n14600 50\n146000 100\n")
	f.Add("80300\n\"14600\",0.5\n146000;1\n")
	f.Fuzz(func(t *testing.T, text string) {
		points, err := parseCDF("f", []byte(text), SizeFile{})
		if err == nil && CDF(points).check() == nil && math.IsNaN(CDF(points).Quantile(0.5)) {
			t.Errorf("%q has no median: %v", text, points)
		}
	})
}
