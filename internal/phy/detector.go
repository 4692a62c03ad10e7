package phy

import (
	"math"

	"github.com/tphakala/simd/c64"
	"github.com/tphakala/simd/f32"

	"github.com/cogmac/cogmac/internal/dsp"
)

// Both thresholds are shares of the power in the channel, so they hold at any level and beside any
// primary. They are low, since a false alarm costs only a look at a header.
const (
	risingThreshold = 0.14
	pairThreshold   = 0.17
)

const (
	// maxLag is how many chips a frequency error may move the two chirps apart. Each carrier of
	// error moves them by two.
	maxLag = 20
	// echoChips is how far on each side of the strongest path others are looked for.
	echoChips = 5
	// aliasFloor is the weakest frame, beside the power of the whole band, that is believed. The
	// filters leave ghosts of other channels' frames below it.
	aliasFloor = 3e-6
	// lookAhead is how many outputs of the matched filter after a rising chirp decide on it.
	lookAhead = symbolChips + maxLag + echoChips + 2
	// lookBehind is how many chips before a rising chirp are needed to read its frame.
	lookBehind = 64
	// firstChip is where the search starts, for a frame that began just before the stream.
	firstChip = -16
)

// chirp is the body of the first training symbol, at unit energy. The second is its conjugate.
var chirp = func() []complex64 {
	body := make([]complex64, bodyChips)
	training[0].synthesize(body, dsp.NewFFT(bodyChips))
	c64.Scale(body, body, complex(float32(1/math.Sqrt(bodyChips)), 0))
	return body
}()

// sighting is a first guess at a frame.
type sighting struct {
	// sample and delay, in chips after it, say where the body of the first symbol begins.
	sample int64
	delay  float64
	// offset is the frequency error, in carriers.
	offset float64
}

// detector looks for the two chirps that open a frame. Its streams count chips.
type detector struct {
	chips stream
	// The chips filtered by the real and the imaginary part of chirp, from which both matches follow.
	byReal, byImag stream
	next           int64 // the first chip not yet tried as the start of a chirp

	risingMatch  [2*echoChips + 2]complex64
	fallingMatch [2*echoChips + 2 + 2*maxLag]complex64
}

// restart makes chip the next to be tried, with no need of the signal much before it.
func (d *detector) restart(chip int64) {
	d.next = chip
	for _, s := range []*stream{&d.chips, &d.byReal, &d.byImag} {
		s.reset(chip-echoChips, chip-echoChips)
	}
}

// listen filters what is new in the channel's signal.
func (d *detector) listen(signal *stream) {
	from := oversampling*d.chips.end() - int64(filterReach)
	n := max(0, int(signal.end()-from)-len(channelFilter)) / oversampling / kernelBatch * kernelBatch
	decimate(d.chips.grow(n), signal.from(from), channelFilter)

	unmatched := d.chips.from(d.byReal.end())
	n = max(0, len(unmatched)-bodyChips) / kernelBatch * kernelBatch
	filterTwice(d.byReal.grow(n), d.byImag.grow(n), unmatched, chirp)
	for _, s := range []*stream{&d.chips, &d.byReal, &d.byImag} {
		s.forget(min(d.next-echoChips, d.byReal.end()))
	}
}

// find returns the next sighting that begins before the chip limit.
func (d *detector) find(limit int64, bandPower float32) (sighting, bool) {
	limit = min(limit, d.byReal.end()-lookAhead)
	for d.seekRising(limit, aliasFloor*bodyChips*bandPower) {
		s, ok := d.confirm(d.next)
		d.next++
		if ok {
			return s, true
		}
	}
	return sighting{}, false
}

func rising(byReal, byImag complex64) complex64 {
	return complex(real(byReal)+imag(byImag), imag(byReal)-real(byImag))
}

func falling(byReal, byImag complex64) complex64 { return rising(byReal, -byImag) }

// seekRising moves on to the next peak of the match with the rising chirp, and reports whether
// there is one before limit. A chirp may lie between two chips, so each pair counts as one.
func (d *detector) seekRising(limit int64, floor float32) bool {
	if limit <= d.next {
		return false
	}
	count := int(limit - d.next)
	chips, byReal, byImag := d.chips.from(d.next), d.byReal.from(d.next)[:count+2], d.byImag.from(d.next)[:count+2]
	energy := float64(d.energy(d.next))
	this, second := power(rising(byReal[0], byImag[0])), power(rising(byReal[1], byImag[1]))
	for n := range count {
		third := power(rising(byReal[n+2], byImag[n+2]))
		if match := this + second; match > risingThreshold*float32(energy) && match > floor && this > third {
			d.next += int64(n)
			return true
		}
		energy += float64(power(chips[n+bodyChips])) - float64(power(chips[n]))
		this, second = second, third
	}
	d.next = limit
	return false
}

func (d *detector) energy(chip int64) float32 {
	return f32.SumOfSquares(dsp.Floats(d.chips.from(chip)[:bodyChips]))
}

// confirm looks for the falling chirp that should follow a rising one. Both matches are the
// channel's impulse response, so the lag at which they agree gives the frequency error.
func (d *detector) confirm(chip int64) (sighting, bool) {
	first, second := &d.risingMatch, &d.fallingMatch
	from := chip - echoChips
	d.matches(first[:], from, rising)
	d.matches(second[:], from+symbolChips-maxLag, falling)
	best, agreement := 0, 0.0
	for lag := range 2*maxLag + 1 {
		if a := magnitude(c64.DotProductConj(second[lag:][:len(first)], first[:])); a > agreement {
			best, agreement = lag, a
		}
	}
	if !(agreement > pairThreshold*math.Sqrt(float64(d.energy(chip))*float64(d.energy(chip+symbolChips)))) {
		return sighting{}, false
	}
	var moment, total float64
	for n, v := range first {
		weight := magnitude(v) * magnitude(second[best+n])
		moment, total = moment+float64(n)*weight, total+weight
	}
	offset := float64(best-maxLag) / 2
	return sighting{sample: oversampling * from, delay: moment/total + offset, offset: offset}, true
}

func (d *detector) matches(dst []complex64, from int64, combine func(byReal, byImag complex64) complex64) {
	byReal, byImag := d.byReal.from(from), d.byImag.from(from)
	for n := range dst {
		dst[n] = combine(byReal[n], byImag[n])
	}
}
