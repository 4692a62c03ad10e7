package sigmf_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/internal/sigmf"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/iqfile"
)

const tidy = `{
  "global": {
    "core:datatype": "ci16_le",
    "core:sample_rate": 640000
  },
  "captures": [
    {"core:sample_start": 0, "core:frequency": 915000000}
  ],
  "annotations": [
    {"core:sample_start": 100, "core:sample_count": 20}
  ]
}`

func TestReadTakesMetadataAsItIsSaved(t *testing.T) {
	want := sigmf.Summary{
		Global:   sigmf.Global{Datatype: "ci16_le", SampleRate: 640e3},
		Captures: []sigmf.Capture{{Frequency: new(915 * radio.MHz)}}, Annotated: 120,
	}
	for _, text := range []string{
		tidy,
		"\ufeff" + strings.ReplaceAll(tidy, "\n", "\r\n") + "\r\n\r\n",
		strings.NewReplacer("640000", `"640000"`, "915000000", "9.15E+8", "100", "100.0").Replace(tidy),
		strings.Replace(tidy, `"global": {`, `"other": [{"global": 1}], "global": {"core:offset": null, "x:y": {},`, 1),
	} {
		if got, err := sigmf.Read(strings.NewReader(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v from %s", got, err, text)
		}
	}
}

func TestReadGivesTimesInUTC(t *testing.T) {
	for _, at := range []string{"2026-01-02T03:04:05.5Z", "2026-01-02T08:34:05.500+05:30", "2026-01-01T22:04:05.5-0500", "2026-01-02 03:04:05.5"} {
		got, err := sigmf.Read(strings.NewReader(`{"global": {}, "captures": [{"core:datetime": "` + at + `"}]}`))
		if err != nil || got.Captures[0].Time.Format(time.RFC3339Nano) != "2026-01-02T03:04:05.5Z" {
			t.Errorf("%s: got %+v, %v", at, got, err)
		}
	}
}

func TestReadNamesTheFault(t *testing.T) {
	change := func(old, replacement string) string { return strings.Replace(tidy, old, replacement, 1) }
	for _, c := range [][2]string{
		{"", "truncated"},
		{tidy[:60], "truncated: the JSON ends early, at line 4"},
		{"[]", "must be a JSON object"},
		{"{}", `no "global"`},
		{tidy + tidy, "more text after"},
		{change(`_le",`, `_le"`), "line 4 is not JSON"},
		{change("640000", "640000,"), "line 5 is not JSON"},
		{change("20}", "20},"), "line 11 is not JSON"},
		{change("915000000", "915M"), "line 7 is not JSON"},
		{change("],", "]"), "line 9 is not JSON"},
		{change("640000", `"640,000"`), `global: core:sample_rate = "640,000": a comma`},
		{change(`start": 0`, `start": -1`), `captures[0]: core:sample_start = "-1": must be a whole number`},
		{`{"global": 1}`, "global must be an object"},
		{`{"captures": {}}`, "captures must be a list"},
		{`{"captures": [{}, {}]}`, "captures[1] needs a core:sample_start"},
		{`{"global": {"a": "` + strings.Repeat("x", 9<<20), "larger than the limit of 8MiB"},
	} {
		if _, err := sigmf.Read(strings.NewReader(c[0])); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("got %v, want %s", err, c[1])
		}
	}
}

func TestManyAnnotationsComeOutInOrder(t *testing.T) {
	const count = 40_000 // several runs
	m := sigmf.NewMetadata(sigmf.Global{Datatype: "cu8", MetadataOnly: true})
	defer m.Close()
	for _, start := range rand.New(rand.NewPCG(1, 1)).Perm(count) {
		if err := m.Annotate(sigmf.Annotation{Start: int64(start), Count: 1, Label: "a \"b\"\n"}); err != nil {
			t.Fatal(err)
		}
	}
	var out bytes.Buffer
	var got struct {
		Annotations []struct {
			Start int    `json:"core:sample_start"`
			Label string `json:"core:label"`
		}
	}
	if err := errors.Join(m.Encode(&out), json.Unmarshal(out.Bytes(), &got)); err != nil || len(got.Annotations) != count {
		t.Fatalf("got %d annotations, %v", len(got.Annotations), err)
	}
	for i, a := range got.Annotations {
		if a.Start != i || a.Label != "a \"b\"\n" {
			t.Fatalf("annotation %d is %+v", i, a)
		}
	}
	if spare := m.Size() - int64(out.Len()); spare < 0 || spare > 100 {
		t.Errorf("Size is %d for %d bytes", m.Size(), out.Len())
	}
}

var (
	recorded = radio.Info{Format: radio.CS8, SampleRate: radio.KHz, Origin: time.Date(2026, 1, 2, 4, 4, 5, 0, time.FixedZone("", 3600))}
	segments = []iqfile.Segment{
		{Span: radio.Span{End: 20 * time.Millisecond}, Center: 915e6},
		{Span: radio.Span{Start: 20 * time.Millisecond, End: 30 * time.Millisecond}, Center: 916e6, FirstSample: 20},
		{Span: radio.Span{Start: 100 * time.Millisecond, End: 110 * time.Millisecond}, Center: 916e6, FirstSample: 30},
	}
)

func wantSegments(t *testing.T, base string, want []iqfile.Segment) {
	t.Helper()
	r, err := iqfile.Open(t.Context(), base, iqfile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	if got := r.Contents().Segments; !reflect.DeepEqual(got, want) || !r.Info().Origin.Equal(recorded.Origin) {
		t.Errorf("got %+v from %v, want %+v", got, r.Info().Origin, want)
	}
}

func TestWriterMatchesTheStoredRecording(t *testing.T) {
	base := filepath.Join(t.TempDir(), "v1")
	w, err := sigmf.Create(base, recorded, sigmf.Global{Recorder: "cogmac"})
	if err != nil {
		t.Fatal(err)
	}
	for _, segment := range segments {
		for at := segment.Start; at < segment.End; at += 10 * time.Millisecond {
			samples := radio.Samples{Format: radio.CS8, Bytes: []byte("ten samples, 2 bytes")}
			if err := w.Write(segment.Center, radio.Span{Start: at, End: at + 10*time.Millisecond}, samples); err != nil {
				t.Fatal(err)
			}
		}
		if w.Samples() == 20 {
			wantSegments(t, base, segments[:1]) // as a crash would leave it
		}
	}
	burst := sigmf.Annotation{Start: 5, Count: 10, Band: radio.Band{Center: 915e6, Width: 200}, Label: "burst"}
	if err := errors.Join(w.Annotate(burst), w.Close(), w.Close()); err != nil {
		t.Fatal(err)
	}
	for _, extension := range []string{sigmf.MetaExtension, sigmf.DataExtension} {
		got, _ := os.ReadFile(base + extension)
		if want, err := os.ReadFile("testdata/v1" + extension); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s differs from the stored one (%v):\n%s", extension, err, got)
		}
	}
	wantSegments(t, "testdata/v1", segments)
	if _, err := sigmf.Create(base, recorded, sigmf.Global{}); !errors.Is(err, fs.ErrExist) {
		t.Errorf("a second Create gave %v", err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add([]byte(tidy))
	f.Fuzz(func(t *testing.T, text []byte) {
		summary, err := sigmf.Read(bytes.NewReader(text))
		if err != nil {
			return
		}
		for _, c := range summary.Captures {
			if c.Start < 0 || c.HeaderBytes < 0 || summary.Annotated < 0 {
				t.Errorf("accepted %+v", summary)
			}
		}
	})
}
