//go:build !purego

package dsp

import (
	"golang.org/x/sys/cpu"

	"github.com/cogmac/cogmac/radio"
)

// block divides the number of samples that the element-wise kernels are given.
const block = 16

func vectorTiers() []Tier {
	x := &cpu.X86
	switch {
	case !x.HasAVX2 || !x.HasFMA || !x.HasPOPCNT:
		return nil
	case x.HasAVX512F && x.HasAVX512BW && x.HasAVX512DQ && x.HasAVX512VL:
		return []Tier{AVX512, AVX2}
	}
	return []Tier{AVX2}
}

// lanes returns how many floats the widest vector of the active tier holds.
func lanes() int {
	switch active {
	case AVX512:
		return 16
	case AVX2:
		return 8
	}
	return 0
}

// wholeBlocks returns how many of n samples a kernel can take.
func wholeBlocks(n int) int {
	if lanes() == 0 {
		return 0
	}
	return n &^ (block - 1)
}

func decodeFast(dst []complex64, src radio.Samples) int {
	n := wholeBlocks(len(dst))
	if n == 0 {
		return 0
	}
	switch src.Format {
	case radio.CU8:
		decodeCU8(&dst[0], &src.Bytes[0], n)
	case radio.CS8:
		decodeCS8(&dst[0], &src.Bytes[0], n)
	case radio.CS16:
		decodeCS16(&dst[0], &src.Bytes[0], n)
	case radio.CF32:
		copy(bytesOf(dst[:n]), src.Bytes)
	}
	return n
}

func encodeFast(dst radio.Samples, src []complex64) int {
	n := wholeBlocks(len(src))
	if n == 0 {
		return 0
	}
	switch dst.Format {
	case radio.CU8:
		encodeCU8(&dst.Bytes[0], &src[0], n)
	case radio.CS8:
		encodeCS8(&dst.Bytes[0], &src[0], n)
	case radio.CS16:
		encodeCS16(&dst.Bytes[0], &src[0], n)
	case radio.CF32:
		copy(dst.Bytes, bytesOf(src[:n]))
	}
	return n
}

func countClippedFast(s radio.Samples) (clipped, done int) {
	n := wholeBlocks(s.Len())
	if n == 0 {
		return 0, 0
	}
	switch s.Format {
	case radio.CU8:
		return countClippedCU8(&s.Bytes[0], n), n
	case radio.CS8:
		return countClippedCS8(&s.Bytes[0], n), n
	case radio.CS16:
		return countClippedCS16(&s.Bytes[0], n), n
	}
	return countClippedCF32(&s.Bytes[0], n), n
}

func addNoiseFast(dst []complex64, state uint64, amplitude float32) int {
	n := wholeBlocks(len(dst))
	switch {
	case n == 0:
	case lanes() == 16:
		addNoisex16(&dst[0], n, state, amplitude)
	default:
		addNoisex8(&dst[0], n, state, amplitude)
	}
	return n
}

func rotateFast(dst, src, turns []complex64, by complex64) int {
	n := wholeBlocks(len(src))
	switch {
	case n == 0:
	case lanes() == 16:
		rotatex16(&dst[0], &src[0], &turns[0], n, real(by), imag(by))
	default:
		rotatex8(&dst[0], &src[0], &turns[0], n, real(by), imag(by))
	}
	return n
}

func rotateAddFast(dst, src, turns []complex64, by complex64) int {
	n := wholeBlocks(len(src))
	switch {
	case n == 0:
	case lanes() == 16:
		rotateAddx16(&dst[0], &src[0], &turns[0], n, real(by), imag(by))
	default:
		rotateAddx8(&dst[0], &src[0], &turns[0], n, real(by), imag(by))
	}
	return n
}

func polyphaseFast(dst, src []complex64, f *filterBank, position uint64) int {
	switch lanes() {
	case 16:
		polyphasex16(&dst[0], &src[0], &f.taps[0], len(dst), f.width, position, f.step, f.phases)
	case 8:
		polyphasex8(&dst[0], &src[0], &f.taps[0], len(dst), f.width, position, f.step, f.phases)
	default:
		return 0
	}
	return len(dst)
}
