package hwsim

import (
	"math"
	"math/bits"
	"slices"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// meter finds the channels that a transmission occupies from its samples, so that the score does
// not rest on what a node says of itself.
type meter struct {
	channels  []Channel
	rate      radio.Hz
	converted radio.Samples
	spectrum  *dsp.Spectrum
	power     []float32
}

// piece is a run of an emission's samples that occupies one channel.
type piece struct {
	channel     int
	first, last int
}

const (
	binsPerChannel = 12
	framesPerStep  = 16
	// A channel is occupied if its middle holds this much of the strongest bin's density (-20 dB).
	// That is far above the leakage from a neighbour and far below a channel in use.
	occupiedDensity = 0.01
	silentPower     = 1e-9
)

func newMeter(front FrontEnd, channels []Channel) *meter {
	narrowest := front.SampleRate
	for _, channel := range channels {
		narrowest = min(narrowest, channel.Band.Width)
	}
	wanted := min(uint(binsPerChannel*front.SampleRate/narrowest), dsp.MaxSpectrumSize)
	size := max(1<<bits.Len(wanted-1), dsp.MinSpectrumSize)
	return &meter{
		channels: channels, rate: front.SampleRate, converted: radio.Samples{Format: front.Format},
		spectrum: dsp.NewSpectrum(size), power: make([]float32, size),
	}
}

// buffer returns room for n samples in the converter's format.
func (m *meter) buffer(n int) radio.Samples {
	size := n * m.converted.Format.Size()
	m.converted.Bytes = slices.Grow(m.converted.Bytes[:0], size)[:size]
	return m.converted
}

// measure takes the same samples in two forms. A run shorter than one frame is not scored.
func (m *meter) measure(converted radio.Samples, samples []complex64, center radio.Hz) []piece {
	var pieces []piece
	open := map[int]int{} // the latest piece of each channel
	step := framesPerStep * m.spectrum.Len()
	first, end := trimSilence(samples)
	for first < end {
		last := first + step
		if last+step/2 > end {
			last = end
		}
		clear(m.power)
		m.spectrum.Add(m.power, converted.Slice(first, last))
		peak := slices.Max(m.power)
		for i, channel := range m.channels {
			if peak < silentPower || m.density(channel.Band.RelativeTo(center)) < occupiedDensity*peak {
				continue
			}
			if p, ok := open[i]; ok && pieces[p].last == first {
				pieces[p].last = last
			} else {
				open[i] = len(pieces)
				pieces = append(pieces, piece{channel: i, first: first, last: last})
			}
		}
		first = last
	}
	return pieces
}

// density returns the mean power of the bins in the middle half of a band.
func (m *meter) density(band radio.Band) float32 {
	n := float64(len(m.power))
	bin := func(f radio.Hz) int { return int(min(max(math.Round(float64(f/m.rate)*n+n/2), 0), n)) }
	bins := m.power[bin(band.Center-band.Width/4):bin(band.Center+band.Width/4)]
	var sum float32
	for _, p := range bins {
		sum += p
	}
	return sum / float32(max(len(bins), 1))
}

// trimSilence returns the first and one past the last sample that is not zero.
func trimSilence(samples []complex64) (first, last int) {
	first = max(slices.IndexFunc(samples, func(s complex64) bool { return s != 0 }), 0)
	for last = len(samples); last > first && samples[last-1] == 0; {
		last--
	}
	return first, last
}
