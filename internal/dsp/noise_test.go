package dsp_test

import (
	"hash/crc32"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

func noise(seed uint64, n int, power float32) []complex64 {
	x := make([]complex64, n)
	dsp.NewNoise(seed).Fill(x, power)
	return x
}

// The checksum holds every tier and architecture to one stream, so that a seed means one run.
func TestNoiseIsTheSameEverywhere(t *testing.T) {
	onEachTier(t, func(t *testing.T) {
		const want = 0x4e7dacc1
		if got := crc32.ChecksumIEEE(encoded(radio.CF32, noise(42, 100_000, 0.3)).Bytes); got != want {
			t.Errorf("checksum %#x, want %#x", got, want)
		}
	})
}

func TestNoiseDoesNotDependOnHowItIsCut(t *testing.T) {
	onEachTier(t, func(t *testing.T) {
		whole := noise(1, 3000, 2)
		filling, adding, k := dsp.NewNoise(1), dsp.NewNoise(1), 0
		for _, n := range lengths {
			filled, sum, want := fenced(t, random(1, n)), fenced(t, random(2, n)), random(2, n)
			for i := range want {
				want[i] += whole[k+i]
			}
			filling.Fill(filled, 2)
			adding.Add(fenced(t, make([]complex64, 5)), 1)
			adding.MoveTo(int64(k))
			adding.Add(sum, 2)
			if !slices.Equal(filled, whole[k:k+n]) || !slices.Equal(sum, want) {
				t.Fatalf("%d samples from %d differ from the stream", n, k)
			}
			k += n
		}
	})
}

// checkShare allows a count five standard deviations.
func checkShare(t *testing.T, what string, count, trials int, p float64) {
	t.Helper()
	if mean := p * float64(trials); math.Abs(float64(count)-mean) > 5*math.Sqrt(mean*(1-p)) {
		t.Errorf("%s: %d of %d, want about %.0f", what, count, trials, mean)
	}
}

// An energy detector sums |x|² over a window, which follows a gamma law if the noise is Gaussian
// and white.
func TestNoiseGivesTheFalseAlarmRatesOfTheory(t *testing.T) {
	const power = 0.01
	x := noise(3, 1<<23, power)
	for _, window := range []int{1, 4, 16} {
		energies := make([]float32, len(x)/window)
		for i, v := range x {
			energies[i/window] += real(v)*real(v) + imag(v)*imag(v)
		}
		for _, p := range []float64{0.9999, 0.5, 1e-2, 1e-3, 1e-4, 1e-5} {
			threshold, alarms := float32(distuv.Gamma{Alpha: float64(window), Beta: 1 / power}.Quantile(1-p)), 0
			for _, e := range energies {
				if e > threshold {
					alarms++
				}
			}
			checkShare(t, "alarms", alarms, len(energies), p)
		}
	}
}

func TestNoiseIsCircular(t *testing.T) {
	x := noise(4, 1<<19, 1)
	var sectors [32]int
	for _, v := range x {
		sectors[int((cmplx.Phase(complex128(v))/math.Pi+1)*16)%32]++
	}
	for _, count := range sectors {
		checkShare(t, "samples in a sector", count, len(x), 1.0/32)
	}
}

func TestNoiseIsUncorrelatedAcrossTimeAndSeeds(t *testing.T) {
	const n = 1 << 15
	a := widened(noise(5, n+40, 1))
	for seed := uint64(4); seed <= 6; seed++ {
		b := widened(noise(seed, n, 1))
		for lag := range 40 {
			var sum complex128
			for i, v := range b {
				sum += a[i+lag] * cmplx.Conj(v)
			}
			if same := seed == 5 && lag == 0; same != (cmplx.Abs(sum) > 4*math.Sqrt(n)) {
				t.Errorf("correlation of seeds 5 and %d at lag %d is %.3f", seed, lag, sum/n)
			}
		}
	}
}
