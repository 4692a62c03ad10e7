package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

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
		VMOVDQU(avx2.at(start, i), metrics[i])
	}

	Label("step")
	a, b, lowBranch, highBranch := YMM(), YMM(), YMM(), YMM()
	VPBROADCASTW(Mem{Base: soft}, a)
	VPBROADCASTW(Mem{Base: soft, Disp: 2}, b)
	VPSIGNW(avx2.at(signs, 0), a, a)
	VPSIGNW(avx2.at(signs, 1), b, b)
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
