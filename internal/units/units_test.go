package units

import (
	"math"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/test/property"
)

func accepts[T comparable](t *testing.T, parse func(string) (T, error), want T, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if got, err := parse(text); err != nil || got != want {
			t.Errorf("%q: got %v, %v, want %v", text, got, err, want)
		}
	}
}

func refuses[T any](t *testing.T, parse func(string) (T, error), cure string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if got, err := parse(text); err == nil || !strings.Contains(err.Error(), cure) {
			t.Errorf("%q: got %v, %v, want the cure %q", text, got, err, cure)
		}
	}
}

func TestHz(t *testing.T) {
	accepts(t, ParseHz, 915e6, "915M", "915 MHz", "915e6", "9.15E+8", "915_000_000", "915mhz", " 0.915 GHz ", "915000 kHz", "+915\u00a0MHZ", "915 MS/s", "915Msps", "\uff19\uff11\uff15\uff2d")
	accepts(t, ParseHz, 1_001_000, "1.001M") // 1.001 * 1e6 is not exact
	accepts(t, ParseHz, -107e3, "-107k", "\u2212107 kHz")
	refuses(t, ParseHz, "must be a frequency", "", "M", "915 MB", "915 000", "9_M", "915M5", "1.2.3M", "inf", "NaN", "1e999", "0x10")
	refuses(t, ParseHz, "comma", "915,25M", "915,000")
}

func TestNumbers(t *testing.T) {
	accepts(t, ParseDB, -10, "-10", "-10dB", "-10 dB", "-10.0 DB", "\u201310 dB")
	refuses(t, ParseDB, "decibels", "-10dBm", "ten")
	accepts(t, ParseLevel, -90, "-90", "-90 dBm", "-90dBFS")
	accepts(t, ParseShare, 0.07, "0.07", ".07", "7%", "7 %", "7e-2")
	accepts(t, ParsePPM, -2.5, "-2.5", "-2.5 PPM")
	accepts(t, ParseCount, 10_000, "10000", "10_000", "1e4", "10000.0")
	refuses(t, ParseCount, "whole number", "1.5", "1e30", "10k")
	refuses(t, ParseCount, "comma", "10,000")
	accepts(t, ParseBool, true, "true", "TRUE", "Yes", "on")
	accepts(t, ParseBool, false, "False", "no", "OFF")
	refuses(t, ParseBool, "true or false", "", "maybe")
}

func TestDuration(t *testing.T) {
	accepts(t, ParseDuration, 90*time.Second, "90s", "90 S", "1.5m", "1.5 min", "1m30s", "1 min 30 sec", "9e4ms", "90_000 MS")
	accepts(t, ParseDuration, 250*time.Microsecond, "250us", "250 \u00b5s", "250\u03bcs", "250\u039cS", "0.25ms")
	accepts(t, ParseDuration, -48*time.Hour, "-2d")
	accepts(t, ParseDuration, 0, "0", "0s")
	refuses(t, ParseDuration, `needs a unit, as in "60s"`, "60")
	refuses(t, ParseDuration, "must be a duration", "", "-", "s", "1m30", "1s-2ms", "1:30")
	refuses(t, ParseDuration, "shorter than", "1e9h", "1e999s", "100000d100000d")
}

func TestSize(t *testing.T) {
	accepts(t, ParseSize, 65536, "65536", "64KiB", "64 kib", "65536 B", "65536 bytes", "65.536kB")
	accepts(t, ParseSize, 1e9, "1GB", "1g")
	refuses(t, ParseSize, "must be a size", "", "-1", "1 Hz", "1e30", "1e999")
}

func TestPairs(t *testing.T) {
	accepts(t, ParseBand, radio.Band{Center: 915e6, Width: 26e6}, "915M:26M", "915 MHz : 26e6", "902MHz..928MHz", "902e6 .. 928e6")
	accepts(t, ParseBand, radio.Band{Center: -5e3, Width: 2e3}, "-5k:2k", "-6k..-4k")
	refuses(t, ParseBand, "CENTRE:WIDTH", "915M", "902M-928M")
	refuses(t, ParseBand, "width above zero", "915M:0")
	refuses(t, ParseBand, `"wide" must be a frequency`, "915M:wide")
	refuses(t, ParseBand, "both edges", "902..928MHz")
	refuses(t, ParseBand, "lower edge first", "928M..902M")
	accepts(t, ParseSpan, radio.Span{End: 200 * time.Millisecond}, "0s:200ms", "0:0.2 s")
	refuses(t, ParseSpan, "end after it starts", "2s:1s", "-1s:1s")
}

func TestWhatIsPrintedCanBeRead(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		n := rapid.Int64Range(0, 1e14).Draw(t, "n")
		hertz, _ := ParseHz((radio.Hz(n) / 1000).String())
		duration, _ := ParseDuration(time.Duration(n).String())
		size, _ := ParseSize(Size(n).String())
		if hertz != radio.Hz(n)/1000 || duration != time.Duration(n) || size != Size(n) {
			t.Errorf("got %v, %v, %v", hertz, duration, size)
		}
	})
}

func TestFlags(t *testing.T) {
	var rate radio.Hz
	var bands []radio.Band
	one, many := Flag(&rate, ParseHz, "RATE"), ListFlag(&bands, ParseBand, "BAND")
	if one.String() != "" || many.String() != "" || one.Type() != "RATE" {
		t.Errorf("unset flags show as %q and %q", one, many)
	}
	if one.Set("2M") != nil || many.Set("1M:1k") != nil || many.Set("2M:2k") != nil || one.String() != "2MHz" || many.String() != "1MHz:1kHz 2MHz:2kHz" {
		t.Errorf("got %q and %q", one, many)
	}
	if one.Set("fast") == nil || many.Set("1M") == nil {
		t.Error("a bad value was taken")
	}
}

func FuzzParsers(f *testing.F) {
	for _, seed := range []string{"915.25 MHz", "1h30m", "-10dB", "64KiB", "902M..928M", "0s:1e3ms", "1_0%"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if x, err := ParseHz(text); err == nil && (math.IsNaN(float64(x)) || math.IsInf(float64(x), 0)) {
			t.Errorf("frequency %v", x)
		}
		if want, err := time.ParseDuration(text); err == nil && want.Abs() < 1e15 && len(text) < 30 {
			if got, err := ParseDuration(text); err != nil || (got-want).Abs() > time.Duration(len(text)) {
				t.Errorf("got %v, %v, and Go reads %v", got, err, want)
			}
		}
		if size, err := ParseSize(text); err == nil && size < 0 {
			t.Errorf("size %v", size)
		}
		if band, err := ParseBand(text); err == nil && !(band.Width > 0) {
			t.Errorf("band %v", band)
		}
		if span, err := ParseSpan(text); err == nil && span.Length() <= 0 {
			t.Errorf("span %v", span)
		}
	})
}
