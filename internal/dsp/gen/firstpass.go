package main

import (
	"math"
	"math/bits"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// split is a vector of complex numbers: real parts, then imaginary parts.
type split [2]VecVirtual

// rows addresses up to 16 rows that lie a stride apart, with few registers.
type rows struct {
	fours          []Register // every fourth row
	stride, triple Register
}

func newRows(first, stride Register, count int) rows {
	r := rows{fours: []Register{first}, stride: stride, triple: GP64()}
	LEAQ(Mem{Base: stride, Index: stride, Scale: 2}, r.triple)
	for i := 1; i < count/4; i++ {
		next := GP64()
		LEAQ(Mem{Base: r.fours[i-1], Index: stride, Scale: 4}, next)
		r.fours = append(r.fours, next)
	}
	return r
}

func (r rows) row(i int) Mem {
	base := r.fours[i/4]
	return [4]Mem{
		at(base),
		{Base: base, Index: r.stride, Scale: 1},
		{Base: base, Index: r.stride, Scale: 2},
		{Base: base, Index: r.triple, Scale: 1},
	}[i%4]
}

// firstPass treats a frame as L rows, for L lanes, and works on tiles of L columns. Each lane takes
// the DFT of its column, and the results are transposed into one vector for each column.
func (v vectors) firstPass(f format) {
	v.function("firstPass"+f.name,
		"func(work, spill, window *float32, src *byte, tiles *uint32, columns, hop, frames int)",
		"converts and windows frames that start hop bytes apart, and does their first stages.")
	frame, work, frames := argument("src"), argument("work"), argument("frames")
	repeat("frame", frames, 1, func() {
		window, column := argument("window"), GP64()
		XORQ(column, column)
		Label("tile")
		first, stride := GP64(), argument("columns")
		LEAQ(Mem{Base: frame, Index: column, Scale: uint8(f.size)}, first)
		SHLQ(U8(bits.TrailingZeros(uint(f.size))), stride)
		v.prefetch(first, column, f)
		t := tile{v, v.reader(f), newRows(first, stride, v.lanes()), window}
		even := t.spill(t.dft(0, 2))
		odd := t.dft(1, 2)
		t.finish(even, odd, v.destination(work, column))

		advance(v.lanes()*v.bytes(), window)
		advance(v.lanes(), column)
		columns := argument("columns")
		CMPQ(column, columns)
		JL(LabelRef("tile"))
		IMUL3Q(U32(2*v.bytes()), columns, columns)
		ADDQ(columns, work)
		ADDQ(argument("hop"), frame)
	})
	finish()
}

// prefetch asks for a tile's worth of input about a window ahead, so that a mapped file streams in
// from memory while the arithmetic goes on. An address past the input's end does no harm.
func (v vectors) prefetch(first, column Register, f format) {
	const lead = 48 << 10
	ahead := GP64()
	IMUL3Q(U32((v.lanes()-1)*f.size), column, ahead)
	for line := 0; line < v.lanes()*v.lanes()*f.size; line += 64 {
		PREFETCHT1(Mem{Base: first, Index: ahead, Scale: 1, Disp: lead + line})
	}
}

// destination returns the places in work of the tile that starts at column.
func (v vectors) destination(work, column Register) rows {
	index, first := copyOf(column), GP64()
	SHRQ(U8(bits.TrailingZeros(uint(v))), index)
	MOVL(Mem{Base: argument("tiles"), Index: index, Scale: 4}, first.As32())
	LEAQ(Mem{Base: work, Index: first, Scale: 4}, first)
	stride := argument("columns")
	SHLQ(U8(3), stride)
	return newRows(first, stride, v.lanes())
}

// reader returns code that loads a vector of samples. Integers come out with full scale at 2^31.
func (v vectors) reader(f format) func(Mem) split {
	switch f {
	case cf32:
		return v.floatReader()
	case cs16:
		high := v.word(0xffff0000)
		return func(m Mem) split {
			x := v.load(m)
			return split{v.apply(VCVTDQ2PS, v.apply(VPSLLD, U8(16), x)), v.apply(VCVTDQ2PS, v.apply(VANDPS, high, x))}
		}
	}
	// A lane holds the bytes I, Q, h, 0. I or Q moves to the top with h below it, where h is half
	// a step for unsigned samples and otherwise zero.
	pickI := v.each(func(i uint32) uint32 { return 0x00028080 + i%4*0x04040000 })
	pickQ := v.each(func(i uint32) uint32 { return 0x01028080 + i%4*0x04040000 })
	var recentre VecVirtual
	if f == cu8 {
		recentre = v.word(0x00808080)
	}
	return func(m Mem) split {
		x := v.apply(VPMOVZXWD, m)
		if f == cu8 {
			VXORPS(recentre, x, x)
		}
		return split{v.apply(VCVTDQ2PS, v.apply(VPSHUFB, pickI, x)), v.apply(VCVTDQ2PS, v.apply(VPSHUFB, pickQ, x))}
	}
}

func (v vectors) floatReader() func(Mem) split {
	var order Op = U8(0b11_01_10_00)
	if v == zmm {
		order = v.load(table(0, 0, 2, 0, 4, 0, 6, 0, 1, 0, 3, 0, 5, 0, 7, 0))
	}
	return func(m Mem) split {
		low, high := v.load(m), v.load(m.Offset(v.bytes()))
		x := split{v.apply(VSHUFPS, U8(0x88), high, low), v.apply(VSHUFPS, U8(0xdd), high, low)}
		for _, part := range x {
			switch v {
			case ymm:
				VPERMPD(order, part, part)
			case zmm:
				VPERMPD(part, order, part)
			}
		}
		return x
	}
}

type tile struct {
	vectors
	read   func(Mem) split
	source rows
	window Register
}

// dft transforms the rows first, first+step and so on, by decimation in time.
func (t tile) dft(first, step int) []split {
	n := t.lanes() / step
	if n == 2 {
		return t.windowedPair(first, first+step)
	}
	even, odd := t.dft(first, 2*step), t.dft(first+step, 2*step)
	out := make([]split, n)
	for k := range n / 2 {
		for part, term := range t.twiddle(odd[k], k, n) {
			out[k][part] = t.addTerm(even[k][part], term, 1)
			out[k+n/2][part] = t.addTerm(even[k][part], term, -1)
		}
	}
	return out
}

func (t tile) windowedPair(i, j int) []split {
	a, weight := t.read(t.source.row(i)), t.load(at(t.window).Offset(i*t.bytes()))
	for _, part := range a {
		VMULPS(weight, part, part)
	}
	b, weight := t.read(t.source.row(j)), t.load(at(t.window).Offset(j*t.bytes()))
	var sum split
	for part := range a {
		sum[part] = t.load(a[part])
		VFMADD231PS(weight, b[part], sum[part])
		VFNMADD231PS(weight, b[part], a[part])
	}
	return []split{sum, a}
}

// term is a register times a constant that has yet to be applied, so that it can join an addition.
type term struct {
	value VecVirtual
	scale float64
}

// twiddle multiplies x by exp(-2πik/n).
func (v vectors) twiddle(x split, k, n int) [2]term {
	re, im := x[0], x[1]
	sin, cos := math.Sincos(2 * math.Pi * float64(k) / float64(n))
	switch 8 * k {
	case 0:
		return [2]term{{re, 1}, {im, 1}}
	case n:
		return [2]term{{v.apply(VADDPS, im, re), cos}, {v.apply(VSUBPS, re, im), cos}}
	case 2 * n:
		return [2]term{{im, 1}, {re, -1}}
	case 3 * n:
		return [2]term{{v.apply(VSUBPS, im, re), cos}, {v.apply(VADDPS, re, im), cos}}
	}
	return [2]term{{v.addTerm(re, term{im, sin / cos}, 1), cos}, {v.addTerm(im, term{re, sin / cos}, -1), cos}}
}

// addTerm returns x + sign·t.
func (v vectors) addTerm(x Op, t term, sign float64) VecVirtual {
	if IsMem(x) {
		x = v.load(x)
	}
	switch sign * t.scale {
	case 1:
		return v.apply(VADDPS, t.value, x)
	case -1:
		return v.apply(VSUBPS, t.value, x)
	}
	out := v.float(sign * t.scale)
	VFMADD213PS(x, t.value, out)
	return out
}

// spill frees the registers of half a transform, since the whole would fill them all.
func (t tile) spill(half []split) [][2]Mem {
	base := at(argument("spill"))
	places := make([][2]Mem, len(half))
	for k, x := range half {
		for part := range x {
			places[k][part] = base.Offset((2*k + part) * t.bytes())
			VMOVUPS(x[part], places[k][part])
		}
	}
	return places
}

// finish does the last stage, four bins at a time, and stores them transposed.
func (t tile) finish(even [][2]Mem, odd []split, to rows) {
	half := len(odd)
	terms := make([][2]term, half)
	for k := range terms {
		terms[k] = t.twiddle(odd[k], k, t.lanes())
	}
	for part := range 2 {
		for first := 0; first < t.lanes(); first += 4 {
			var bins [4]VecVirtual
			for i := range bins {
				k := first + i
				bins[i] = t.addTerm(even[k%half][part], terms[k%half][part], float64(1-k/half*2))
			}
			t.storeTransposed(bins, to, part*t.bytes()+4*first)
		}
	}
}

// storeTransposed writes lane c of the four registers to the row whose number is c bit-reversed.
// Shuffles transpose within each quad of lanes, and the stores do the rest.
func (v vectors) storeTransposed(x [4]VecVirtual, to rows, offset int) {
	shift := 8 - bits.TrailingZeros(uint(v))
	for i, unpack := range []func(...Op){VUNPCKLPS, VUNPCKHPS} {
		low, high := v.apply(unpack, x[1], x[0]), v.apply(unpack, x[3], x[2])
		for j, pick := range []U8{0x44, 0xee} {
			columns := v.apply(VSHUFPS, pick, high, low)
			for quad := range v.lanes() / 4 {
				row := bits.Reverse8(uint8(4*quad+2*i+j)) >> shift
				v.storeQuad(columns, quad, to.row(int(row)).Offset(offset))
			}
		}
	}
}
