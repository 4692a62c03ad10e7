package dsp

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/cogmac/cogmac/radio"
)

const minFFTSize = 4

// transform is one tier's way to take DFTs of windowed frames. Its callers have checked lengths.
type transform interface {
	// forward transforms one frame.
	forward(dst, src []complex64)
	// addPower adds |X|² of frames that start hop samples apart to power, lowest frequency first.
	addPower(power []float32, in radio.Samples, hop, frames int)
}

// FFT is a plan for discrete Fourier transforms of one size. Bin k is the frequency k/n of the
// sample rate, so the upper half holds the negative frequencies. Neither direction is scaled:
// Forward then Inverse multiplies by n.
type FFT struct {
	n    int
	plan transform
}

// NewFFT plans transforms of n points, a power of two from 4 up.
func NewFFT(n int) *FFT {
	if n < minFFTSize || n&(n-1) != 0 {
		panic(fmt.Sprintf("dsp: FFT size %d is not a power of two from %d up", n, minFFTSize))
	}
	return &FFT{n: n, plan: newTransform(slices.Repeat([]float32{1}, n))}
}

// Forward writes the transform of src to dst. Both have n points, and may be the same slice.
func (f *FFT) Forward(dst, src []complex64) {
	if len(dst) != f.n || len(src) != f.n {
		panic("dsp: slice length differs from the FFT size")
	}
	f.plan.forward(dst, src)
}

// Inverse is Forward with the opposite sign of exponent.
func (f *FFT) Inverse(dst, src []complex64) {
	f.Forward(dst, src)
	slices.Reverse(dst[1:])
}

// stage joins radix transforms of span points each into one, by decimation in time.
type stage struct{ radix, span int }

// stages lists the steps from transforms of span points to one of n. Only the first can be radix 2.
func stages(span, n int) []stage {
	var all []stage
	if bits.TrailingZeros(uint(n/span))%2 == 1 {
		all = append(all, stage{radix: 2, span: span})
		span *= 2
	}
	for ; span < n; span *= 4 {
		all = append(all, stage{radix: 4, span: span})
	}
	return all
}

// twiddle returns exp(-2πik/4span).
func (s stage) twiddle(k int) complex64 { return complex64(phasor(-float64(k) / float64(4*s.span))) }

// bitReversal returns the numbers below n, a power of two, each with its bits reversed.
func bitReversal(n int) []uint32 {
	order := make([]uint32, n)
	for i := range order {
		order[i] = bits.Reverse32(uint32(i)) >> (32 - bits.TrailingZeros(uint(n)))
	}
	return order
}
