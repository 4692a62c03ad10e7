package hwsim

import (
	"math"
	"time"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// filterReach bounds how many samples, at the slower rate, resampling spreads a signal by.
const filterReach = 64

// emission is a run of samples that one antenna put on the air.
type emission struct {
	from    *Antenna
	serial  uint64     // tells it from all others on the air
	band    radio.Band // the true centre, and the true sample rate as the width
	span    radio.Span // true time
	samples []complex64
	pieces  []piece
}

// Emit puts samples on the air at center, from the time start. Successive calls join up into one
// signal. Others hear it only if they have not yet listened to that time.
func (n *Antenna) Emit(center radio.Hz, start time.Duration, samples []complex64) {
	e := n.prepare(center, samples)
	n.air.mu.Lock()
	defer n.air.mu.Unlock()
	n.commit(e, start)
}

// prepare does the slow part of emitting, which needs no lock.
func (n *Antenna) prepare(center radio.Hz, samples []complex64) *emission {
	e := &emission{from: n, band: radio.Band{Center: n.trueCenter(center), Width: n.trueRate()}, samples: make([]complex64, len(samples))}
	if n.meter == nil {
		n.meter = newMeter(n.front, n.air.config.Channels)
	}
	converted := n.meter.buffer(len(samples))
	dsp.Encode(converted, samples)
	dsp.Decode(e.samples, converted)
	e.pieces = n.meter.measure(converted, e.samples, e.band.Center)
	return e
}

// commit puts a prepared emission on the air and in the score. The caller holds the lock.
func (n *Antenna) commit(e *emission, start time.Duration) {
	air := n.air
	at := func(sample int) time.Duration { return n.TrueTime(start + n.front.SampleRate.Duration(int64(sample))) }
	e.span = radio.Span{Start: at(0), End: at(len(e.samples))}
	air.emitted++
	e.serial = air.emitted
	air.tidy()
	for _, p := range e.pieces {
		air.charge(Airtime{Site: n.front.Site, Channel: p.channel, Span: radio.Span{Start: at(p.first), End: at(p.last)}})
	}
	if !air.severed {
		air.emissions = append(air.emissions, e)
	}
}

// signal is a run of samples, placed in time by the sample count of the antenna that hears it.
type signal struct {
	samples []complex64
	rate    radio.Hz
	start   float64 // the listener's sample at which samples[0] falls, counted from its block
}

// nearestSample returns the sample nearest to a time, and how far past it that time lies.
func nearestSample(rate radio.Hz, t time.Duration) (nearest int64, past float64) {
	nearest = rate.Samples(t)
	return nearest, (t - rate.Duration(nearest)).Seconds() * float64(rate)
}

// fits reports whether e can be shifted into the listener's band without wrapping round it by more
// than the outer tenth, which in any radio may hold aliases.
func (n *Antenna) fits(e *emission, center radio.Hz) bool {
	ours, theirs := n.trueRate(), e.band.Width
	spill := radio.Hz(math.Abs(float64(e.band.Center-center))) - max(ours-theirs, theirs-ours)/2
	return spill <= min(ours, theirs)/10
}

// addFitting adds to n.sum, whose first sample is number first, what it holds of an emission that fits.
func (n *Antenna) addFitting(e *emission, center radio.Hz, first int64) {
	rate, shift := n.trueRate(), e.band.Center-center
	nearest, past := nearestSample(n.front.SampleRate, n.localTime(e.span.Start))
	s := signal{samples: e.samples, rate: e.band.Width, start: float64(nearest - first)}
	if s.rate != rate {
		s.start += past
	}

	// A shift wraps round the band that it is done in, so it is done in the wider one.
	if s.rate <= rate {
		n.mixer(shift, rate).MixAdd(n.sum, n.onGrid(s), oscillator(n.linkGain, shift, rate, first, 0))
		return
	}
	s = n.crop(s)
	n.shifted = resize(n.shifted, len(s.samples))
	clear(n.shifted)
	n.mixer(shift, s.rate).MixAdd(n.shifted, s.samples, oscillator(n.linkGain, shift, rate, first, s.start))
	s.samples = n.shifted
	n.add(s)
}

// add adds s to n.sum.
func (n *Antenna) add(s signal) {
	for i, v := range n.onGrid(s) {
		n.sum[i] += v
	}
}

// onGrid returns s at the instants of n.sum.
func (n *Antenna) onGrid(s signal) []complex64 {
	out := resize(n.gridded, len(n.sum))
	n.gridded = out
	if rate := n.trueRate(); s.rate != rate {
		cached(n.resamplers, s.rate, rate, dsp.NewResampler).At(out, s.samples, -s.start*float64(s.rate/rate))
		return out
	}
	clear(out)
	if start := int(s.start); start >= 0 {
		copy(out[min(start, len(out)):], s.samples)
	} else {
		copy(out, s.samples[min(-start, len(s.samples)):])
	}
	return out
}

// crop cuts s down to the part that n.sum depends on.
func (n *Antenna) crop(s signal) signal {
	ratio := float64(s.rate / n.trueRate())
	reach := 2 * filterReach * max(ratio, 1)
	index := func(position float64) int { return int(min(max(position, 0), float64(len(s.samples)))) }
	from, to := index(-s.start*ratio-reach), index((float64(len(n.sum))-s.start)*ratio+reach)
	return signal{samples: s.samples[from:to], rate: s.rate, start: s.start + float64(from)/ratio}
}
