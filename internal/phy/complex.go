package phy

import (
	"math"
	"math/cmplx"
)

func phasor(radians float64) complex64 { return complex64(cmplx.Rect(1, radians)) }

func conj(v complex64) complex64 { return complex(real(v), -imag(v)) }

func power(v complex64) float32 { return real(v)*real(v) + imag(v)*imag(v) }

func magnitude(v complex64) float64 {
	re, im := float64(real(v)), float64(imag(v))
	return math.Sqrt(re*re + im*im)
}
