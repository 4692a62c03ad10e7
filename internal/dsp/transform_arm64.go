//go:build !purego

package dsp

import (
	"math/bits"

	"github.com/tphakala/simd/f32"

	"github.com/cogmac/cogmac/radio"
)

// neonTransform builds a transform from the library's butterflies, which keep real and imaginary
// parts apart.
type neonTransform struct {
	window   []float32
	order    []uint32
	stages   []stage
	twiddles [][6][]float32 // by stage: three factors, each as real and imaginary parts
	frame    []complex64
	re, im   []float32
}

func newTransform(window []float32) transform {
	if active != NEON {
		return newGoTransform(window)
	}
	n := len(window)
	// A radix-2 stage goes last, because the library's radix 4 is scalar at a span of two.
	powerOfFour := n >> (bits.TrailingZeros(uint(n)) % 2)
	t := &neonTransform{
		window: window,
		order:  bitReversal(n),
		stages: append(stages(1, powerOfFour), stages(powerOfFour, n)...),
		frame:  make([]complex64, n),
		re:     make([]float32, n),
		im:     make([]float32, n),
	}
	for _, s := range t.stages {
		var parts [6][]float32
		for i, power := range [...]int{2, 1, 3} {
			for j := range s.span {
				w := s.twiddle(power * j)
				parts[2*i], parts[2*i+1] = append(parts[2*i], real(w)), append(parts[2*i+1], imag(w))
			}
		}
		t.twiddles = append(t.twiddles, parts)
	}
	return t
}

func (t *neonTransform) forward(dst, src []complex64) {
	t.run(src)
	f32.Interleave2(Floats(dst), t.re, t.im)
}

func (t *neonTransform) addPower(power []float32, in radio.Samples, hop, frames int) {
	n := len(t.frame)
	for f := range frames {
		Decode(t.frame, in.Slice(f*hop, f*hop+n))
		t.run(t.frame)
		f32.AbsSqComplex(t.re, t.re, t.im)
		f32.AccumulateAdd(power, t.re[n/2:], 0)
		f32.AccumulateAdd(power, t.re[:n/2], n/2)
	}
}

func (t *neonTransform) run(src []complex64) {
	for i, place := range t.order {
		v := Scale(src[i], t.window[i])
		t.re[place], t.im[place] = real(v), imag(v)
	}
	for i, s := range t.stages {
		w := &t.twiddles[i]
		if s.radix == 2 {
			f32.ButterflyComplexStage(t.re, t.im, s.span, w[0], w[1])
		} else {
			f32.ButterflyComplexStage4(t.re, t.im, s.span, w[0], w[1], w[2], w[3], w[4], w[5])
		}
	}
}
