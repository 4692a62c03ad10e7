package dsp_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/cogmac/cogmac/internal/dsp"
)

func TestFFTAgreesWithGonum(t *testing.T) {
	onEachTier(t, func(t *testing.T) {
		for n := 4; n <= 1<<14; n *= 2 {
			f, reference := dsp.NewFFT(n), fourier.NewCmplxFFT(n)
			src, dst := fenced(t, random(1, n)), fenced(t, make([]complex64, n))
			tolerance := 2e-6 * math.Sqrt(float64(n)) // outputs grow as the root of n

			f.Forward(dst, src)
			checkClose(t, fmt.Sprint("forward ", n), dst, reference.Coefficients(nil, widened(src)), tolerance)
			want := reference.Sequence(nil, widened(src))
			f.Inverse(src, src)
			checkClose(t, fmt.Sprint("inverse in place ", n), src, want, tolerance)
		}
	})
}
