//go:build !purego

package dsp

import (
	"unsafe"

	"github.com/tphakala/simd/c64"
	"github.com/tphakala/simd/f32"
	"github.com/tphakala/simd/i8"

	"github.com/cogmac/cogmac/radio"
)

func vectorTiers() []Tier { return []Tier{NEON} }

func signed(b []byte) []int8 {
	return unsafe.Slice((*int8)(unsafe.Pointer(unsafe.SliceData(b))), len(b))
}

func decodeFast(dst []complex64, src radio.Samples) int {
	switch {
	case active != NEON:
		return 0
	case src.Format == radio.CS8:
		i8.Dequantize(Floats(dst), signed(src.Bytes), 1.0/128, 0)
	case src.Format == radio.CS16 && uintptr(unsafe.Pointer(unsafe.SliceData(src.Bytes)))%2 == 0:
		words := unsafe.Slice((*int16)(unsafe.Pointer(unsafe.SliceData(src.Bytes))), 2*len(dst))
		f32.Int16ToFloat32Scale(Floats(dst), words, 1.0/32768)
	case src.Format == radio.CF32:
		copy(bytesOf(dst), src.Bytes)
	default:
		return 0
	}
	return len(dst)
}

// encodeFast leaves the integer formats alone, because the library rounds ties differently.
func encodeFast(dst radio.Samples, src []complex64) int {
	if active != NEON || dst.Format != radio.CF32 {
		return 0
	}
	copy(dst.Bytes, bytesOf(src))
	return len(src)
}

// countClippedFast settles the usual case, in which nothing is clipped.
func countClippedFast(s radio.Samples) (clipped, done int) {
	if active == NEON && s.Format == radio.CS8 && i8.MaxAbs(signed(s.Bytes)) < 127 {
		return 0, s.Len()
	}
	return 0, 0
}

func addNoiseFast([]complex64, uint64, float32) int { return 0 }

func rotateFast(dst, src, turns []complex64, by complex64) int {
	if active != NEON {
		return 0
	}
	c64.Mul(dst, src, turns)
	c64.Scale(dst, dst, by)
	return len(src)
}

func rotateAddFast(dst, src, turns []complex64, by complex64) int {
	var buffer [mixerBlock]complex64
	n := rotateFast(buffer[:len(src)], src, turns, by)
	c64.Add(dst, dst, buffer[:n])
	return n
}

// polyphaseFast splits a stretch of src into real and imaginary parts, for real dot products.
func polyphaseFast(dst, src []complex64, f *filterBank, position uint64) int {
	const stretch = 1024
	if active != NEON || f.width > stretch/2 {
		return 0
	}
	var re, im [stretch]float32
	var from, to int
	for j := range dst {
		first := int(position >> fractionBits)
		if first+f.width > to {
			from, to = first, min(first+stretch, len(src))
			f32.Deinterleave2(re[:], im[:], Floats(src[from:to]))
		}
		taps := f.at(position)
		dst[j] = complex(f32.DotProduct(re[first-from:], taps), f32.DotProduct(im[first-from:], taps))
		position += f.step
	}
	return len(dst)
}
