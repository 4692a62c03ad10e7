package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// These kernels are cheap beside the others, so AVX2 serves both tiers. Each takes a multiple of
// convertBlock samples.
const convertBlock = 16

func (f format) fullScale() float64 { return float64(int(1) << (4*f.size - 1)) }

func decode(f format) {
	function("decode"+f.name, "func(dst *complex64, src *byte, n int)", "is the twin of radio.Samples.Decode.")
	dst, src, n := argument("dst"), argument("src"), argument("n")
	widen := map[format]func(...Op){cu8: VPMOVZXBD, cs8: VPMOVSXBD, cs16: VPMOVSXWD}[f]
	scale, offset := ymm.float(1/f.fullScale()), ymm.zero()
	if f == cu8 {
		offset = ymm.float(-127.5 / 128)
	}
	repeat("samples", n, convertBlock, func() {
		for i := range convertBlock / 4 {
			x := ymm.apply(VCVTDQ2PS, ymm.apply(widen, at(src).Offset(4*i*f.size)))
			VFMADD213PS(offset, scale, x)
			VMOVUPS(x, at(dst).Offset(32*i))
		}
		advance(convertBlock*f.size, src)
		advance(convertBlock*8, dst)
	})
	finish()
}

func encode(f format) {
	function("encode"+f.name, "func(dst *byte, src *complex64, n int)", "is the twin of radio.Samples.Encode.")
	dst, src, n := argument("dst"), argument("src"), argument("n")
	rounding, signs := 0.5, uint32(0x80808080)
	switch f {
	case cu8:
		rounding, signs = 0, 0
	case cs16:
		signs = 0x80008000
	}
	scale, offset, top := ymm.float(f.fullScale()), ymm.float(f.fullScale()+rounding), ymm.float(2*f.fullScale()-1)
	flip, order := ymm.word(signs), ymm.load(table(0, 4, 1, 5, 2, 6, 3, 7))
	// NaN survives VMINPS and converts to a negative number, which packing makes zero.
	quantise := func() VecVirtual {
		x := ymm.load(at(src))
		advance(32, src)
		VFMADD213PS(offset, scale, x)
		return ymm.apply(VCVTTPS2DQ, ymm.apply(VMINPS, x, top))
	}
	pack := func(instruction func(...Op), half func() VecVirtual) VecVirtual {
		low := half()
		return ymm.apply(instruction, half(), low)
	}
	repeat("samples", n, 32/f.size, func() {
		var x VecVirtual
		if f == cs16 {
			x = ymm.apply(VPERMQ, U8(0b11_01_10_00), pack(VPACKUSDW, quantise))
		} else {
			x = ymm.apply(VPERMD, pack(VPACKUSWB, func() VecVirtual { return pack(VPACKSSDW, quantise) }), order)
		}
		VMOVUPS(ymm.apply(VXORPS, flip, x), at(dst))
		advance(32, dst)
	})
	finish()
}

func countClipped(f format) {
	function("countClipped"+f.name, "func(src *byte, n int) int", "is the twin of countClippedGo.")
	src, n, clean := argument("src"), argument("n"), GP64()
	XORQ(clean, clean)
	unclipped := clipTest(f)
	repeat("samples", n, convertBlock, func() {
		for range convertBlock * f.size / 32 {
			mask := GP64()
			VPMOVMSKB(unclipped(at(src)), mask.As32())
			POPCNTQ(mask, mask)
			ADDQ(mask, clean)
			advance(32, src)
		}
	})
	SHRQ(U8(math.Log2(float64(f.size))), clean)
	clipped := argument("n")
	SUBQ(clean, clipped)
	Store(clipped, ReturnIndex(0))
	finish()
}

// clipTest returns code that sets every bit of the samples that are not clipped. An addition that
// wraps makes the clipped integers the lowest few, and a saturating subtraction picks those out.
func clipTest(f format) func(Mem) VecVirtual {
	zero := ymm.zero()
	if f == cf32 {
		magnitude, highest := ymm.word(1<<31-1), ymm.word(math.Float32bits(127.0/128)-1)
		return func(m Mem) VecVirtual {
			over := YMM()
			VPCMPGTD(highest, ymm.apply(VANDPS, m, magnitude), over)
			return ymm.apply(VPCMPEQQ, zero, over)
		}
	}
	add, subtract, equal := VPADDB, VPSUBUSB, VPCMPEQW
	var shift, count uint32
	switch f {
	case cu8: // 255 and 0
		shift, count = 0x01010101, 0x02020202
	case cs8: // 127, -128 and -127
		shift, count = 0x81818181, 0x03030303
	case cs16: // 32512 round to -32512
		add, subtract, equal = VPADDW, VPSUBUSW, VPCMPEQD
		shift, count = 0x81008100, 0x02010201
	}
	shifts, counts := ymm.word(shift), ymm.word(count)
	return func(m Mem) VecVirtual {
		return ymm.apply(equal, zero, ymm.apply(subtract, ymm.apply(add, m, shifts), counts))
	}
}
