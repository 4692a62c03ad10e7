package dsp_test

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/test/property"
)

// residue returns the power of got-want, away from the ends where the filter sees silence.
func residue(got, want []complex64, skip int) radio.DB {
	var sum float64
	for i := skip; i < len(got)-skip; i++ {
		sum += math.Pow(cmplx.Abs(complex128(got[i]-want[i])), 2)
	}
	return radio.Decibels(sum / float64(len(got)-2*skip))
}

func TestResamplerPassesAndStopsTones(t *testing.T) {
	onEachTier(t, func(t *testing.T) {
		for _, c := range []struct{ from, to, pass, stop radio.Hz }{
			{8e6, 2.048e6, 0.4 * 2.048e6, 0.6 * 2.048e6},
			{2.048e6, 8e6, 0.4 * 2.048e6, 0.6 * 2.048e6},
			{8e6, 8.0004e6, 3.2e6, 4.8e6},
			{2e6, 2e6, 0.8e6, 1.2e6},
			{20e6, 400e3, 114e3, 286e3},
			{400e3, 20e6, 114e3, 286e3},
		} {
			r, ratio := dsp.NewBandResampler(c.from, c.to, c.pass, c.stop), float64(c.from/c.to)
			skip := int(float64(r.Margin())/ratio) + 1
			out := make([]complex64, 2*skip+300)
			resample := func(f radio.Hz) {
				r.At(out, tone(int(float64(len(out))*ratio)+1, float64(f/c.from)), 0)
			}
			for _, f := range []radio.Hz{0, 0.31 * c.pass, -0.9 * c.pass, c.pass} {
				resample(f)
				if got := residue(out, tone(len(out), float64(f/c.to)), skip); !(got < -55) {
					t.Errorf("%v to %v: error of %v at %v", c.from, c.to, got, f)
				}
			}
			for f := c.stop; f < c.from/2; f *= 1.07 {
				resample(f)
				if got := residue(out, make([]complex64, len(out)), skip); !(got < -68) {
					t.Errorf("%v to %v: alias of %v from %v", c.from, c.to, got, f)
				}
			}
		}
	})
}

// However a stream is cut, and wherever a burst is entered, the output is that of the portable twin
// on the input padded with silence.
func TestResamplerStreamsAndBurstsAgree(t *testing.T) {
	property.Check(t, func(rt *rapid.T) {
		// Sixty-fourths are exact in fixed point, so that every path picks the same filters.
		ratio := float64(rapid.IntRange(8, 2000).Draw(rt, "64ths")) / 64
		r := dsp.NewBandResampler(radio.Hz(ratio), 1, radio.Hz(0.05*min(1, ratio)), radio.Hz(0.5*min(1, ratio)))
		src := random(1, rapid.IntRange(0, 2500).Draw(rt, "length"))
		cut := rapid.IntRange(1, 700).Draw(rt, "cut")

		lead := 64 * (int(float64(r.Margin())/ratio/64) + 1)
		silence := make([]complex64, int(float64(lead)*ratio))
		restore := dsp.Use(dsp.Portable)
		want := widened(r.Push(nil, slices.Concat(silence, src, silence, silence, silence)))
		restore()
		enter := rapid.IntRange(0, len(want)).Draw(rt, "enter")

		for _, tier := range dsp.Tiers() {
			defer dsp.Use(tier)()
			r.Reset()
			var streamed []complex64
			for piece := range slices.Chunk(src, cut) {
				streamed = r.Push(streamed, piece)
			}
			known := int(math.Ceil(float64(max(0, len(src)-r.Margin())) / ratio))
			checkClose(t, string(tier)+" stream", streamed, want[lead:lead+known], 2e-6)

			burst := fenced(t, random(2, len(want)-enter))
			r.At(burst, fenced(t, src), float64(enter-lead)*ratio)
			checkClose(t, string(tier)+" burst", burst, want[enter:], 2e-6)
		}
	})
}

func TestResamplerHearsSilenceFarFromABurst(t *testing.T) {
	r := dsp.NewResampler(3, 2)
	for _, start := range []float64{-1 << 32, 1 << 32, math.Inf(-1), 1e300} {
		out := random(1, 50)
		r.At(out, random(2, 100), start)
		checkClose(t, "far from the burst", out, make([]complex128, 50), 0)
	}
}
