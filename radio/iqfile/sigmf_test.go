package iqfile_test

import (
	"archive/tar"
	"bytes"
	"crypto/sha512"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/radio/iqfile"
)

const cu8At1k = `"core:datatype": "cu8", "core:sample_rate": 1000`

func metadata(global, captures, annotations string) []byte {
	return fmt.Appendf(nil, `{"global": {"core:version": "1.2.5", %s}, "captures": [%s], "annotations": [%s]}`, global, captures, annotations)
}

// pair writes a recording and returns the name that its files share.
func pair(t *testing.T, meta, data []byte) string {
	dir := t.TempDir()
	write(t, dir, "x.sigmf-meta", meta)
	write(t, dir, "x.sigmf-data", data)
	return filepath.Join(dir, "x")
}

func TestEveryComplexDatatype(t *testing.T) {
	want := []complex64{complex(0.5, -0.25), complex(-1, 0)}
	for name, components := range map[string]any{
		"ci8":  []int8{64, -32, -128, 0},
		"cu8":  []uint8{192, 96, 0, 128},
		"ci16": []int16{1 << 14, -1 << 13, -1 << 15, 0},
		"cu16": []uint16{3 << 14, 3 << 13, 0, 1 << 15},
		"ci32": []int32{1 << 30, -1 << 29, -1 << 31, 0},
		"cu32": []uint32{3 << 30, 3 << 29, 0, 1 << 31},
		"cf32": []float32{0.5, -0.25, -1, 0},
		"cf64": []float64{0.5, -0.25, -1, 0},
	} {
		for suffix, order := range map[string]binary.ByteOrder{"_le": binary.LittleEndian, "_be": binary.BigEndian} {
			const repeats = 5000 // more than one batch of conversion
			data, _ := binary.Append(nil, order, components)
			r := open(t, pair(t, metadata(`"core:sample_rate": 1e6, "core:datatype": "`+name+suffix+`"`, "", ""), bytes.Repeat(data, repeats)), iqfile.Options{})
			buffer, got := radio.MakeSamples(r.Info().Format, 2*repeats), make([]complex64, 2*repeats)
			_, err := r.Receive(t.Context(), 0, 0, buffer)
			buffer.Decode(got)
			var zero complex64
			if name == "cu8" {
				zero = complex(0.5/128, 0.5/128) // zero is at 127.5
			}
			if err != nil || !slices.Equal(got, slices.Repeat([]complex64{want[0] + zero, want[1] + zero}, repeats)) {
				t.Errorf("%s%s: got %v, %v", name, suffix, got[:2], err)
			}
		}
	}
}

func TestEitherNameOpensAPair(t *testing.T) {
	base := pair(t, metadata(cu8At1k, `{"core:sample_start": 0, "core:frequency": 915e6, "core:datetime": "2026-01-02T03:04:05.5Z"}`, ""), noise(200))
	for _, ending := range []string{"", ".sigmf-", ".sigmf-meta", ".sigmf-data"} {
		r := open(t, base+ending, iqfile.Options{})
		wantSamples(t, r, noise(200))
		if info := r.Info(); info.Tuning.Center != 915e6 || !info.Origin.Equal(time.Date(2026, 1, 2, 3, 4, 5, 5e8, time.UTC)) || r.Contents().DataFile != base+".sigmf-data" {
			t.Errorf("%q: got %+v, %+v", ending, info, r.Contents())
		}
	}
}

func TestCapturesWithRetunesAndGaps(t *testing.T) {
	data := noise(2 * 500)
	r := open(t, pair(t, metadata(cu8At1k+`, "core:offset": 7000`, `
		{"core:sample_start": 7000, "core:frequency": 1e6, "core:global_index": 50},
		{"core:sample_start": 7100, "core:frequency": 1e6, "core:global_index": 150},
		{"core:sample_start": 7200, "core:frequency": 2e6},
		{"core:sample_start": 7300, "core:frequency": 1e6, "core:global_index": 1350}`, `{"core:sample_start": 7400, "core:sample_count": 100}`), data), iqfile.Options{})
	span := func(from, to int) radio.Span {
		return radio.Span{Start: time.Duration(from) * time.Millisecond, End: time.Duration(to) * time.Millisecond}
	}
	want := []iqfile.Segment{
		{Span: span(0, 200), Center: 1e6},
		{Span: span(200, 300), Center: 2e6, FirstSample: 200},
		{Span: span(1300, 1500), Center: 1e6, FirstSample: 300},
	}
	if got := r.Contents().Segments; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	for _, c := range []struct {
		center  radio.Hz
		from    int
		capture radio.Capture
		samples []byte
		err     error
	}{
		{1e6, 90, radio.Capture{Span: span(90, 110), Samples: 20}, data[180:220], nil},
		{2e6, 0, radio.Capture{Span: span(200, 220), Samples: 20}, data[400:440], nil},
		{1e6, 195, radio.Capture{Span: span(195, 1315), Samples: 20, Dropped: true}, slices.Concat(data[390:400], data[600:630]), nil},
		{1e6, 500, radio.Capture{Span: span(1300, 1320), Samples: 20}, data[600:640], nil},
		{2e6, 295, radio.Capture{Span: span(295, 300), Samples: 5}, data[590:600], io.EOF},
	} {
		buffer := radio.MakeSamples(radio.CU8, 20)
		got, err := r.Receive(t.Context(), c.center, time.Duration(c.from)*time.Millisecond, buffer)
		if !errors.Is(err, c.err) || got != c.capture || !bytes.Equal(buffer.Slice(0, got.Samples).Bytes, c.samples) {
			t.Errorf("at %v from %d ms: got %+v, %v, want %+v", c.center, c.from, got, err, c.capture)
		}
	}
}

func TestForeignDatasetWithHeadersAndTrailer(t *testing.T) {
	samples, dir := noise(2000), t.TempDir()
	write(t, dir, "foreign.dat", slices.Concat([]byte("HEAD1"), samples[:1000], []byte("H2."), samples[1000:], []byte("THE END")))
	r := open(t, write(t, dir, "x.sigmf-meta", metadata(cu8At1k+`, "core:dataset": "foreign.dat", "core:trailing_bytes": 7`,
		`{"core:sample_start": 0, "core:header_bytes": 5}, {"core:sample_start": 500, "core:header_bytes": 3}`, "")), iqfile.Options{})
	wantSamples(t, r, samples)
	if contents := r.Contents(); len(contents.Segments) != 1 || contents.DataFile != "" || contents.CenterKnown {
		t.Errorf("got %+v", contents)
	}
}

func TestBadSigMF(t *testing.T) {
	twoCenters := `{"core:sample_start": 0, "core:frequency": 1e6}, {"core:sample_start": 50, "core:frequency": 2e6}`
	for _, c := range []struct {
		meta    []byte
		options iqfile.Options
		want    string
	}{
		{metadata(`"core:datatype": "cu8"`, "", ""), iqfile.Options{}, "does not say its sample rate"},
		{metadata(`"core:datatype": "rf32_le"`, "", ""), iqfile.Options{}, "is of real samples"},
		{metadata(cu8At1k+`, "core:num_channels": 2`, "", ""), iqfile.Options{}, "core:num_channels = 2"},
		{metadata(cu8At1k+`, "core:dataset": "../x"`, "", ""), iqfile.Options{}, "must be the bare name"},
		{metadata(cu8At1k, `{"core:sample_start": 0}, {"core:sample_start": 101}`, ""), iqfile.Options{}, "truncated: its samples end before capture 1"},
		{metadata(cu8At1k, `{"core:header_bytes": 201}`, ""), iqfile.Options{}, "truncated"},
		{metadata(cu8At1k, "", `{"core:sample_start": 90, "core:sample_count": 11}`), iqfile.Options{}, "truncated: it has 100 samples, and its annotations reach sample 101"},
		{metadata(cu8At1k, `{"core:frequency": 1e6}, {"core:sample_start": 50}`, ""), iqfile.Options{}, "does not say the centre of capture 1"},
		{metadata(cu8At1k, twoCenters, ""), iqfile.Options{Center: new(radio.MHz)}, "several centres"},
		{metadata(cu8At1k, `{"core:global_index": 0}, {"core:sample_start": 1, "core:global_index": 1e18}`, ""), iqfile.Options{}, "more than 200 years"},
		{[]byte(`{"global": {`), iqfile.Options{}, "x.sigmf-data: x.sigmf-meta: truncated"},
	} {
		_, err := iqfile.Open(t.Context(), pair(t, c.meta, noise(200))+".sigmf-data", c.options)
		wantRefusal(t, err, c.want)
	}
	for global, want := range map[string]string{cu8At1k: "put x.sigmf-data beside it", cu8At1k + `, "core:metadata_only": true`: "has no samples"} {
		_, err := iqfile.Open(t.Context(), write(t, t.TempDir(), "x.sigmf-meta", metadata(global, "", "")), iqfile.Options{})
		wantRefusal(t, err, want)
	}
}

func TestWhatIsLeftOfATruncatedPairCanBeRead(t *testing.T) {
	meta := metadata(cu8At1k, `{"core:sample_start": 0}, {"core:sample_start": 500, "core:header_bytes": 4}`, `{"core:sample_start": 900}`)
	r := open(t, pair(t, meta, noise(201)), iqfile.Options{AllowTruncated: true})
	wantSamples(t, r, noise(200))
	if len(r.Contents().Warnings) == 0 {
		t.Error("no warning")
	}
}

func TestHash(t *testing.T) {
	data := noise(200)
	meta := metadata(fmt.Sprintf(`%s, "core:sha512": "%X"`, cu8At1k, sha512.Sum512(data)), "", "")
	whole := open(t, pair(t, meta, data), iqfile.Options{})
	wantSamples(t, whole, data)
	cut := open(t, pair(t, meta, data[:100]), iqfile.Options{}).Contents().Warnings
	if len(whole.Contents().Warnings) != 0 || len(cut) != 1 || !strings.Contains(cut[0], "truncated") {
		t.Errorf("warnings were %q when whole and %q when cut", whole.Contents().Warnings, cut)
	}
}

type member struct {
	name    string
	content []byte
}

func archive(t testing.TB, members ...member) []byte {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for _, m := range members {
		if err := w.WriteHeader(&tar.Header{Name: m.name, Size: int64(len(m.content)), Format: tar.FormatPAX}); err != nil {
			t.Fatal(err)
		}
		_, _ = w.Write(m.content)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestArchives(t *testing.T) {
	dir, long := t.TempDir(), strings.Repeat("deep/", 30)
	meta, data := member{long + "a.sigmf-meta", metadata(cu8At1k, "", "")}, member{"./" + long + "a.sigmf-data", noise(50_002)}
	dataFirst := archive(t, data, member{"._a.sigmf-meta", noise(9)}, meta)
	wantSamples(t, open(t, write(t, dir, "one.sigmf", dataFirst), iqfile.Options{}), data.content)
	wantSamples(t, open(t, write(t, dir, "one.sigmf.gz", gzipped(t, dataFirst)), iqfile.Options{}), data.content)
	wantSamples(t, openPipe(t, archive(t, meta, data), iqfile.Options{}), data.content)
	_, err := iqfile.OpenStream(t.Context(), "pipe", pipe(dataFirst), iqfile.Options{})
	wantRefusal(t, err, "save it to a file")

	two := write(t, dir, "two.sigmf", archive(t, meta, data, member{"b/b.sigmf-meta", meta.content}, member{"b/b.sigmf-data", noise(8)}))
	wantSamples(t, open(t, two+"/b", iqfile.Options{}), noise(8))
	wantSamples(t, open(t, two+"/b/b.sigmf-meta", iqfile.Options{}), noise(8))
	for path, want := range map[string]string{
		two:        "a, b/b: name one",
		two + "/c": "a, b/b: name one",
		write(t, dir, "cut.sigmf", archive(t, meta, data)[:30_000]): "truncated: the archive ends inside",
		write(t, dir, "meta.sigmf", archive(t, meta)):               "its samples are missing",
		write(t, dir, "data.sigmf", archive(t, data)):               "no .sigmf-meta file",
	} {
		_, err := iqfile.Open(t.Context(), path, iqfile.Options{})
		wantRefusal(t, err, want)
	}
}

func TestWhatANodeSentIsAGap(t *testing.T) {
	mark := func(start, count int, generator string) string {
		return fmt.Sprintf(`{"core:sample_start": %d, "core:sample_count": %d, "core:label": "our burst", "core:generator": %q}`, start, count, generator)
	}
	captures := `{"core:sample_start": 0, "core:global_index": 0}, {"core:sample_start": 50, "core:global_index": 150}`
	marks := []string{mark(90, 10, "cogmac"), mark(10, 10, "cogmac"), mark(10, 10, "cogmac"), mark(40, 20, "cogmac"), mark(70, 5, "someone else")}
	r := open(t, pair(t, metadata(cu8At1k, captures, strings.Join(marks, ",")), noise(200)), iqfile.Options{})
	heard := func(start, end time.Duration, first int64) iqfile.Segment {
		return iqfile.Segment{Span: radio.Span{Start: start, End: end}, FirstSample: first}
	}
	const ms = time.Millisecond
	want := []iqfile.Segment{heard(0, 10*ms, 0), heard(20*ms, 40*ms, 20), heard(160*ms, 190*ms, 60)}
	if got := r.Contents().Segments; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
