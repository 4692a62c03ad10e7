package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	sampleBytes = 8
	// batchVectors of output at a time keep eight sums going, which hides the latency of each.
	batchVectors = 4
)

func (u unit) batch() int { return batchVectors * u.bytes / sampleBytes }

func (u unit) declare(name, signature string) {
	TEXT(name+u.name, NOSPLIT, signature)
	Doc(fmt.Sprintf("%s%s is %[1]sPortable for a positive multiple of %[3]d outputs.", name, u.name, u.batch()))
	Pragma("noescape")
}

func (u unit) zeroed(n int) []reg.VecVirtual {
	sums := make([]reg.VecVirtual, n)
	for i := range sums {
		sums[i] = u.register()
		VXORPS(sums[i], sums[i], sums[i])
	}
	return sums
}

// overTaps runs body for each group of taps, with pointers to the group and to its samples.
func overTaps(src reg.Register, group int, body func(taps, window reg.Register)) {
	taps, left, window := base("taps"), length("taps"), GP64()
	MOVQ(src, window)
	Label("tap")
	body(taps, window)
	ADDQ(U8(group*sampleBytes), taps)
	ADDQ(U8(group*sampleBytes), window)
	SUBQ(U8(group), left)
	JG(LabelRef("tap"))
}

func (u unit) nextBatch(left reg.Register) {
	SUBQ(U8(u.batch()), left)
	JG(LabelRef("batch"))
	VZEROUPPER()
	RET()
}

func (u unit) decimate() {
	u.declare("decimate", "func(dst, src, taps []complex64)")
	dst, left, src := base("dst"), length("dst"), base("src")
	Label("batch")
	Comment("Each 16 bytes of a sum hold one output, split into its even and odd taps.")
	sums := u.zeroed(2 * batchVectors)
	overTaps(src, 2, func(taps, window reg.Register) {
		pair := u.register()
		u.broadcastPair(u.at(taps, 0), pair)
		VMOVSLDUP(pair, pair)
		for i, sum := range sums {
			VFMADD231PS(u.at(window, i), pair, sum)
		}
	})
	for i := 0; i < len(sums); i += 2 {
		even, odd := u.register(), u.register()
		VUNPCKLPD(sums[i+1], sums[i], even)
		VUNPCKHPD(sums[i+1], sums[i], odd)
		VADDPS(odd, even, even)
		u.unzip(even)
		VMOVUPS(even, u.at(dst, i/2))
	}
	ADDQ(U32(batchVectors*u.bytes), dst)
	ADDQ(U32(2*batchVectors*u.bytes), src)
	u.nextBatch(left)
}

func (u unit) filterTwice() {
	u.declare("filterTwice", "func(first, second, src, taps []complex64)")
	first, second, left, src := base("first"), base("second"), length("first"), base("src")
	Label("batch")
	firstSums, secondSums := u.zeroed(batchVectors), u.zeroed(batchVectors)
	overTaps(src, 1, func(taps, window reg.Register) {
		re, im := u.register(), u.register()
		VBROADCASTSS(Mem{Base: taps}, re)
		VBROADCASTSS(Mem{Base: taps, Disp: sampleBytes / 2}, im)
		for i := range firstSums {
			samples := u.register()
			VMOVUPS(u.at(window, i), samples)
			VFMADD231PS(samples, re, firstSums[i])
			VFMADD231PS(samples, im, secondSums[i])
		}
	})
	for i := range firstSums {
		VMOVUPS(firstSums[i], u.at(first, i))
		VMOVUPS(secondSums[i], u.at(second, i))
	}
	for _, pointer := range []reg.Register{first, second, src} {
		ADDQ(U32(batchVectors*u.bytes), pointer)
	}
	u.nextBatch(left)
}

func (u unit) broadcastPair(pair Mem, dst reg.VecVirtual) {
	if u.name == avx2.name {
		VBROADCASTF128(pair, dst)
		return
	}
	VBROADCASTF32X4(pair, dst)
}

// unzip puts the even samples of v before the odd ones.
func (u unit) unzip(v reg.VecVirtual) {
	const swapMiddle = U8(0b11_01_10_00)
	VPERMPD(swapMiddle, v, v)
	if u.name == avx512.name {
		VSHUFF64X2(swapMiddle, v, v, v)
	}
}
