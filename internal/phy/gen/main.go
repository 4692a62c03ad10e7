// Command gen writes the modem's AVX2 kernels. Run it with go generate in the package above.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	vectorBytes = 32
	sampleBytes = 8
	batch       = 16 // outputs of a filter at a time
)

func main() {
	ConstraintExpr("!purego")
	decimate()
	filterTwice()
	trellis()
	Generate()
}

func base(name string) reg.Register   { return Load(Param(name).Base(), GP64()) }
func length(name string) reg.Register { return Load(Param(name).Len(), GP64()) }

func at(pointer reg.Register, vector int) Mem { return Mem{Base: pointer, Disp: vector * vectorBytes} }

func zeroed(n int) []reg.VecVirtual {
	sums := make([]reg.VecVirtual, n)
	for i := range sums {
		sums[i] = YMM()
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

func nextBatch(left reg.Register) {
	SUBQ(U8(batch), left)
	JG(LabelRef("batch"))
	VZEROUPPER()
	RET()
}

func decimate() {
	TEXT("decimateAVX2", NOSPLIT, "func(dst, src, taps []complex64)")
	Doc("decimateAVX2 is decimatePortable for a positive multiple of 16 outputs.")
	Pragma("noescape")
	dst, left, src := base("dst"), length("dst"), base("src")
	Label("batch")
	Comment("Each half of a sum holds one output, split into its even and odd taps.")
	sums := zeroed(batch / 2)
	overTaps(src, 2, func(taps, window reg.Register) {
		pair := YMM()
		VBROADCASTF128(at(taps, 0), pair)
		VMOVSLDUP(pair, pair)
		for i, sum := range sums {
			VFMADD231PS(at(window, i), pair, sum)
		}
	})
	for i := 0; i < len(sums); i += 2 {
		even, odd := YMM(), YMM()
		VUNPCKLPD(sums[i+1], sums[i], even)
		VUNPCKHPD(sums[i+1], sums[i], odd)
		VADDPS(odd, even, even)
		VPERMPD(U8(0b11_01_10_00), even, even)
		VMOVUPS(even, at(dst, i/2))
	}
	ADDQ(U32(batch*sampleBytes), dst)
	ADDQ(U32(2*batch*sampleBytes), src)
	nextBatch(left)
}

func filterTwice() {
	TEXT("filterTwiceAVX2", NOSPLIT, "func(first, second, src, taps []complex64)")
	Doc("filterTwiceAVX2 is filterTwicePortable for a positive multiple of 16 outputs.")
	Pragma("noescape")
	first, second, left, src := base("first"), base("second"), length("first"), base("src")
	Label("batch")
	firstSums, secondSums := zeroed(batch/4), zeroed(batch/4)
	overTaps(src, 1, func(taps, window reg.Register) {
		re, im := YMM(), YMM()
		VBROADCASTSS(Mem{Base: taps}, re)
		VBROADCASTSS(Mem{Base: taps, Disp: sampleBytes / 2}, im)
		for i := range firstSums {
			samples := YMM()
			VMOVUPS(at(window, i), samples)
			VFMADD231PS(samples, re, firstSums[i])
			VFMADD231PS(samples, im, secondSums[i])
		}
	})
	for i := range firstSums {
		VMOVUPS(firstSums[i], at(first, i))
		VMOVUPS(secondSums[i], at(second, i))
	}
	for _, pointer := range []reg.Register{first, second, src} {
		ADDQ(U32(batch*sampleBytes), pointer)
	}
	nextBatch(left)
}

func trellis() {
	order := GLOBL("interleaveBytes", RODATA|NOPTR)
	DATA(0, U64(0x0b030a0209010800))
	DATA(8, U64(0x0f070e060d050c04))

	TEXT("trellisAVX2", NOSPLIT, "func(choices []uint64, soft []int16, metrics *[64]int16, signs *[2][16]int16)")
	Doc("trellisAVX2 is trellisPortable for at least one step, with soft bits no larger than 512.")
	Pragma("noescape")
	choices, left, soft := base("choices"), length("choices"), base("soft")
	start, signs := Load(Param("metrics"), GP64()), Load(Param("signs"), GP64())
	shuffle := YMM()
	VBROADCASTI128(order, shuffle)
	metrics := make([]reg.VecVirtual, 4)
	for i := range metrics {
		metrics[i] = YMM()
		VMOVDQU(at(start, i), metrics[i])
	}

	Label("step")
	a, b, lowBranch, highBranch := YMM(), YMM(), YMM(), YMM()
	VPBROADCASTW(Mem{Base: soft}, a)
	VPBROADCASTW(Mem{Base: soft, Disp: 2}, b)
	VPSIGNW(at(signs, 0), a, a)
	VPSIGNW(at(signs, 1), b, b)
	VPADDW(a, b, lowBranch)
	Comment("States 16 to 31 differ from 0 to 15 in a bit that only polynomial A taps.")
	VPSUBW(a, b, highBranch)
	var mixed []reg.VecVirtual
	for half, branch := range []reg.VecVirtual{lowBranch, highBranch} {
		mixed = append(mixed, butterflies(metrics[half], metrics[half+2], branch, shuffle, Mem{Base: choices, Disp: 4 * half})...)
	}
	for i := 0; i < len(metrics); i += 2 {
		VPERM2I128(U8(0x20), mixed[i+1], mixed[i], metrics[i])
		VPERM2I128(U8(0x31), mixed[i+1], mixed[i], metrics[i+1])
	}
	ADDQ(U8(4), soft)
	ADDQ(U8(8), choices)
	DECQ(left)
	TESTQ(U32(7), left)
	JNZ(LabelRef("step"))

	Comment("Every eighth step, bring the metrics back towards zero before they can overflow.")
	reference := YMM()
	VPBROADCASTW(metrics[0].AsX(), reference)
	for _, m := range metrics {
		VPSUBW(reference, m, m)
	}
	TESTQ(left, left)
	JNZ(LabelRef("step"))
	VZEROUPPER()
	RET()
}

// butterflies advances 16 pairs of states and stores their 32 choices. It returns the new metrics
// in order but for the halves of the two vectors.
func butterflies(low, high, branch, shuffle reg.VecVirtual, choices Mem) []reg.VecVirtual {
	zero, zeroRival, one, oneRival := YMM(), YMM(), YMM(), YMM()
	VPADDW(branch, low, zero)
	VPSUBW(branch, high, zeroRival)
	VPSUBW(branch, low, one)
	VPADDW(branch, high, oneRival)
	zeroChoice, oneChoice, mask := YMM(), YMM(), GP32()
	VPCMPGTW(zero, zeroRival, zeroChoice)
	VPCMPGTW(one, oneRival, oneChoice)
	VPMAXSW(zeroRival, zero, zero)
	VPMAXSW(oneRival, one, one)
	VPACKSSWB(oneChoice, zeroChoice, zeroChoice)
	VPSHUFB(shuffle, zeroChoice, zeroChoice)
	VPMOVMSKB(zeroChoice, mask)
	MOVL(mask, choices)
	first, second := YMM(), YMM()
	VPUNPCKLWD(one, zero, first)
	VPUNPCKHWD(one, zero, second)
	return []reg.VecVirtual{first, second}
}
