package dsp

import "github.com/cogmac/cogmac/radio"

// Decode is a fast src.Decode(dst), with the same result.
func Decode(dst []complex64, src radio.Samples) {
	n := src.Len()
	done := decodeFast(dst[:n:len(dst)], src)
	src.Slice(done, n).Decode(dst[done:])
}

// Encode is a fast dst.Encode(src), with the same result.
func Encode(dst radio.Samples, src []complex64) {
	dst.Bytes = dst.Bytes[: len(src)*dst.Format.Size() : len(dst.Bytes)]
	done := encodeFast(dst, src)
	dst.Slice(done, len(src)).Encode(src[done:])
}
