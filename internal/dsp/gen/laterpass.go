package main

import (
	"math/bits"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// sink stores the results of one butterfly. They came from the rows of work, which start offset
// bytes into their block.
type sink func(x []split, work rows, offset Register)

func (v vectors) laterPasses() {
	const inPlace = "func(work, twiddles *float32, span, points int)"
	v.function("radix2", inPlace, "joins transforms of span points in pairs.")
	v.pass(2, v.storeInPlace)
	v.function("radix4", inPlace, "joins transforms of span points in fours.")
	v.pass(4, v.storeInPlace)
	v.function("radix4Power", "func(dst, work, twiddles *float32, span, points int)",
		"is a last pass that adds |X|² of every frame to dst, lowest frequency first.")
	v.pass(4, v.addPower)
	v.function("radix4Complex", "func(dst *complex64, work, twiddles *float32, span, points int)",
		"is a last pass that writes one frame to dst.")
	v.pass(4, v.storeComplex)
}

func (v vectors) pass(radix int, store sink) {
	work, twiddles, span, points := argument("work"), argument("twiddles"), argument("span"), argument("points")
	SHLQ(U8(3), span)
	mask, done := GP64(), GP64()
	LEAQ(at(span).Offset(-1), mask)
	XORQ(done, done)
	two := v.float(2)
	repeat("butterfly", points, radix*v.lanes(), func() {
		offset, first := copyOf(done), copyOf(done)
		ANDQ(mask, offset)
		SUBQ(offset, first)
		SHLQ(U8(bits.TrailingZeros(uint(radix))), first)
		ADDQ(offset, first)
		ADDQ(work, first)
		from := newRows(first, span, radix)
		factors := Mem{Base: twiddles, Index: offset, Scale: 2}

		x, w := make([]split, radix), v.loadSplit(factors)
		for i := 0; i < radix; i += 2 {
			x[i], x[i+1] = v.butterfly(v.loadSplit(from.row(i)), v.loadSplit(from.row(i+1)), w, false, two)
		}
		if radix == 4 {
			w = v.loadSplit(factors.Offset(2 * v.bytes()))
			x[0], x[2] = v.butterfly(x[0], x[2], w, false, two)
			x[1], x[3] = v.butterfly(x[1], x[3], w, true, two)
		}
		store(x, from, offset)
		advance(2*v.bytes(), done)
	})
	finish()
}

func (v vectors) loadSplit(m Mem) split { return split{v.load(m), v.load(m.Offset(v.bytes()))} }

// butterfly returns a+wb and a-wb in six instructions, the second as 2a-(a+wb). If turned, w is
// first multiplied by -i.
func (v vectors) butterfly(a, b, w split, turned bool, two VecVirtual) (sum, difference split) {
	sum = split{v.load(a[0]), v.load(a[1])}
	re, im, plus, minus := sum[0], sum[1], VFMADD231PS, VFNMADD231PS
	if turned {
		re, im = im, re
		plus, minus = minus, plus
	}
	plus(w[0], b[0], re)
	minus(w[1], b[1], re)
	VFMADD231PS(w[0], b[1], im)
	VFMADD231PS(w[1], b[0], im)
	for part := range a {
		VFMSUB213PS(sum[part], two, a[part])
	}
	return sum, a
}

func (v vectors) storeInPlace(x []split, work rows, _ Register) {
	for i := range x {
		VMOVUPS(x[i][0], work.row(i))
		VMOVUPS(x[i][1], work.row(i).Offset(v.bytes()))
	}
}

func (v vectors) addPower(x []split, work rows, offset Register) {
	first, stride := copyOf(offset), copyOf(work.stride)
	SHRQ(U8(1), first)
	SHRQ(U8(1), stride)
	ADDQ(argument("dst"), first)
	bins := newRows(first, stride, len(x))
	for i := range x {
		re, im, total := x[i][0], x[i][1], bins.row(i^2)
		VFMADD213PS(total, re, re)
		VFMADD231PS(im, im, re)
		VMOVUPS(re, total)
	}
}

func (v vectors) storeComplex(x []split, work rows, offset Register) {
	first := argument("dst")
	ADDQ(offset, first)
	bins := newRows(first, work.stride, len(x))
	for i := range x {
		pairs := []VecVirtual{v.apply(VUNPCKLPS, x[i][1], x[i][0]), v.apply(VUNPCKHPS, x[i][1], x[i][0])}
		for j := range v.lanes() / 2 {
			v.storeQuad(pairs[j%2], j/2, bins.row(i).Offset(16*j))
		}
	}
}
