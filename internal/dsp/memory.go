//go:build (amd64 || arm64) && !purego

package dsp

import "unsafe"

// bytesOf returns the memory of x. The vector tiers are little-endian, so there it is CF32.
func bytesOf(x []complex64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), 8*len(x))
}
