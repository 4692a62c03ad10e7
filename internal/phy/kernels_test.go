package phy

import (
	"bytes"
	"math/cmplx"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/test/property"
)

func noiseOf(n int, seed uint64) []complex64 {
	samples := silence(n)
	dsp.NewNoise(seed).Fill(samples, 1)
	return samples
}

// wantFiltered checks outputs against the plain sum, and that the fence after them stands.
func wantFiltered(t *testing.T, fenced, src []complex64, stride int, taps func(k int) float32, count int) {
	t.Helper()
	const tolerance = 1e-4 // for float32 sums of a hundred terms near 1
	for n, got := range fenced[:len(fenced)-1] {
		var want complex128
		for k := range count {
			want += complex128(src[stride*n+k]) * complex(float64(taps(k)), 0)
		}
		if !(cmplx.Abs(complex128(got)-want) < tolerance) {
			t.Fatalf("output %d of %d is %v, want %v", n, len(fenced)-1, got, want)
		}
	}
	if fenced[len(fenced)-1] != 0 {
		t.Fatal("wrote past the end")
	}
}

func TestFiltersMatchThePlainSums(t *testing.T) {
	for _, n := range []int{0, 1, 16, 31, 32, 33, 64, 416} {
		src := noiseOf(2*n+len(channelFilter), uint64(n))
		for _, kernel := range []func(dst, src, taps []complex64){decimate, decimatePortable} {
			dst := silence(n + 1)
			kernel(dst[:n], src, channelFilter)
			wantFiltered(t, dst, src, 2, func(k int) float32 { return real(channelFilter[k]) }, len(channelFilter))
		}
		for _, kernel := range []func(first, second, src, taps []complex64){filterTwice, filterTwicePortable} {
			for _, taps := range [][]complex64{chirp, interpolator, {2 - 3i}} {
				first, second := silence(n+1), silence(n+1)
				kernel(first[:n], second[:n], src, taps)
				wantFiltered(t, first, src, 1, func(k int) float32 { return real(taps[k]) }, len(taps))
				wantFiltered(t, second, src, 1, func(k int) float32 { return imag(taps[k]) }, len(taps))
			}
		}
	}
}

const maxSoft = 1 << (15 - softShift)

func TestTheTrellisKernelMatchesItsTwin(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		steps, random := rapid.IntRange(0, 600).Draw(t, "steps"), newRandom(rapid.Uint64().Draw(t, "seed"))
		// Full-scale code words make the metrics spread and grow fastest.
		noisy := rapid.Float64Range(0, 1).Draw(t, "noisy")
		soft := softCode(randomBytes(random, steps), steps, maxSoft)
		for i := range soft {
			if random.Float64() < noisy {
				soft[i] = int16(random.IntN(2*maxSoft) - maxSoft)
			}
		}
		got, want := make([]uint64, steps+1), make([]uint64, steps+1)
		trellis(got[:steps], soft, &startMetrics)
		trellisPortable(want[:steps], soft, &startMetrics)
		if !slices.Equal(got, want) {
			t.Fatal("the choices differ")
		}
	})
}

func softCode(data []byte, bits int, size int16) []int16 {
	coded, soft := make([]uint8, 2*bits), make([]int16, 2*bits)
	(&encoder{data: data}).encode(coded)
	for i, bit := range coded {
		soft[i] = size * int16(sign(bit))
	}
	return soft
}

// The code's free distance is 10.
func TestAnyFourErrorsAreCorrected(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		data := rapid.SliceOfN(rapid.Byte(), 1, 20).Draw(t, "data")
		soft := softCode(append(slices.Clone(data), 0), 8*len(data)+tailBits, softUnit)
		for _, i := range rapid.SliceOfN(rapid.IntRange(0, len(soft)-1), 0, 4).Draw(t, "errors") {
			soft[i] = -soft[i]
		}
		if got := new(viterbi).decode(nil, soft, 8*len(data)); !bytes.Equal(got, data) {
			t.Fatalf("decoded %x", got)
		}
	})
}
