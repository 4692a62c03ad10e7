package trace

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cogmac/cogmac/radio"
)

// Three sweeps of two hops, across midnight, as rtl_power writes them: the last level twice.
const rtlPower = `2026-01-01, 23:59:50, 1000000, 1200000, 100000.00, 8, -10.00, -20.00, -20.00
2026-01-01, 23:59:50, 1200000, 1400000, 100000.00, 8, -30.00, -40.00, -40.00
2026-01-02, 00:00:00, 1000000, 1200000, 100000.00, 8, -11.50, -20.00, -20.00
2026-01-02, 00:00:00, 1200000, 1400000, 100000.00, 8, -20.00, -40.00, -40.00
2026-01-02, 00:00:11, 1000000, 1200000, 100000.00, 8, -12.00, -inf, -inf
2026-01-02, 00:00:11, 1200000, 1400000, 100000.00, 8, -30.00, -40.00, -40.00
`

// A part of one bin, and two bins of different hops.
var bands = []radio.Band{{Center: 1.05e6, Width: 10e3}, {Center: 1.2e6, Width: 200e3}}

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return packed.String()
}

func near(a, b float32) bool { return math.Abs(float64(a-b)) < 0.01 }

func TestLevelsAsTheyAreSaved(t *testing.T) {
	for _, text := range []string{
		"-98\n-60.5\n-90\n\n\n",
		"\ufeff-98.0\r\n-60.5\r\n-90.0",
		"Bench trace, March\n\nrssi_dbm\n  -98\n# retuned\n-6.05e1\n-90\n",
		"\"-98\",\n\"-60.5\",\n\"\",\n-90;\n",
		"\u221298 dBm\n-60.5dBm\n-90 dB\n",
		gzipped("-98\n-60.5\n-90\n"),
	} {
		got, err := read(strings.NewReader(text), bands)
		if err != nil || len(got) != 2 || !slices.Equal(got[1].Levels, []float32{-98, -60.5, -90}) || got[1].Step != 0 {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestAMissingLevelIsBusy(t *testing.T) {
	got, err := read(strings.NewReader("nan\n-90\n-89.9\n-nan\n-1.#J\n-inf"), bands)
	if want := []bool{true, false, true, true, true, false}; err != nil || !slices.Equal(got[0].Busy(-90), want) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestSweepsAsTheyAreSaved(t *testing.T) {
	replaced := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(rtlPower) }
	lines := strings.SplitAfter(rtlPower, "\n")
	for name, text := range map[string]string{
		"as written":           rtlPower,
		"gzipped":              gzipped(rtlPower),
		"with headings":        "date, time, Hz low, Hz high, Hz step, samples, dB 1, dB 2\n" + rtlPower,
		"tabs":                 replaced(", ", "\t"),
		"decimal commas":       replaced(", ", ";", ".", ","),
		"quoted":               `"` + replaced(", ", `"," `, "\n", "\"\n\""),
		"American":             replaced("2026-01-01", "1/1/26", "2026-01-02", "Jan 2", "23:59:50", "11:59:50 PM", "00:00:00", "12:00:00 AM", "00:00:11", "12:00:11 am"),
		"hops out of order":    lines[1] + lines[0] + lines[3] + lines[2] + lines[5] + lines[4],
		"stopped mid-sweep":    rtlPower + strings.Replace(lines[4], "00:11", "00:21", 1),
		"last level only once": replaced("-20.00, -20.00", "-20.00", "-40.00, -40.00", "-40.00", "-inf, -inf", "-inf"),
	} {
		got, err := read(strings.NewReader(text), bands)
		if err != nil || !slices.EqualFunc(got[0].Levels, []float32{-10, -11.5, -12}, near) ||
			!slices.EqualFunc(got[1].Levels, []float32{-22.6, -20, -33.01}, near) || (got[0].Step-10400*time.Millisecond).Abs() > 100*time.Millisecond {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestStepAllowsForCoarseClocksAndPauses(t *testing.T) {
	for want, times := range map[time.Duration]string{
		500 * time.Millisecond: "01:00:00 01:00:00 01:00:01 01:00:01 01:00:02",
		10 * time.Second:       "01:59:40 01:59:50 01:00:00 01:00:10 04:00:00 04:00:10",
		20 * time.Millisecond:  "11:12:04.610000 11:12:04.630000",
		0:                      "11:12:04",
	} {
		var text string
		for at := range strings.FieldsSeq(times) {
			text += fmt.Sprintf("2026-01-01, %s, 0, 2000000, 2000000, 1, -5\n", at)
		}
		if got, err := read(strings.NewReader(text), bands); err != nil || got[0].Step != want {
			t.Errorf("%s: got %v, %v, want %v", times, got, err, want)
		}
	}
}

func TestBadTraces(t *testing.T) {
	packed := gzipped(strings.Repeat(rtlPower, 50))
	for _, c := range [][2]string{
		{"", "t: holds no levels"},
		{"rssi\n", "t: holds no levels"},
		{"-98\n\n-9O\n", `t:3: "-9O": must be a level`},
		{"-98,5\n", "t:1: \"-98,5\": a comma in a number is ambiguous"},
		{"0.001 -98\n", "one level a line"},
		{"-98\n\x00\x01", "binary data"},
		{strings.Repeat("1", 5<<20), "t:1: the line is longer than the limit of 4MiB"},
		{packed[:len(packed)-20], "truncated"},
		{rtlPower[:len(rtlPower)-17], "t:6: truncated: the row has 1 levels for 2 bins"},
		{rtlPower[:len(rtlPower)-40], "t:6: truncated: the row has 4 columns"},
		{strings.Replace(rtlPower, "-11.50", "loud", 1), `t:3: column 7, "loud"`},
		{strings.ReplaceAll(rtlPower, ".", ","), "decimal point, not a comma"},
		{strings.ReplaceAll(rtlPower, "23:59:50", "23:59"), "must be a time with seconds"},
		{strings.ReplaceAll(rtlPower, "1000000, 1200000", "800000, 1000000"), "from 800kHz to 1.4MHz, do not cover the channel at 1.045MHz..1.055MHz"},
	} {
		path := filepath.Join(t.TempDir(), "t")
		if err := os.WriteFile(path, []byte(c[0]), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Load(path, bands); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("got %v, want %s", err, c[1])
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(rtlPower)
	f.Add("rssi\n-98\nnan\n-60 dBm\n")
	f.Fuzz(func(t *testing.T, text string) {
		traces, err := read(strings.NewReader(text), bands)
		if err == nil && (len(traces[0].Levels) == 0 || len(traces[0].Levels) != len(traces[1].Levels) || traces[0].Step < 0) {
			t.Errorf("accepted %v", traces)
		}
	})
}
