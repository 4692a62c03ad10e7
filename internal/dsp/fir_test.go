package dsp_test

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

func TestLowPassMeetsItsMask(t *testing.T) {
	const pass, stop, rate = 100, 150, 1000
	for _, attenuation := range []radio.DB{30, 50, 80} {
		taps := dsp.LowPass(pass, stop, rate, attenuation)
		ripple := 2 * math.Sqrt((-attenuation).Ratio()) // scaling to unit gain at DC can double it
		for f := 0.0; f <= rate/2; f++ {
			var gain complex128
			for i, tap := range taps {
				gain += cmplx.Rect(float64(tap), 2*math.Pi*f/rate*float64(i-len(taps)/2))
			}
			if f <= pass && cmplx.Abs(gain-1) > ripple || f >= stop && cmplx.Abs(gain) > 0.6*ripple {
				t.Errorf("%v filter has gain %.5f at %g Hz", attenuation, gain, f)
			}
		}
	}
}
