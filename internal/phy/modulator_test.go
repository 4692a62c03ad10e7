package phy

import (
	"math"
	"math/bits"
	"slices"
	"strings"
	"testing"

	"github.com/tphakala/simd/f32"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// bandEnergies transforms a whole burst with silence around it, so that its edges count.
func bandEnergies(signal []complex64, sampleRate radio.Hz, bands []radio.Band) []float64 {
	n := 2 << bits.Len(uint(len(signal)))
	spectrum := slices.Concat(signal, silence(n-len(signal)))
	dsp.NewFFT(n).Forward(spectrum, spectrum)
	energies := make([]float64, len(bands))
	for i, band := range bands {
		for k := int(math.Ceil(float64(band.Low()/sampleRate) * float64(n))); radio.Hz(k) < band.High()/sampleRate*radio.Hz(n); k++ {
			energies[i] += float64(power(spectrum[k&(n-1)])) / float64(n)
		}
	}
	return energies
}

func TestLeakageIntoAChannelThatWeDoNotHold(t *testing.T) {
	const limit radio.DB = -35
	cases := []struct {
		name       string
		sampleRate radio.Hz
		bands      []radio.Band
		free       int
	}{
		{"one neighbour", 2e6, equalBands(2), 0},
		{"between two", 1e6, equalBands(3), 1},
		{"between four", 2e6, equalBands(5), 2},
		{"between four, fast radio", 8e6, equalBands(5), 2},
		{"narrow between wide", 2e6, contiguous(500e3, 25e3, 500e3), 1},
		{"wide between narrow", 2e6, contiguous(25e3, 500e3, 25e3), 1},
		{"among fifty", 12e6, equalBands(50), 20},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			random, worst := newRandom(1), [2]radio.DB{-200, -200}
			for _, size := range []int{0, 30, 600} {
				var frames []Frame
				for _, band := range slices.Delete(slices.Clone(c.bands), c.free, c.free+1) {
					frames = append(frames, Frame{band, topRate, randomBytes(random, size)})
				}
				signal := modulate(t, c.sampleRate, frames...)
				for i, version := range [][]complex64{signal, quantise(slices.Clone(signal))} {
					energies := bandEnergies(version, c.sampleRate, c.bands)
					worst[i] = max(worst[i], radio.Decibels(energies[c.free]/energies[c.free+1]))
				}
			}
			t.Logf("%v, and %v in 8 bits", worst[0], worst[1])
			if max(worst[0], worst[1]) > limit {
				t.Errorf("leakage is above %v", limit)
			}
		})
	}
}

func TestEachChannelHasItsPowerAndNothingClips(t *testing.T) {
	const sampleRate = 12 * radio.MHz
	for count, want := range map[int]radio.DB{1: Power, 5: Power, 50: Power - 10} {
		bands, random := equalBands(count), newRandom(2)
		var distinct, alike []Frame
		for _, band := range bands {
			distinct = append(distinct, Frame{band, topRate, randomBytes(random, 1000)})
			// This payload whitens to zeros, which puts the same point on every carrier.
			alike = append(alike, Frame{band, topRate, whitening[:100]})
		}
		signal := modulate(t, sampleRate, distinct...)
		for i, e := range bandEnergies(signal, sampleRate, bands) {
			if got := radio.Decibels(e / float64(len(signal))); got > want+0.3 || got < want-1 {
				t.Errorf("channel %d of %d is at %v, want %v", i, count, got, want)
			}
		}
		if peak := f32.MaxAbs(dsp.Floats(append(signal, modulate(t, sampleRate, alike...)...))); peak > 127.0/128 {
			t.Errorf("%d channels peak at %v", count, peak)
		}
	}
}

func TestTheSignalIsAppendedAndLastsItsAirtime(t *testing.T) {
	const sampleRate = 2.048 * radio.MHz
	bands := contiguous(180e3, 333e3)
	frames := []Frame{{bands[0], 2, make([]byte, 90)}, {bands[1], 0, nil}, {bands[0], 7, make([]byte, 500)}}
	dirty := slices.Repeat([]complex64{9}, 100_000)
	signal, err := NewModulator(sampleRate).Modulate(dirty[:3], frames)
	if err != nil {
		t.Fatal(err)
	}
	if want := sampleRate.Samples(Airtime(180e3, 2, 90) + Airtime(180e3, 7, 500)); int64(len(signal)) != 3+want {
		t.Errorf("got %d samples, want %d", len(signal)-3, want)
	}
	if signal[2] != 9 || !slices.Equal(signal[3:], modulate(t, sampleRate, frames...)) {
		t.Error("what was in the buffer changed, or changed the signal")
	}
	if len(modulate(t, sampleRate)) != 0 {
		t.Error("no frames gave a signal")
	}
}

func TestBadFramesAndBandsAreRefused(t *testing.T) {
	nan := radio.Hz(math.NaN())
	cases := []struct {
		sampleRate radio.Hz
		frame      Frame
		want       string
	}{
		{testRate, Frame{Band: testBand, Rate: Rates}, "no rate 8"},
		{testRate, Frame{Band: testBand, Payload: make([]byte, MaxPayload+1)}, "4096 bytes"},
		{testRate, Frame{Band: radio.Band{Center: 100e3, Width: testWidth}}, "overlap"},
		{testRate, Frame{Band: radio.Band{Center: 401e3, Width: testWidth}}, "does not fit"},
		{testRate, Frame{Band: radio.Band{Center: nan, Width: testWidth}}, "does not fit"},
		{testRate, Frame{Band: radio.Band{Width: 100}}, "too narrow"},
		{testRate, Frame{Band: radio.Band{Width: nan}}, "too narrow"},
		{testRate, Frame{}, "too narrow"},
		{0, Frame{Band: testBand}, "sample rate must"},
	}
	for _, c := range cases {
		signal, err := NewModulator(c.sampleRate).Modulate(nil, []Frame{{Band: testBand}, c.frame})
		if err == nil || !strings.Contains(err.Error(), c.want) || signal != nil {
			t.Errorf("got %d samples and %v, want an error with %q", len(signal), err, c.want)
		}
	}
	for _, bands := range [][]radio.Band{nil, {{}}, {testBand, {Width: 2 * testRate}}} {
		if _, err := NewDemodulator(testRate, bands); err == nil {
			t.Errorf("listening on %v", bands)
		}
	}
}
