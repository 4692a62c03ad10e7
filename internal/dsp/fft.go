package dsp

import (
	"fmt"
	"math"
	"math/bits"
)

// FFT is a plan for discrete Fourier transforms of one size. Bin k is the frequency k/n of the
// sample rate, so the upper half holds the negative frequencies. Neither direction is scaled:
// Forward then Inverse multiplies by n.
type FFT struct {
	twiddles []complex64
	work     []complex64
}

// NewFFT plans transforms of n points, a power of two.
func NewFFT(n int) *FFT {
	if n < 1 || n&(n-1) != 0 {
		panic(fmt.Sprintf("dsp: FFT size %d is not a power of two", n))
	}
	f := &FFT{twiddles: make([]complex64, n/2), work: make([]complex64, n)}
	for k := range f.twiddles {
		f.twiddles[k] = phasor(-float64(k) / float64(n))
	}
	return f
}

// Len returns the number of points.
func (f *FFT) Len() int { return len(f.work) }

// Forward writes the transform of src to dst. Both have Len points, and may be the same slice.
func (f *FFT) Forward(dst, src []complex64) {
	n := f.Len()
	if len(dst) != n || len(src) != n {
		panic("dsp: slice length differs from the FFT size")
	}
	shift := bits.UintSize - bits.TrailingZeros(uint(n))
	for i, v := range src {
		f.work[bits.Reverse(uint(i))>>shift] = v
	}
	for half := 1; half < n; half *= 2 {
		for at := 0; at < n; at += 2 * half {
			for k := range half {
				a, b := f.work[at+k], mul(f.work[at+k+half], f.twiddles[k*(n/2/half)])
				f.work[at+k], f.work[at+k+half] = a+b, a-b
			}
		}
	}
	copy(dst, f.work)
}

// Inverse is Forward with the opposite sign of exponent.
func (f *FFT) Inverse(dst, src []complex64) {
	f.Forward(dst, src)
	for i, j := 1, len(dst)-1; i < j; i, j = i+1, j-1 {
		dst[i], dst[j] = dst[j], dst[i]
	}
}

// phasor returns the point that lies the given number of turns round the unit circle.
func phasor(turns float64) complex64 {
	sin, cos := math.Sincos(2 * math.Pi * turns)
	return complex(float32(cos), float32(sin))
}

// mul is a*b without the trip through float64 that the compiler makes.
func mul(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}
