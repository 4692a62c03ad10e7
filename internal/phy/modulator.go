package phy

import (
	"cmp"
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
	resamplers map[radio.Hz]*dsp.Resampler // by channel width
	burst      burst
	bands      []radio.Band
	piece      [2048]complex64
}

// NewModulator returns a Modulator for a radio with the given sample rate.
func NewModulator(sampleRate radio.Hz) *Modulator {
	return &Modulator{
		sampleRate: sampleRate,
		resamplers: make(map[radio.Hz]*dsp.Resampler),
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
	start, count := len(dst), float64(len(m.bands))
	amplitude := float32(math.Sqrt(Power.Ratio() * min(1, fullPowerChannels/count)))
	for i, band := range m.bands {
		length := int(m.sampleRate.Samples(m.build(band, frames)))
		dst = appendSilence(dst, max(0, start+length-len(dst)))
		// Every channel opens with the same chirps. Newman's phases keep them from peaking together.
		m.place(dst[start:][:length], band, scaled(phasor(math.Pi*float64(i*i)/count), amplitude))
	}
	signal := floats(dst[start:])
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
	slices.SortFunc(m.bands, func(a, b radio.Band) int { return cmp.Compare(a.Center, b.Center) })
	for i := 1; i < len(m.bands); i++ {
		if m.bands[i].Overlaps(m.bands[i-1]) {
			return fmt.Errorf("phy: channels %v and %v overlap", m.bands[i-1], m.bands[i])
		}
	}
	return nil
}

// build puts the frames of one band in the burst, and returns their airtime.
func (m *Modulator) build(band radio.Band, frames []Frame) (airtime time.Duration) {
	m.burst.reset()
	for _, f := range frames {
		if f.Band == band {
			m.burst.add(f.Rate, f.Payload)
			airtime += Airtime(band.Width, f.Rate, len(f.Payload))
		}
	}
	return airtime
}

// place adds the burst to dst at the band's frequency and the radio's rate.
func (m *Modulator) place(dst []complex64, band radio.Band, gain complex64) {
	channelRate := oversampling * band.Width
	resampler := m.resamplers[band.Width]
	if resampler == nil {
		pass, stop := resamplerEdges(m.sampleRate, band.Width)
		resampler = dsp.NewBandResampler(channelRate, m.sampleRate, pass, stop)
		m.resamplers[band.Width] = resampler
	}
	var mixer dsp.Mixer
	mixer.Tune(band.Center, m.sampleRate)
	samples := m.burst.shape()
	for at := 0; at < len(dst); at += len(m.piece) {
		piece := m.piece[:min(len(m.piece), len(dst)-at)]
		resampler.At(piece, samples, float64(at)*float64(channelRate/m.sampleRate))
		mixer.MixAdd(dst[at:], piece, gain)
	}
}
