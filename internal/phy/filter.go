package phy

import (
	"fmt"
	"math"

	"github.com/tphakala/simd/c64"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// Between the radio and the symbols, each channel runs at two samples a chip.
const oversampling = 2

// channelFilter passes the carriers and stops at the channel's edges. Its taps are real, and a zero
// at the end makes their number even.
var channelFilter = func() (taps []complex64) {
	for _, tap := range dsp.LowPass(edgeCarrier+0.5, bodyChips/2, oversampling*bodyChips, 45) {
		taps = append(taps, complex(tap, 0))
	}
	return append(taps, 0)
}()

// filterReach is how many samples channelFilter needs on each side of an output.
var filterReach = len(channelFilter)/2 - 1

// kernelBatch divides the number of outputs of decimate and filterTwice.
const kernelBatch = 16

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
		first[n] = scaled(plain+conjugate, 0.5)
		second[n] = mul(plain-conjugate, -0.5i)
	}
}

// resamplerEdges returns the pass and stop edges for moving a channel between the radio's rate and
// its own. Where the radio has room, the passband allows for frequency error.
func resamplerEdges(sampleRate, width radio.Hz) (pass, stop radio.Hz) {
	pass = min(0.57*width, 0.45*sampleRate)
	return pass, min(oversampling*width, sampleRate) - pass
}

// maxSamplesPerChip bounds the length of the resampler's filter.
const maxSamplesPerChip = 8192

func checkBand(sampleRate radio.Hz, band radio.Band) error {
	switch {
	case !(sampleRate > 0) || math.IsInf(float64(sampleRate), 0):
		return fmt.Errorf("phy: the sample rate must be above zero, not %v", sampleRate)
	case !(band.Width*maxSamplesPerChip >= sampleRate):
		return fmt.Errorf("phy: a channel %v wide is too narrow for a sample rate of %v: widen it to %v or lower the rate",
			band.Width, sampleRate, sampleRate/maxSamplesPerChip)
	case !(radio.Band{Width: sampleRate}).Contains(band):
		return fmt.Errorf("phy: a channel %v wide at %v from the centre does not fit a sample rate of %v: retune or raise the rate",
			band.Width, band.Center, sampleRate)
	}
	return nil
}
