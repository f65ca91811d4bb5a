package document_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/swarm-rank/swarm/internal/syntax/document"
	"github.com/swarm-rank/swarm/pkg/input"
)

type wire struct {
	Capacity input.Rate     `json:"capacity,omitempty"`
	Delay    input.Duration `json:"delay,omitempty"`
}

type link struct {
	Ends [2]string `json:"ends"`
	wire
	Loss input.Share `json:"loss,omitempty"`
	Tier *int        `json:"tier,omitempty"`
}

type file struct {
	Name   string             `json:"name,omitempty"`
	Links  []link             `json:"links,omitempty"`
	Shares map[string]float64 `json:"shares,omitempty"`
	Extra  any                `json:"extra,omitempty"`
}

const sample = `name: 007
links:
  - &first {ends: [1, no], capacity: 40G, delay: 6ms, loss: 5%, tier: 0}
  - <<: *first
    ends: [a, b]
    tier: 2
shares: {cubic: 100%}
extra: [1, "2", {a: true}]
`

func TestYAMLAndItsEncodingDecodeAlike(t *testing.T) {
	w := wire{40e9, 0.006}
	want := file{"007", []link{{[2]string{"1", "no"}, w, 0.05, new(0)}, {[2]string{"a", "b"}, w, 0.05, new(2)}},
		map[string]float64{"cubic": 1}, []any{1.0, "2", map[string]any{"a": true}}}
	encoded, err := document.Encode(want)
	if err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{sample, string(encoded), "\ufeff" + strings.ReplaceAll(sample, "\n", "\r\n") + "---\n"} {
		var got file
		if _, err := document.Decode("f", []byte(text), &got); err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(want, got, cmp.AllowUnexported(link{})); diff != "" {
			t.Errorf("%s\n%s", text, diff)
		}
	}
}

func longFile(links int) (f file) {
	for i := range links {
		f.Links = append(f.Links, link{Ends: [2]string{fmt.Sprint(i), "spine"}, wire: wire{Capacity: 40e9}})
	}
	return f
}

func TestALongListIsEncodedWhole(t *testing.T) {
	want := longFile(2500)
	text, err := document.Encode(want)
	var got file
	if _, decodeErr := document.Decode("f", text, &got); err != nil || decodeErr != nil || !slices.Equal(got.Links, want.Links) {
		t.Errorf("%d links came back: %v, %v", len(got.Links), err, decodeErr)
	}
}

func BenchmarkDecode70000Lines(b *testing.B) {
	text, _ := document.Encode(longFile(70_000))
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		if _, err := document.Decode("f", text, new(file)); err != nil {
			b.Fatal(err)
		}
	}
}

func aliasBomb() string {
	text := "extra:\n- &a0 [x, x]\n"
	for i := 1; i < 40; i++ {
		text += fmt.Sprintf("- &a%d [*a%d, *a%d]\n", i, i-1, i-1)
	}
	return text
}

func TestErrorsNameThePlaceAndTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"links:\n- {ends: [a, b], capcity: 1G}":    `f:2: links[0].capcity: unknown key "capcity"; did you mean "capacity"?`,
		"{\n\"links\": [\n{\"capacity\": 40}]}":    `f:3: links[0].capacity: "40" has no unit`,
		"links:\n- delay: 6":                       `f:2: links[0].delay: "6" has no unit`,
		"links:\n- ends: [a]":                      "f:2: links[0].ends: expected a list of 2, found 1",
		"links:\n- tier: 1.5":                      "not a whole number",
		"links:\n- tier: 1e30":                     "in range",
		"links:\n- {loss: 0,05}":                   "decimal comma",
		"links:\n-\n":                              "f:2: links[0]: this entry is empty",
		"name: a\nname: b":                         "f:2: name: this key is given twice",
		"name: a\n---\nname: b":                    "f:2: a second document",
		"extra: 1\nname:\u00a0a\nlinks: []":        "f:2: a no-break space",
		"```yaml\nname: a\n```":                    "f:1: a Markdown fence",
		"links:\n\t- x":                            "f:2: indented with a tab",
		"{\"name\": \"a\"\n\"links\": []}":         "f:2: invalid character",
		"shares: {a: .nan}":                        "not a number",
		"extra: &a [*a]":                           "nested more than",
		"extra: " + strings.Repeat("[", 1_000_000): "depth",
		aliasBomb():                                "aliases expand",
	} {
		if _, err := document.Decode("f", []byte(text), new(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %s", text, err, want)
		}
	}
}

func TestLocateFindsTheLineOfANestedPlace(t *testing.T) {
	doc, err := document.Decode("f", []byte(sample), new(file))
	if err != nil {
		t.Fatal(err)
	}
	cause := errors.New("bad")
	for want, err := range map[string]error{
		"f:6: links[1].tier: bad":      document.At(document.At(cause, "tier"), "links", 1),
		"f:6: links[1].tier is bad":    document.At(fmt.Errorf("tier is %w", cause), "links", 1, "tier"),
		"f:4: links[1].absent: bad":    document.At(cause, "links", 1, "absent"),
		"f:6: links[1]: so: tier: bad": document.At(fmt.Errorf("so: %w", document.At(cause, "tier")), "links", 1),
		"f: bad\nf:1: name: bad":       errors.Join(cause, document.At(cause, "name")),
	} {
		if got := doc.Locate(err); got.Error() != want || !errors.Is(got, cause) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if document.At(nil, "x") != nil || doc.Locate(nil) != nil {
		t.Error("nil became an error")
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(sample))
	f.Add([]byte(`{"name": "\ud83d\ude00", "links": [{"ends": ["a", "b"]}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		var got file
		if _, err := document.Decode("f", data, &got); err != nil && !strings.HasPrefix(err.Error(), "f:") {
			t.Errorf("the error names no file: %v", err)
		}
	})
}
