package phy

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tphakala/simd/f32"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// Power is the mean power, relative to full scale, of each channel that a Modulator sends on,
// whatever its width. Beyond five channels at once they share the power of five.
const Power radio.DB = -17

const (
	fullPowerChannels = 5
	// maxPeak is the largest I or Q that an 8-bit converter does not clip.
	maxPeak = 126.0 / 128
)

// Modulator turns frames into samples. It is not safe for concurrent use.
type Modulator struct {
	sampleRate radio.Hz
	resamplers map[conversion]*dsp.Resampler
	burst      burst
	bands      []radio.Band
	groups     [][]complex64 // a buffer for each depth
	piece      [2048]complex64
}

type conversion struct{ from, to radio.Hz }

// NewModulator returns a Modulator for a radio with the given sample rate.
func NewModulator(sampleRate radio.Hz) *Modulator {
	return &Modulator{
		sampleRate: sampleRate,
		resamplers: make(map[conversion]*dsp.Resampler),
		burst:      burst{fft: dsp.NewFFT(bodyChips)},
	}
}

// Modulate appends one signal that holds all the frames. Frames on different bands start at once,
// and frames on the same band follow each other in order. The signal lasts as long as the greatest
// sum of Airtimes on one band, to the nearest sample, and never clips: if it would, all of it is
// scaled down. That costs up to a decibel with five channels or more, and seldom happens with fewer.
//
// It fails, and leaves dst as it was, if a frame is invalid or two different bands overlap.
func (m *Modulator) Modulate(dst []complex64, frames []Frame) ([]complex64, error) {
	if err := m.findBands(frames); err != nil {
		return dst, err
	}
	start := len(dst)
	dst = m.combine(dst, m.sampleRate, 0, m.bands, frames, 0)
	signal := dsp.Floats(dst[start:])
	if peak := f32.MaxAbs(signal); peak > maxPeak {
		f32.Scale(signal, signal, maxPeak/peak)
	}
	return dst, nil
}

// findBands checks the frames and lists their bands in order of frequency.
func (m *Modulator) findBands(frames []Frame) error {
	m.bands = m.bands[:0]
	for _, f := range frames {
		if f.Rate >= Rates {
			return fmt.Errorf("phy: there is no rate %d: rates run from 0 to %d", f.Rate, Rates-1)
		}
		if len(f.Payload) > MaxPayload {
			return fmt.Errorf("phy: a payload of %d bytes is above the limit of %d", len(f.Payload), MaxPayload)
		}
		if err := checkBand(m.sampleRate, f.Band); err != nil {
			return err
		}
		if !slices.Contains(m.bands, f.Band) {
			m.bands = append(m.bands, f.Band)
		}
	}
	slices.SortFunc(m.bands, byFrequency)
	for i := 1; i < len(m.bands); i++ {
		if m.bands[i].Overlaps(m.bands[i-1]) {
			return fmt.Errorf("phy: channels %v and %v overlap", m.bands[i-1], m.bands[i])
		}
	}
	return nil
}

// length returns how many samples at the given rate hold the frames of the longest of the bands.
func length(rate radio.Hz, bands []radio.Band, frames []Frame) (samples int) {
	for _, band := range bands {
		var airtime time.Duration
		for _, f := range frames {
			if f.Band == band {
				airtime += Airtime(band.Width, f.Rate, len(f.Payload))
			}
		}
		samples = max(samples, int(rate.Samples(airtime)))
	}
	return samples
}

// combine appends a signal, with the given rate and centre, that holds the frames of the bands.
// depth counts the groups that they lie within.
func (m *Modulator) combine(dst []complex64, rate, center radio.Hz, bands []radio.Band, frames []Frame, depth int) []complex64 {
	start := len(dst)
	dst = appendSilence(dst, length(rate, bands, frames))
	for cover, run := range groups(rate, bands) {
		part := dst[start:][:length(rate, run, frames)]
		if len(run) == 1 {
			m.place(part, rate, cover.RelativeTo(center), m.burst.build(cover, frames), m.gain(cover))
			continue
		}
		if depth == len(m.groups) {
			m.groups = append(m.groups, nil)
		}
		group := m.combine(m.groups[depth][:0], oversampling*cover.Width, cover.Center, run, frames, depth+1)
		m.groups[depth] = group
		m.place(part, rate, cover.RelativeTo(center), group, 1)
	}
	return dst
}

// gain sets a band's power and phase. Every channel opens with the same chirps, and Newman's
// phases keep them from peaking together.
func (m *Modulator) gain(band radio.Band) complex64 {
	i, count := float64(slices.Index(m.bands, band)), float64(len(m.bands))
	amplitude := math.Sqrt(Power.Ratio() * min(1, fullPowerChannels/count))
	return dsp.Scale(phasor(math.Pi*i*i/count), float32(amplitude))
}

// place adds a signal of two samples a chip to dst, which has the given rate, in the given band.
func (m *Modulator) place(dst []complex64, rate radio.Hz, band radio.Band, signal []complex64, gain complex64) {
	c := conversion{from: oversampling * band.Width, to: rate}
	if m.resamplers[c] == nil {
		m.resamplers[c] = newResampler(c.from, c.to, band.Width)
	}
	resampler := m.resamplers[c]
	var mixer dsp.Mixer
	mixer.Tune(band.Center, rate)
	for at := 0; at < len(dst); at += len(m.piece) {
		piece := m.piece[:min(len(m.piece), len(dst)-at)]
		resampler.At(piece, signal, float64(at)*float64(c.from/c.to))
		mixer.MixAdd(dst[at:], piece, gain)
	}
}
