package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// noise follows addNoiseGo operation for operation, with nothing fused, so that both round alike.
func (v vectors) noise() {
	v.function("addNoise", "func(dst *complex64, n int, state uint64, amplitude float32)", "is the twin of addNoiseGo.")
	const gamma = 0x9e3779b97f4a7c15
	dst, n := argument("dst"), argument("n")
	state := v.each(func(i uint32) uint32 { return uint32(uint64(i/2) * gamma >> (i % 2 * 32)) })
	VPADDQ(v.apply(VBROADCASTSD, address("state")), state, state)
	step := v.quadword(uint64(v/2) * gamma)
	amplitude := v.apply(VBROADCASTSS, address("amplitude"))
	repeat("samples", n, v.lanes(), func() {
		var words [2]VecVirtual
		for i := range words {
			words[i] = v.scramble(state)
			VPADDQ(step, state, state)
		}
		low, high := v.apply(VSHUFPS, U8(0x88), words[1], words[0]), v.apply(VSHUFPS, U8(0xdd), words[1], words[0])
		radius := v.apply(VMULPS, amplitude, v.apply(VSQRTPS, v.exponential(high)))
		VXORPS(v.apply(VANDPS, v.word(1<<31), low), radius, radius)
		angle := v.apply(VMULPS, v.float(math.Pi/(1<<32)), v.apply(VCVTDQ2PS, v.apply(VPADDD, low, low)))
		square := v.apply(VMULPS, angle, angle)
		cos := v.polynomial(square, -1.0/3628800, 1.0/40320, -1.0/720, 1.0/24, -1.0/2, 1)
		sin := v.apply(VMULPS, angle, v.polynomial(square, 1.0/362880, -1.0/5040, 1.0/120, -1.0/6, 1))
		re, im := v.apply(VMULPS, radius, cos), v.apply(VMULPS, radius, sin)
		for _, unpack := range []func(...Op){VUNPCKLPS, VUNPCKHPS} {
			VMOVUPS(v.apply(VADDPS, at(dst), v.apply(unpack, im, re)), at(dst))
			advance(v.bytes(), dst)
		}
	})
	finish()
}

func (v vectors) scramble(x VecVirtual) VecVirtual {
	fold := func(x VecVirtual, shift U8) VecVirtual { return v.apply(VXORPS, x, v.apply(VPSRLQ, shift, x)) }
	x = v.multiply64(fold(x, 30), 0xbf58476d1ce4e5b9)
	x = v.multiply64(fold(x, 27), 0x94d049bb133111eb)
	return fold(x, 31)
}

// multiply64 builds the product from halves: AVX2 has no VPMULLQ, and it is no faster in AVX-512.
func (v vectors) multiply64(x VecVirtual, factor uint64) VecVirtual {
	low, high := v.word(uint32(factor)), v.word(uint32(factor>>32))
	cross := v.apply(VPADDQ, v.apply(VPMULUDQ, high, x), v.apply(VPMULUDQ, low, v.apply(VPSHUFD, U8(0xf5), x)))
	return v.apply(VPADDQ, v.apply(VPSLLQ, U8(32), cross), v.apply(VPMULUDQ, low, x))
}

func (v vectors) exponential(word VecVirtual) VecVirtual {
	uniform := v.apply(VCVTDQ2PS, v.apply(VORPS, v.word(1), v.apply(VPSRLD, U8(1), word)))
	exponent := v.apply(VPSRLD, U8(23), v.apply(VPSUBD, v.float(math.Sqrt2/2), uniform))
	mantissa, one := v.apply(VPSUBD, v.apply(VPSLLD, U8(23), exponent), uniform), v.float(1)
	s := v.apply(VDIVPS, v.apply(VADDPS, one, mantissa), v.apply(VSUBPS, one, mantissa))
	log := v.apply(VMULPS, s, v.polynomial(v.apply(VMULPS, s, s), 2.0/7, 2.0/5, 2.0/3, 2))
	octaves := v.apply(VCVTDQ2PS, v.apply(VPSUBD, exponent, v.word(31)))
	return v.apply(VSUBPS, log, v.apply(VMULPS, v.float(math.Ln2), octaves))
}

// polynomial takes the coefficient of the highest power first.
func (v vectors) polynomial(x VecVirtual, coefficients ...float64) VecVirtual {
	sum := v.float(coefficients[0])
	for _, c := range coefficients[1:] {
		VMULPS(x, sum, sum)
		VADDPS(v.float(c), sum, sum)
	}
	return sum
}
