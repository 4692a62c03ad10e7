package phy

import (
	"cmp"
	"fmt"
	"iter"
	"math"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// groupDivision is how many times narrower than a sample rate a group of channels is.
const groupDivision = 8

func byFrequency(a, b radio.Band) int {
	return cmp.Or(cmp.Compare(a.Center, b.Center), cmp.Compare(a.Width, b.Width))
}

// groups splits bands, in order of frequency, into runs, and gives the band that covers each.
//
// A run of several is moved to or from its own lower rate as one, and split again there. Moving
// each channel alone would cost the product of the channels and the radio's rate.
func groups(sampleRate radio.Hz, bands []radio.Band) iter.Seq2[radio.Band, []radio.Band] {
	return func(yield func(radio.Band, []radio.Band) bool) {
		for len(bands) > 0 {
			cover, n := nextGroup(sampleRate, bands)
			if !yield(cover, bands[:n]) {
				return
			}
			bands = bands[n:]
		}
	}
}

func nextGroup(sampleRate radio.Hz, bands []radio.Band) (cover radio.Band, n int) {
	cover, n = bands[0], 1
	low, high := cover.Low(), cover.High()
	for _, next := range bands[1:] {
		low, high = min(low, next.Low()), max(high, next.High())
		if high-low > sampleRate/groupDivision {
			break
		}
		cover, n = radio.Band{Center: (low + high) / 2, Width: sampleRate / groupDivision}, n+1
	}
	return cover, n
}

// newResampler converts between two rates, for a signal of the given width at the centre. Where
// the rates leave room, the passband allows for frequency error.
func newResampler(from, to, width radio.Hz) *dsp.Resampler {
	const (
		withError  = 0.57 // of the width: the carriers reach 0.44, and the frequency may be out
		widestPass = 0.45 // of the lower rate, which leaves the filter a transition
	)
	pass := min(withError*width, widestPass*min(from, to))
	return dsp.NewBandResampler(from, to, pass, min(from, to)-pass)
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
