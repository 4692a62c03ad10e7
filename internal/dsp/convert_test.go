package dsp_test

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// checkConversions reads b in every format, and encodes it as floats to every format.
func checkConversions(t *testing.T, b []byte) {
	t.Helper()
	floats := decoded(radio.Samples{Format: radio.CF32, Bytes: b})
	for _, f := range formats {
		in := radio.Samples{Format: f, Bytes: fenced(t, b)}
		got := fenced(t, make([]complex64, in.Len()))
		dsp.Decode(got, in)
		if !bytes.Equal(encoded(radio.CF32, got).Bytes, encoded(radio.CF32, decoded(in)).Bytes) {
			t.Fatalf("Decode of %d %v samples differs from radio's", in.Len(), f)
		}
		if got, want := dsp.Inspect(in), inspectSlowly(in); got != want {
			t.Fatalf("Inspect of %d %v samples = %+v, want %+v", in.Len(), f, got, want)
		}
		out := radio.Samples{Format: f, Bytes: fenced(t, make([]byte, len(floats)*f.Size()))}
		dsp.Encode(out, floats)
		if !bytes.Equal(out.Bytes, encoded(f, floats).Bytes) {
			t.Fatalf("Encode of %d %v samples differs from radio's", len(floats), f)
		}
	}
}

func inspectSlowly(s radio.Samples) dsp.Health {
	constant := func(from, to int) bool {
		return from == to || bytes.Equal(s.Slice(from, to).Bytes, bytes.Repeat(s.Slice(from, from+1).Bytes, to-from))
	}
	h := dsp.Health{Constant: constant(0, s.Len())}
	for i, v := range widened(decoded(s)) {
		if !(math.Abs(real(v)) < 127.0/128 && math.Abs(imag(v)) < 127.0/128) {
			h.Clipped++
		}
		if end := i + 1; end%dsp.StuckBlock == 0 && constant(end-dsp.StuckBlock, end) {
			h.Stuck += dsp.StuckBlock
		}
	}
	return h
}

// awkwardFloats holds every 8-bit level and rounding tie with its neighbours, and the extremes.
func awkwardFloats() []byte {
	inf := float32(math.Inf(1))
	values := []float32{float32(math.NaN()), inf, -inf, 1e30, -1e30, 3e7, -3e7, 300, -300, 1e-40}
	for step := -260; step <= 260; step++ {
		for _, v := range []float32{float32(step) / 256, 1 + float32(step)/65536, -1 + float32(step)/65536} {
			values = append(values, v, math.Nextafter32(v, inf), math.Nextafter32(v, -inf))
		}
	}
	var x []complex64
	for _, v := range values {
		x = append(x, complex(v, 0), complex(0, v))
	}
	return encoded(radio.CF32, x).Bytes
}

func TestConversionsMatchTheirTwins(t *testing.T) {
	var everyWord []byte
	for w := range 1 << 16 {
		everyWord = append(everyWord, byte(w), byte(w>>8), 9, 9, 9, 9)
	}
	onEachTier(t, func(t *testing.T) {
		checkConversions(t, everyWord)
		checkConversions(t, awkwardFloats())
		for _, n := range lengths {
			b := encoded(radio.CF32, random(6, n)).Bytes
			checkConversions(t, b)
			checkConversions(t, b[:2*n])
		}
	})
}

func TestInspectFindsDeadInput(t *testing.T) {
	live := random(7, 100)
	for i := range live {
		live[i] /= 2
	}
	dead := slices.Repeat([]complex64{0.25 - 0.5i}, 200)
	for name, c := range map[string]struct {
		in   []complex64
		want dsp.Health
	}{
		"live":           {live, dsp.Health{}},
		"constant":       {dead, dsp.Health{Stuck: 192, Constant: true}},
		"gap":            {slices.Concat(live, dead, live), dsp.Health{Stuck: 128}},
		"last one moves": {slices.Concat(dead[:127], live[:1]), dsp.Health{Stuck: 64}},
		"at the rail":    {slices.Repeat([]complex64{2 - 2i}, 70), dsp.Health{Clipped: 70, Stuck: 64, Constant: true}},
	} {
		for _, f := range formats {
			if got := dsp.Inspect(encoded(f, c.in)); got != c.want {
				t.Errorf("%s, %v: %+v, want %+v", name, f, got, c.want)
			}
		}
	}
}

func FuzzConversions(f *testing.F) {
	f.Add(awkwardFloats()[:400])
	f.Add(make([]byte, 601))
	f.Fuzz(func(t *testing.T, b []byte) {
		for _, tier := range dsp.Tiers() {
			defer dsp.Use(tier)()
			checkConversions(t, b)
		}
	})
}
