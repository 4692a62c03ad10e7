package dsp_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

var formats = []radio.Format{radio.CU8, radio.CS8, radio.CS16, radio.CF32}

// lengths lie around the vector widths and the block sizes.
var lengths = []int{0, 1, 7, 8, 15, 16, 17, 31, 32, 33, 63, 64, 65, 255, 256, 257, 1000}

func onEachTier(t *testing.T, test func(t *testing.T)) {
	for _, tier := range dsp.Tiers() {
		t.Run(string(tier), func(t *testing.T) {
			defer dsp.Use(tier)()
			test(t)
		})
	}
}

func random(seed uint64, n int) []complex64 {
	r := rand.New(rand.NewPCG(seed, 1))
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex(2*r.Float32()-1, 2*r.Float32()-1)
	}
	return x
}

// tone returns a complex sinusoid of amplitude 1, of the given cycles a sample.
func tone(n int, cycles float64) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex64(cmplx.Rect(1, 2*math.Pi*cycles*float64(i)))
	}
	return x
}

func encoded(f radio.Format, x []complex64) radio.Samples {
	s := radio.MakeSamples(f, len(x))
	s.Encode(x)
	return s
}

func decoded(s radio.Samples) []complex64 {
	x := make([]complex64, s.Len())
	s.Decode(x)
	return x
}

func widened(x []complex64) []complex128 {
	wide := make([]complex128, len(x))
	for i, v := range x {
		wide[i] = complex128(v)
	}
	return wide
}

func checkClose(t *testing.T, what string, got []complex64, want []complex128, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s: %d samples, want %d", what, len(got), len(want))
	}
	for i := range got {
		if !(cmplx.Abs(complex128(got[i])-want[i]) <= tolerance) {
			t.Fatalf("%s: sample %d of %d is %v, want %v within %g", what, i, len(got), got[i], want[i], tolerance)
		}
	}
}

// fenced returns a misaligned copy of x between guard values, which must survive the test.
func fenced[T byte | float32 | complex64](t *testing.T, x []T) []T {
	const width, guard = 67, 111
	all := make([]T, width+len(x)+width)
	for i := range all {
		all[i] = guard
	}
	t.Cleanup(func() {
		for i := range width {
			if all[i] != guard || all[len(all)-1-i] != guard {
				t.Fatalf("write outside a slice of %d elements", len(x))
			}
		}
	})
	return append(all[:width], x...)[width:]
}
