package dsp

import (
	"fmt"
	"math"
	"slices"

	"github.com/cogmac/cogmac/radio"
)

// The resampler's filter. Frequencies are shares of the lower of the two rates.
const (
	resamplerPass        = 0.4
	resamplerStop        = 0.6
	resamplerAttenuation = 70
	resamplerPhases      = 1024 // filters for each sample at the lower rate
	maxResamplerRatio    = 4096
)

// fractionBits is the precision of a position between two input samples.
const fractionBits = 32

// Resampler changes a stream's sample rate by any ratio. Output j is the input's value at position
// j·from/to, so the signal is not delayed.
//
// The middle 80% of the narrower band passes with errors below -55 dB, and what would alias into
// it is down by about 70 dB. As in a radio, the outer tenths roll off and hold aliases.
type Resampler struct {
	step      uint64 // input samples for each output, in fixed point
	margin    int
	width     int // taps in a filter
	phaseBits int
	filters   []float32 // one for each of 1<<phaseBits fractions of a sample

	pending  []complex64 // input that later outputs need
	position uint64      // of the next output's first tap in pending, in fixed point
}

// NewResampler returns a Resampler between rates that differ by a factor of at most 4096.
func NewResampler(from, to radio.Hz) *Resampler {
	ratio := float64(from / to)
	if !(from > 0 && ratio >= 1.0/maxResamplerRatio && ratio <= maxResamplerRatio) {
		panic(fmt.Sprintf("dsp: cannot resample from %v to %v", from, to))
	}
	stretch := max(ratio, 1)
	k := newKaiser(resamplerPass/stretch, resamplerStop/stretch, resamplerAttenuation)
	r := &Resampler{
		step:      uint64(math.Round(ratio * (1 << fractionBits))),
		margin:    (int(k.reach) + 3) &^ 3,
		phaseBits: max(0, int(math.Ceil(math.Log2(resamplerPhases/stretch)))),
	}
	r.width = 2 * r.margin
	phases := 1 << r.phaseBits
	r.filters = make([]float32, phases*r.width)
	for p := range phases {
		k.sample(r.filters[p*r.width:][:r.width], float64(1-r.margin)-(float64(p)+0.5)/float64(phases))
	}
	r.Reset()
	return r
}

// Margin returns how many input samples on each side of its position an output depends on.
func (r *Resampler) Margin() int { return r.margin }

// Reset starts a new stream, with silence before it.
func (r *Resampler) Reset() {
	r.pending = append(r.pending[:0], make([]complex64, r.margin-1)...)
	r.position = 0
}

// Push takes the next input and appends to dst every output that is now known: all but those within
// Margin of the input's end. It allocates only while its buffer or dst has to grow.
func (r *Resampler) Push(dst, src []complex64) []complex64 {
	r.pending = append(r.pending, src...)
	end := uint64(max(0, len(r.pending)-r.width+1)) << fractionBits
	if end <= r.position {
		return dst
	}
	n := int((end - r.position + r.step - 1) / r.step)
	dst = slices.Grow(dst, n)[:len(dst)+n]
	r.filter(dst[len(dst)-n:], r.pending, r.position)
	r.position += uint64(n) * r.step
	used := r.position >> fractionBits
	r.pending = r.pending[:copy(r.pending, r.pending[used:])]
	r.position -= used << fractionBits
	return dst
}

// At resamples a burst and leaves the stream alone: dst[j] becomes the value of src at position
// start + j·from/to. Positions may lie outside src, which has silence on both sides.
func (r *Resampler) At(dst, src []complex64, start float64) {
	position := int64(math.Round(start*(1<<fractionBits))) - int64(r.margin-1)<<fractionBits
	for j := range dst {
		first := int(position >> fractionBits)
		from, to := max(first, 0), min(first+r.width, len(src))
		dst[j] = 0
		if from < to {
			dst[j] = dot(src[from:to], r.taps(uint64(position))[from-first:])
		}
		position += int64(r.step)
	}
}

func (r *Resampler) filter(dst, src []complex64, position uint64) {
	for j := range dst {
		dst[j] = dot(src[position>>fractionBits:][:r.width], r.taps(position))
		position += r.step
	}
}

func (r *Resampler) taps(position uint64) []float32 {
	phase := int(uint32(position) >> (fractionBits - r.phaseBits))
	return r.filters[phase*r.width:][:r.width]
}

func dot(x []complex64, taps []float32) complex64 {
	var re, im float32
	for i, v := range x {
		re += real(v) * taps[i]
		im += imag(v) * taps[i]
	}
	return complex(re, im)
}
