package dsp

import (
	"math"
	"unsafe"
)

// Mul is a*b without the trip through float64 that the compiler makes.
func Mul(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}

// Scale multiplies x by a real number.
func Scale(x complex64, by float32) complex64 { return complex(real(x)*by, imag(x)*by) }

// Floats views samples as I, Q, I, Q and so on.
func Floats(x []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(x))), 2*len(x))
}

// phasor returns the point that lies the given number of turns round the unit circle.
func phasor(turns float64) complex128 {
	sin, cos := math.Sincos(2 * math.Pi * turns)
	return complex(cos, sin)
}
