package dsp

import (
	"fmt"
	"math"
	"slices"

	"github.com/cogmac/cogmac/radio"
)

const (
	resamplerAttenuation = 70
	maxResamplerRatio    = 4096
	// phasesPerCycle is how finely positions are rounded, in steps for each cycle of the highest
	// frequency that is passed. It puts the error at -60 dB.
	phasesPerCycle = 1800
	// fractionBits is the precision of a position between two input samples.
	fractionBits = 32
)

// Resampler changes a stream's sample rate by any ratio. Output j is the input's value at position
// j·from/to, so the signal is not delayed. Errors in the passband are below -55 dB, and the
// stopband is down by about 70 dB.
type Resampler struct {
	filters  filterBank
	pending  []complex64 // input that later outputs need
	position uint64      // of the next output's first tap in pending, in fixed point
	edge     []complex64 // an end of a burst, with the silence beside it
}

// NewResampler returns a Resampler between rates that differ by a factor of at most 4096. It passes
// the middle 80% of the narrower band. As in a radio, the outer tenths roll off and hold aliases.
func NewResampler(from, to radio.Hz) *Resampler {
	return NewBandResampler(from, to, 0.4*min(from, to), 0.6*min(from, to))
}

// NewBandResampler is NewResampler with a filter that passes frequencies within pass of zero and
// stops those beyond stop. The further apart they are, the less work it is. Nothing aliases into
// the passband if pass+stop is at most the lower rate.
func NewBandResampler(from, to, pass, stop radio.Hz) *Resampler {
	ratio := float64(from / to)
	if !(from > 0 && ratio >= 1.0/maxResamplerRatio && ratio <= maxResamplerRatio && 0 < pass && pass < stop) {
		panic(fmt.Sprintf("dsp: cannot resample from %v to %v, passing %v and stopping %v", from, to, pass, stop))
	}
	r := &Resampler{filters: newFilterBank(ratio, float64(pass/from), float64(stop/from))}
	r.edge = make([]complex64, 3*r.filters.width)
	r.Reset()
	return r
}

// Margin returns how many input samples on each side of its position an output depends on.
func (r *Resampler) Margin() int { return r.filters.width / 2 }

// Reset starts a new stream, with silence before it.
func (r *Resampler) Reset() {
	r.pending = slices.Grow(r.pending[:0], r.Margin())[:r.Margin()-1]
	clear(r.pending)
	r.position = 0
}

// Push takes the next input and appends to dst every output that is now known: all but those within
// Margin of the input's end. It allocates only while its buffer or dst has to grow.
func (r *Resampler) Push(dst, src []complex64) []complex64 {
	r.pending = append(r.pending, src...)
	n := r.filters.outputsUpTo(int64(r.position), len(r.pending)-r.filters.width)
	dst = slices.Grow(dst, n)[:len(dst)+n]
	r.filters.apply(dst[len(dst)-n:], r.pending, r.position)
	r.position += uint64(n) * r.filters.step
	used := min(r.position>>fractionBits, uint64(len(r.pending)))
	r.pending = r.pending[:copy(r.pending, r.pending[used:])]
	r.position -= used << fractionBits
	return dst
}

// At resamples a burst and leaves the stream alone: dst[j] becomes the value of src at position
// start + j·from/to. Positions may lie outside src, which has silence on both sides.
func (r *Resampler) At(dst, src []complex64, start float64) {
	f := &r.filters
	const far = 1 << 30 // further than any burst is long, and near enough for fixed point
	position := int64(math.Round(max(-far, min(start, far))*(1<<fractionBits))) - int64(r.Margin()-1)<<fractionBits
	for len(dst) > 0 {
		first := int(position >> fractionBits)
		var n int
		switch {
		case first >= len(src):
			clear(dst)
			return
		case first <= -f.width:
			n = min(len(dst), f.outputsUpTo(position, -f.width))
			clear(dst[:n])
		case first >= 0 && first+f.width <= len(src):
			n = min(len(dst), f.outputsUpTo(position, len(src)-f.width))
			f.apply(dst[:n], src, uint64(position))
		default:
			clear(r.edge)
			copy(r.edge[max(0, -first):], src[max(0, first):])
			n = min(len(dst), f.outputsUpTo(position, first+len(r.edge)-f.width))
			f.apply(dst[:n], r.edge, uint64(uint32(position)))
		}
		dst = dst[n:]
		position += int64(n) * int64(f.step)
	}
}

// filterBank holds a low-pass filter for each of several fractions of a sample. A position is that
// of an output's first tap.
type filterBank struct {
	step   uint64 // input samples for each output, in fixed point
	phases uint64
	width  int // taps in a filter: a multiple of 8, as the kernels need
	taps   []float32
}

func newFilterBank(ratio, pass, stop float64) filterBank {
	k := newKaiser(pass, stop, resamplerAttenuation)
	margin := (int(k.reach) + 3) &^ 3
	k.reach = float64(margin) // the extra taps narrow the transition
	f := filterBank{
		step:   uint64(math.Round(ratio * (1 << fractionBits))),
		phases: uint64(math.Ceil(phasesPerCycle * pass)),
		width:  2 * margin,
	}
	f.taps = make([]float32, int(f.phases)*f.width)
	for p := range int(f.phases) {
		k.sample(f.taps[p*f.width:][:f.width], float64(1-margin)-(float64(p)+0.5)/float64(f.phases))
	}
	return f
}

// outputsUpTo counts the outputs from position on whose first tap is no later than sample last.
func (f *filterBank) outputsUpTo(position int64, last int) int {
	room, step := int64(last+1)<<fractionBits-position, int64(f.step)
	return int(max(0, room+step-1) / step)
}

func (f *filterBank) at(position uint64) []float32 {
	phase := int(uint64(uint32(position)) * f.phases >> fractionBits)
	return f.taps[phase*f.width:][:f.width]
}

func (f *filterBank) apply(dst, src []complex64, position uint64) {
	if len(dst) == 0 {
		return
	}
	// The kernels check nothing, so panic here if they would read past the end.
	src = src[: int((position+uint64(len(dst)-1)*f.step)>>fractionBits)+f.width : len(src)]
	done := polyphaseFast(dst, src, f, position)
	polyphaseGo(dst[done:], src, f, position+uint64(done)*f.step)
}

func polyphaseGo(dst, src []complex64, f *filterBank, position uint64) {
	for j := range dst {
		var even, odd complex64 // two sums, so that additions overlap
		x, taps := src[position>>fractionBits:], f.at(position)
		for ; len(taps) >= 4 && len(x) >= 4; x, taps = x[4:], taps[4:] {
			even += Scale(x[0], taps[0]) + Scale(x[2], taps[2])
			odd += Scale(x[1], taps[1]) + Scale(x[3], taps[3])
		}
		dst[j] = even + odd
		position += f.step
	}
}
