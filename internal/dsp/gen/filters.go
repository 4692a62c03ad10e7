package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func (v vectors) rotate(add bool) {
	name := "rotate"
	if add {
		name = "rotateAdd"
	}
	v.function(name, "func(dst, src, turns *complex64, n int, re, im float32)", "is the twin of "+name+"Go.")
	dst, src, turns, n := argument("dst"), argument("src"), argument("turns"), argument("n")
	re, im := v.apply(VBROADCASTSS, address("re")), v.apply(VBROADCASTSS, address("im"))
	repeat("samples", n, v.lanes()/2, func() {
		x := v.multiply(v.load(at(src)), v.apply(VMOVSLDUP, at(turns)), v.apply(VMOVSHDUP, at(turns)))
		x = v.multiply(x, re, im)
		if add {
			VADDPS(at(dst), x, x)
		}
		VMOVUPS(x, at(dst))
		advance(v.bytes(), dst, src, turns)
	})
	finish()
}

// multiply returns the interleaved complex numbers x times re + i·im.
func (v vectors) multiply(x, re, im VecVirtual) VecVirtual {
	product := v.apply(VMULPS, im, v.apply(VSHUFPS, U8(0b10_11_00_01), x, x))
	VFMADDSUB231PS(re, x, product)
	return product
}

// polyphase takes eight taps a turn.
func (v vectors) polyphase() {
	v.function("polyphase", "func(dst, src *complex64, filters *float32, n, width int, position, step, phases uint64)",
		"is the twin of polyphaseGo.")
	dst, src, filters, n := argument("dst"), argument("src"), argument("filters"), argument("n")
	width, position, step, phases := argument("width"), argument("position"), argument("step"), argument("phases")
	twice := make([]VecVirtual, 16/v.lanes())
	for j := range twice {
		twice[j] = v.each(func(i uint32) uint32 { return i/2 + 4*uint32(j) })
	}
	repeat("output", n, 1, func() {
		x, taps, left := copyOf(position), GP64(), copyOf(width)
		MOVL(position.(GPVirtual).As32(), taps.As32())
		IMULQ(phases, taps)
		SHRQ(U8(32), taps)
		IMULQ(width, taps)
		LEAQ(Mem{Base: filters, Index: taps, Scale: 4}, taps)
		SHRQ(U8(32), x)
		LEAQ(Mem{Base: src, Index: x, Scale: 8}, x)
		sums := make([]VecVirtual, len(twice))
		for j := range sums {
			sums[j] = v.zero()
		}
		repeat("taps", left, 8, func() {
			eight := v.register()
			VMOVUPS(at(taps), eight.AsY())
			for j, sum := range sums {
				VFMADD231PS(at(x).Offset(j*v.bytes()), v.apply(VPERMPS, eight, twice[j]), sum)
			}
			advance(64, x)
			advance(32, taps)
		})
		if v == zmm {
			sums = append(sums, ymm.apply(VEXTRACTF64X4, U8(1), sums[0]))
		}
		four, two := ymm.apply(VADDPS, sums[0].AsY(), sums[1].AsY()), XMM()
		VEXTRACTF128(U8(1), four, two)
		VADDPS(four.AsX(), two, two)
		VMOVSD(xmm.apply(VADDPS, xmm.apply(VUNPCKHPD, two, two), two), at(dst))
		advance(8, dst)
		ADDQ(step, position)
	})
	finish()
}
