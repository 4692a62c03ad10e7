package dsp

import (
	"fmt"
	"math"

	"github.com/cogmac/cogmac/radio"
)

// LowPass designs a linear-phase filter for samples at rate, by Kaiser's method. It has unit gain
// up to pass, and is down by about attenuation from stop onwards. The number of taps is odd, so
// the delay is len/2 whole samples.
func LowPass(pass, stop, rate radio.Hz, attenuation radio.DB) []float32 {
	if !(0 <= pass && pass < stop && pass+stop <= rate) {
		panic(fmt.Sprintf("dsp: no low-pass filter passes %v and stops %v at a rate of %v", pass, stop, rate))
	}
	k := newKaiser(float64(pass/rate), float64(stop/rate), attenuation)
	taps := make([]float32, 2*int(k.reach)+1)
	k.sample(taps, -k.reach)
	return taps
}

// kaiser is the impulse response of a low-pass filter in continuous time, counted in samples.
type kaiser struct {
	cutoff float64 // in cycles a sample
	beta   float64
	reach  float64 // a whole number of samples, beyond which the response is zero
}

func newKaiser(pass, stop float64, attenuation radio.DB) kaiser {
	a := max(float64(attenuation), 21)
	beta := 0.1102 * (a - 8.7)
	if a <= 50 {
		beta = 0.5842*math.Pow(a-21, 0.4) + 0.07886*(a-21)
	}
	order := (a - 7.95) / (2.285 * 2 * math.Pi * (stop - pass))
	return kaiser{cutoff: (pass + stop) / 2, beta: beta, reach: math.Ceil(order / 2)}
}

// sample fills taps with the response at from, from+1 and so on, scaled to unit gain at DC.
func (k kaiser) sample(taps []float32, from float64) {
	var sum float64
	for i := range taps {
		v := k.at(from + float64(i))
		taps[i] = float32(v)
		sum += v
	}
	for i := range taps {
		taps[i] /= float32(sum)
	}
}

func (k kaiser) at(t float64) float64 {
	edge := t / k.reach
	if math.Abs(edge) > 1 {
		return 0
	}
	window := besselI0(k.beta * math.Sqrt(1-edge*edge))
	if t == 0 {
		return window
	}
	x := 2 * math.Pi * k.cutoff * t
	return window * math.Sin(x) / x
}

// besselI0 sums the power series of the modified Bessel function of order zero.
func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-12*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}
