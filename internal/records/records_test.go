package records

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

func wantError(t *testing.T, subject string, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%.60q: got %v, want an error with %q", subject, err, want)
	}
}

func TestSpellingsOfOneInstant(t *testing.T) {
	want := time.Date(2026, 12, 20, 14, 5, 0, 0, time.UTC)
	for _, text := range []string{
		"2026-12-20T14:05:00Z", "2026-12-20T09:05:00-05:00", "2026-12-20 14:05", "2026/12/20 14:05:00,000", "2026-12-20t14:05:00z",
		"2026-12-20T19:35:00+0530", "2026-12-20 15:05:00+01", "2026-12-20 15:05:00 +0100 CET", "2026-12-20 14:05:00 UTC",
		"20.12.2026 14:05", "20/12/2026 14:05", "12/20/26, 2:05 PM", "20-Dec-2026 14:05", "December 20th, 2026 at 2:05pm",
		"Sun, 20 Dec 2026 14:05:00 GMT", "Sun Dec 20 14:05:00 UTC 2026", "Sun Dec 20 14:05:00 2026", "20/Dec/2026:14:05:00 +0000",
		"20261220T140500Z", "20261220140500", "1797775500", "1797775500.0", "1797775500000", "1797775500000000",
		"1797775500000000000", "1.7977755e9", "46376.586805556",
	} {
		if got, err := (Locale{}).Time(text); err != nil || !got.Equal(want) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestAmbiguousTimesNameTheFlagThatSettlesThem(t *testing.T) {
	for text, want := range map[string]string{
		"03/04/2026 10:00": "--date-order", "2026-12-20 10:00 CST": "--timezone", "1.79778E+12": "lost digits",
		"2026-02-30": "calendar", "2026-12-20 25:00": "calendar", "12": "not a date", "10:00": "not a date", "": "not a date",
	} {
		_, err := Locale{}.Time(text)
		wantError(t, text, err, want)
	}
	chicago, err := time.LoadLocation("America/Chicago")
	if err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]string{"03/04/2026 10:00": "2026-03-04T16:00:00Z", "2026-07-01 10:00 CST": "2026-07-01T16:00:00Z"} {
		if got, err := (Locale{DateOrder: "mdy", Zone: chicago}).Time(text); err != nil || got.Format(time.RFC3339) != want {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

var layout = Layout{Columns: map[string][]string{"src_addr": {"sa"}, "bytes": nil, "share": nil}, Required: []string{"src_addr", "bytes"}}

func readTable(text string) (rows []string, err error) {
	table, err := NewTable("f", strings.NewReader(text), layout, Locale{})
	if err != nil {
		return nil, err
	}
	for table.Next() {
		size, err := table.Locale.Count(table.Get("bytes"))
		if err != nil {
			return nil, table.Locate(err)
		}
		share, err := table.Locale.Number(table.Get("share"))
		if err != nil {
			return nil, table.Locate(err)
		}
		rows = append(rows, fmt.Sprint(table.Get("src_addr"), " ", size, " ", share))
	}
	return rows, table.Err()
}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	for _, text := range []string{
		"src_addr,bytes,share\na,1500,1.250\nb,2,0.5",
		"Flows, \"May\n\nSrc Addr ; BYTES ; Share;\n;;\na;1.500;1,250;\n\nb;2;0,5\n",
		"share\tsa\tbytes\n1.25\ta\t1,500\nshare\tsa\tbytes\n# later\n.5\tb\t2.0\n",
		"sa   bytes share\na    1500  1.25 \nb    2     5e-1\n",
	} {
		rows, err := readTable(text)
		if diff := cmp.Diff([]string{"a 1500 1.25", "b 2 0.5"}, rows); diff != "" || err != nil {
			t.Errorf("%q: %v\n%s", text, err, diff)
		}
	}
}

func TestTableErrors(t *testing.T) {
	for text, want := range map[string]string{
		"title\nsa,octets\n":                      "line 2 lacks the columns bytes",
		"sa,bytes,Bytes\n":                        "two columns",
		"sa,bytes,share\n\na,1,0,5\n":             "f:3: 4 cells under a header of 3",
		"sa;bytes;share\na;1;1,250\n":             "f:2: \"1,250\" could have a decimal mark",
		"sa,bytes,share\na,1,1\n\"b,1,1\nc,1,1\n": "f:3: extraneous or missing",
		"sa,bytes\n" + strings.Repeat("x", 9<<20): "larger than the limit",
	} {
		_, err := readTable(text)
		wantError(t, text, err, want)
	}
}

func readJSON(text io.Reader) (got []string, err error) {
	j := NewJSON("f", text)
	for j.Next() {
		got = append(got, fmt.Sprint(j.Line(), strings.Join(strings.Fields(string(j.Bytes())), "")))
	}
	return got, j.Err()
}

func TestJSONRecordsSurviveDamagedNeighbours(t *testing.T) {
	text := `# a comment
{"a": "}\""}{"b": {}}

[{"c": 1},
 {"d": [
   {"e": 2}]}]
{"cut": "in a str
garbage
{"cut": [1,
{"f": 3}`
	want := []string{`2{"a":"}\""}`, `2{"b":{}}`, `4{"c":1}`, `5{"d":[{"e":2}]}`, `7{"cut":"inastr`, `8garbage`, `9{"cut":[1,`, `10{"f":3}`}
	got, err := readJSON(strings.NewReader(text))
	if diff := cmp.Diff(want, got); diff != "" || err != nil {
		t.Errorf("%v\n%s", err, diff)
	}
	_, err = readJSON(strings.NewReader(`[{"a": 1},`))
	wantError(t, "cut array", err, "ends inside an array")
}

func zipped(data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(data) // A buffer takes everything.
	w.Close()
	return out.Bytes()
}

func TestGzipIsUnpackedWithinBounds(t *testing.T) {
	unpack := func(data []byte) ([]byte, error) {
		r, err := Unpack("log", bytes.NewReader(data))
		if err != nil {
			return nil, err
		}
		return io.ReadAll(r)
	}
	small := zipped([]byte("\xff\xfea\x00\r\x00\n\x00"))
	if got, err := unpack(small); string(got) != "a\n" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
	_, err := unpack(small[:len(small)-4])
	wantError(t, "cut", err, "cut-off")
	// A thousand members of 1 MiB each would be a gibibyte.
	got, err := unpack(bytes.Repeat(zipped(bytes.Repeat([]byte(" "), 1<<20)), 1000))
	if wantError(t, "bomb", err, "past the limit"); len(got) > 3*freeInflation {
		t.Errorf("read %d bytes of a bomb", len(got))
	}
}

func FuzzTable(f *testing.F) {
	f.Add("title\nsa;bytes;share\na;1.500;0,5\n")
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := readTable(text); err != nil && !strings.HasPrefix(err.Error(), "f:") {
			t.Errorf("the error names no file: %v", err)
		}
	})
}

func FuzzJSON(f *testing.F) {
	f.Add([]byte("[{\"a\": 1},\n{\"b\": \"}\"}]\n"))
	f.Add(zipped([]byte("{}")))
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := Unpack("log", bytes.NewReader(data))
		for j := NewJSON("f", text); err == nil && j.Next(); {
			if len(j.Bytes()) == 0 || len(j.Bytes()) > MaxRecordBytes {
				t.Errorf("a record of %d bytes", len(j.Bytes()))
			}
		}
	})
}

func FuzzTime(f *testing.F) {
	for _, text := range []string{"12/20/26, 2:05 PM", "Sun Dec 20 14:05:00 UTC 2026", "1797775500.5", "20261220T140500+0100"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := Locale{}.Time(text)
		if err != nil || got.Year() < 0 || got.Year() > 9999 {
			return
		}
		if again, err := (Locale{}).Time(got.Format("2006-01-02 15:04:05.000000000")); err != nil || !again.Equal(got) {
			t.Errorf("%q is %v, which reads back as %v, %v", text, got, again, err)
		}
	})
}
