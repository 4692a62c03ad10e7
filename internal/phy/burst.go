package phy

import (
	"math"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// burst builds the signal of one channel: frames back to back, at unit power.
type burst struct {
	fft       *dsp.FFT
	data      []byte
	chips     []complex64
	even, odd []complex64
	samples   []complex64
}

// interpolator holds the two phases of channelFilter, for the samples on a chip and between two.
var interpolator = func() []complex64 {
	taps := make([]complex64, 2*interpolatorReach+1)
	tapAt := func(offset int) float32 {
		if max(offset, -offset) > filterReach {
			return 0
		}
		return oversampling * real(channelFilter[filterReach+offset])
	}
	for k := range taps {
		offset := oversampling * (k - interpolatorReach)
		taps[k] = complex(tapAt(offset), tapAt(offset-1))
	}
	return taps
}()

var interpolatorReach = (filterReach + 1) / oversampling

// build returns the frames that are on the band, at two samples a chip.
func (b *burst) build(band radio.Band, frames []Frame) []complex64 {
	b.chips = appendSilence(b.chips[:0], interpolatorReach)
	for _, f := range frames {
		if f.Band == band {
			b.add(f.Rate, f.Payload)
		}
	}
	return b.shape()
}

// add appends a frame's chips.
func (b *burst) add(rate Rate, payload []byte) {
	b.chips = appendSilence(b.chips, rampChips)
	for i := range training {
		b.addSymbol(&training[i])
	}
	b.data = header{rate, len(payload)}.pack(b.data)
	b.addCoded(headerRate, trainingSymbols, headerSymbols)
	b.data = terminate(appendChecksum(append(b.data[:0], payload...)))
	b.addCoded(rate, leadSymbols, rate.payloadSymbols(len(payload)))
	b.chips = appendSilence(b.chips, rampChips)
}

func (b *burst) addCoded(rate Rate, first, symbols int) {
	var c carriers
	e := encoder{data: b.data}
	for symbol := range symbols {
		c.fill(rate, &e)
		c.setPilots(first + symbol)
		b.addSymbol(&c)
	}
}

func (b *burst) addSymbol(c *carriers) {
	b.chips = extend(b.chips, symbolChips)
	symbol := b.chips[len(b.chips)-symbolChips:]
	c.synthesize(symbol[prefixChips:], b.fft)
	copy(symbol, symbol[bodyChips:])
}

// shape filters the chips to the channel and returns them at two samples a chip.
func (b *burst) shape() []complex64 {
	chips := len(b.chips) - interpolatorReach
	batches := (chips + kernelBatch - 1) / kernelBatch * kernelBatch
	b.chips = appendSilence(b.chips, interpolatorReach+kernelBatch)
	b.even, b.odd = extend(b.even[:0], batches), extend(b.odd[:0], batches)
	filterTwice(b.even, b.odd, b.chips, interpolator)
	b.samples = extend(b.samples[:0], oversampling*chips)
	for n := range chips {
		b.samples[2*n], b.samples[2*n+1] = b.even[n], b.odd[n]
	}
	// The filter rings for longer than the ramps last, so fade what is left of it.
	const fade = oversampling * rampChips * 3 / 4
	for n := range fade {
		gain := float32(1-math.Cos(math.Pi*float64(n)/fade)) / 2
		last := len(b.samples) - 1 - n
		b.samples[n], b.samples[last] = dsp.Scale(b.samples[n], gain), dsp.Scale(b.samples[last], gain)
	}
	return b.samples
}
