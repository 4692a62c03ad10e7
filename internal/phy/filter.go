package phy

import (
	"github.com/tphakala/simd/c64"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// Between the radio and the symbols, each channel runs at two samples a chip.
const oversampling = 2

// channelAttenuation is how far channelFilter is down at the channel's edges.
const channelAttenuation radio.DB = 45

// channelFilter passes the carriers and stops at the channel's edges. Its taps are real, and a zero
// at the end makes their number even.
var channelFilter = func() (taps []complex64) {
	for _, tap := range dsp.LowPass(edgeCarrier+0.5, bodyChips/2, oversampling*bodyChips, channelAttenuation) {
		taps = append(taps, complex(tap, 0))
	}
	return append(taps, 0)
}()

// filterReach is how many samples channelFilter needs on each side of an output.
var filterReach = len(channelFilter)/2 - 1

// kernelBatch divides the number of outputs of decimate and filterTwice.
const kernelBatch = 32

// decimatePortable sets dst[n] to the sum of src[2n+k]·taps[k], for an even number of real taps.
func decimatePortable(dst, src, taps []complex64) {
	for n := range dst {
		dst[n] = c64.DotProduct(src[2*n:][:len(taps)], taps)
	}
}

// filterTwicePortable runs two real filters at once: first[n] is the sum of src[n+k]·real(taps[k]),
// and second[n] that of src[n+k]·imag(taps[k]).
func filterTwicePortable(first, second, src, taps []complex64) {
	for n := range first {
		window := src[n:][:len(taps)]
		plain, conjugate := c64.DotProduct(window, taps), c64.DotProductConj(window, taps)
		first[n] = dsp.Scale(plain+conjugate, 0.5)
		second[n] = dsp.Mul(plain-conjugate, -0.5i)
	}
}
