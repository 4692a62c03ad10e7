package main

import (
	"math/bits"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// butterflies is the state of a pass at one vector of butterflies.
type butterflies struct {
	vectors
	work     rows
	offset   Register // of the first row in its block, in bytes
	twiddles Register
	two      VecVirtual
}

func (v vectors) laterPasses() {
	const inPlace = "func(work, twiddles *float32, span, points int)"
	v.function("radix2", inPlace, "joins transforms of span points in pairs.")
	v.pass(2, func(b butterflies) { b.storeInPlace(b.join(b.loadRows(0, 2))) })
	v.function("radix4", inPlace, "joins transforms of span points in fours.")
	v.pass(4, func(b butterflies) { b.storeInPlace(b.join(b.loadRows(0, 4))) })

	v.function("lastComplex", "func(dst *complex64, work, twiddles *float32, span, points int)",
		"does the last stage and writes one frame to dst.")
	v.pass(4, func(b butterflies) { b.storeComplex(b.join(b.loadRows(0, 4))) })

	const power = "func(dst, work, twiddles *float32, span, points int)"
	if v == zmm {
		v.function("lastPower", power, "does the last two stages and adds |X|² of every frame to dst, lowest frequency first.")
		v.pass(16, butterflies.twoStagesToPower)
	} else {
		v.function("lastPower", power, "does the last stage and adds |X|² of every frame to dst, lowest frequency first.")
		v.pass(4, func(b butterflies) { b.addPower(b.join(b.loadRows(0, 4))) })
	}
}

// pass runs body on every vector of butterflies, whose rows lie span points apart.
func (v vectors) pass(radix int, body func(butterflies)) {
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
		body(butterflies{v, newRows(first, span, radix), offset, twiddles, two})
		advance(2*v.bytes(), done)
	})
	finish()
}

// twoStagesToPower keeps twelve of sixteen rows in registers between the stages, because stores of
// 512 bits would otherwise set the pace. The twiddles of the second stage follow those of the first.
func (b butterflies) twoStagesToPower() {
	b.storeInPlace(b.join(b.loadRows(0, 4)))
	var held []split
	for first := 4; first < 16; first += 4 {
		held = append(held, b.join(b.loadRows(first, 4))...)
	}
	span := b.work.stride
	next := butterflies{b.vectors, rows{stride: copyOf(span)}, b.offset, GP64(), b.two}
	SHLQ(U8(2), next.work.stride)
	LEAQ(Mem{Base: b.twiddles, Index: span, Scale: 2}, next.twiddles)
	for i := range 4 {
		next.addPower(next.join(append(b.loadRows(i, 1), held[i], held[i+4], held[i+8])))
		ADDQ(span, next.offset)
	}
}

func (b butterflies) loadRows(first, count int) []split {
	x := make([]split, count)
	for i := range x {
		x[i] = b.loadSplit(b.work.row(first + i))
	}
	return x
}

// join does one radix-2 step on two rows, or two steps on four.
func (b butterflies) join(x []split) []split {
	factors := Mem{Base: b.twiddles, Index: b.offset, Scale: 2}
	w := b.loadSplit(factors)
	for i := 0; i < len(x); i += 2 {
		x[i], x[i+1] = b.butterfly(x[i], x[i+1], w, false, b.two)
	}
	if len(x) == 4 {
		w = b.loadSplit(factors.Offset(2 * b.bytes()))
		x[0], x[2] = b.butterfly(x[0], x[2], w, false, b.two)
		x[1], x[3] = b.butterfly(x[1], x[3], w, true, b.two)
	}
	return x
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

func (b butterflies) storeInPlace(x []split) {
	for i := range x {
		VMOVUPS(x[i][0], b.work.row(i))
		VMOVUPS(x[i][1], b.work.row(i).Offset(b.bytes()))
	}
}

func (b butterflies) addPower(x []split) {
	first, stride := copyOf(b.offset), copyOf(b.work.stride)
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

func (b butterflies) storeComplex(x []split) {
	first := argument("dst")
	ADDQ(b.offset, first)
	bins := newRows(first, b.work.stride, len(x))
	for i := range x {
		pairs := []VecVirtual{b.apply(VUNPCKLPS, x[i][1], x[i][0]), b.apply(VUNPCKHPS, x[i][1], x[i][0])}
		for j := range b.lanes() / 2 {
			b.storeQuad(pairs[j%2], j/2, bins.row(i).Offset(16*j))
		}
	}
}
