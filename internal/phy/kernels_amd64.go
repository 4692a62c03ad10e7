//go:build !purego

package phy

import "golang.org/x/sys/cpu"

//go:generate go run -C gen . -out ../kernels_amd64.s -stubs ../stubs_amd64.go -pkg phy

var (
	hasAVX2   = cpu.X86.HasAVX2 && cpu.X86.HasFMA
	hasAVX512 = cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ
)

func decimate(dst, src, taps []complex64) {
	switch needed := 2*(len(dst)-1) + len(taps); {
	case !hasAVX2 || len(dst) == 0 || len(dst)%kernelBatch != 0:
		decimatePortable(dst, src, taps)
	case hasAVX512:
		decimateAVX512(dst, src[:needed], taps)
	default:
		decimateAVX2(dst, src[:needed], taps)
	}
}

func filterTwice(first, second, src, taps []complex64) {
	switch n := len(first); {
	case !hasAVX2 || n == 0 || n%kernelBatch != 0:
		filterTwicePortable(first, second, src, taps)
	case hasAVX512:
		filterTwiceAVX512(first, second[:n], src[:n-1+len(taps)], taps)
	default:
		filterTwiceAVX2(first, second[:n], src[:n-1+len(taps)], taps)
	}
}

// branchSigns holds the signs of coded bits A and B for a zero that enters states 0 to 15.
var branchSigns = func() (signs [2][16]int16) {
	for state := range signs[0] {
		out := codeOutput[2*state]
		signs[0][state], signs[1][state] = int16(sign(out>>1)), int16(sign(out&1))
	}
	return signs
}()

func trellis(choices []uint64, soft []int16, metrics *[codeStates]int16) {
	if !hasAVX2 || len(choices) == 0 {
		trellisPortable(choices, soft, metrics)
		return
	}
	trellisAVX2(choices, soft[:2*len(choices)], metrics, &branchSigns)
}
