package dsp

import "github.com/cogmac/cogmac/radio"

// Decode is a fast src.Decode(dst), with the same result.
func Decode(dst []complex64, src radio.Samples) { src.Decode(dst) }

// Encode is a fast dst.Encode(src), with the same result.
func Encode(dst radio.Samples, src []complex64) { dst.Encode(src) }
