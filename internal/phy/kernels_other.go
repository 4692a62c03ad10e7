//go:build !amd64 || purego

package phy

func decimate(dst, src, taps []complex64) { decimatePortable(dst, src, taps) }

func filterTwice(first, second, src, taps []complex64) { filterTwicePortable(first, second, src, taps) }

func trellis(choices []uint64, soft []int16, metrics *[codeStates]int16) {
	trellisPortable(choices, soft, metrics)
}
