package dsp_test

import (
	"math"
	"slices"
	"testing"

	"github.com/mjibson/go-dsp/fft"
	"github.com/mjibson/go-dsp/window"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// welch is the reference for Spectrum, in float64 with go-dsp.
func welch(x []complex64, n, hop int) (power []float64, frames int) {
	power = make([]float64, n)
	hann := window.Hann(n + 1) // periodic without its last point
	for ; len(x) >= n; x = x[hop:] {
		frame := widened(x[:n])
		for i := range frame {
			frame[i] *= complex(hann[i], 0)
		}
		for k, v := range fft.FFT(frame) {
			power[(k+n/2)%n] += (real(v)*real(v) + imag(v)*imag(v)) / (0.375 * float64(n) * float64(n))
		}
		frames++
	}
	return power, frames
}

func checkSpectrum(t *testing.T, in radio.Samples, n int, overlap bool) {
	t.Helper()
	hop, plan := n, dsp.NewSpectrum
	if overlap {
		hop, plan = n/2, dsp.NewOverlappedSpectrum
	}
	want, wantFrames := welch(decoded(in), n, hop)
	tolerance := 1e-5 * slices.Max(want)
	for _, tier := range dsp.Tiers() {
		restore := dsp.Use(tier)
		s := plan(n)
		power := fenced(t, make([]float32, n))
		frames := s.Add(power, in) + s.Add(power, in)
		restore()
		if frames != 2*wantFrames {
			t.Fatalf("%s: %d frames of %d in twice %d samples, want twice %d", tier, frames, n, in.Len(), wantFrames)
		}
		for i := range power {
			if !(math.Abs(float64(power[i])/2-want[i]) <= tolerance) {
				t.Fatalf("%s, %v, %d frames with hop %d: bin %d of %d is %g, want %g", tier, in.Format, wantFrames, hop, i, n, power[i]/2, want[i])
			}
		}
	}
}

func TestSpectrumAgreesWithGoDSP(t *testing.T) {
	for _, f := range formats {
		for n := dsp.MinSpectrumSize; n <= 4096; n *= 2 {
			for _, length := range []int{0, n - 1, n, 3*n + 5, 2*1024 + n + 1} {
				in := radio.Samples{Format: f, Bytes: fenced(t, encoded(f, random(2, length)).Bytes)}
				checkSpectrum(t, in, n, false)
				checkSpectrum(t, in, n, true)
			}
		}
	}
	checkSpectrum(t, encoded(radio.CS8, random(3, dsp.MaxSpectrumSize)), dsp.MaxSpectrumSize, false)
}

// A detector looks for weak primaries beside strong ones, so rounding must not raise the floor.
func TestSpectrumOfAToneHasADeepFloor(t *testing.T) {
	onEachTier(t, func(t *testing.T) {
		const n, bin = 1024, 512 - 37
		power := make([]float32, n)
		dsp.NewSpectrum(n).Add(power, encoded(radio.CF32, tone(n, -37.0/n)))
		clear(power[bin-1 : bin+2])
		if worst := radio.Decibels(float64(slices.Max(power))); worst > -130 {
			t.Errorf("spur at %v", worst)
		}
	})
}

func TestSpectrumShowsSamplesThatAreNotFinite(t *testing.T) {
	onEachTier(t, func(t *testing.T) {
		for _, bad := range []float64{math.NaN(), math.Inf(1)} {
			x, power := random(4, 512), make([]float32, 256)
			x[300] = complex(float32(bad), 0)
			dsp.NewSpectrum(256).Add(power, encoded(radio.CF32, x))
			if i := slices.IndexFunc(power, func(p float32) bool { return p <= math.MaxFloat32 }); i >= 0 {
				t.Errorf("bin %d is %g after a sample of %g", i, power[i], bad)
			}
		}
	})
}

func FuzzSpectrum(f *testing.F) {
	f.Add(encoded(radio.CS8, random(5, 600)).Bytes, uint8(1), uint8(4), true)
	f.Add(slices.Repeat([]byte{0x80}, 256), uint8(2), uint8(2), false)
	f.Fuzz(func(t *testing.T, b []byte, format, size uint8, overlap bool) {
		in := radio.Samples{Format: formats[format%3], Bytes: b} // random floats would overflow
		checkSpectrum(t, in, dsp.MinSpectrumSize<<(size%6), overlap)
	})
}
