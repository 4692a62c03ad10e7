package sensing

import (
	"math"

	"github.com/tphakala/simd/f32"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

const (
	// clippedShare is the share of samples at full scale above which a window is never free.
	clippedShare = 1e-4
	// silentPower is Silence as a ratio.
	silentPower = 1e-20
)

// health says how far a window can be believed.
type health uint8

const (
	sound health = iota
	clipped
	dead
)

// meter turns samples into a power spectrum.
type meter struct {
	framing
	transform *dsp.Spectrum
	// stuckShare is the share of a window that may be stuck at one value. A gap that a driver has
	// filled lowers the energy, which must not hide a primary.
	stuckShare float64
}

func newMeter(f framing, snr radio.DB) meter {
	plan := dsp.NewOverlappedSpectrum
	if f.hop == f.size {
		plan = dsp.NewSpectrum
	}
	return meter{framing: f, transform: plan(f.size), stuckShare: min(snr.Ratio(), 1) / 16}
}

// measure writes the mean periodogram of the samples to spectrum.
func (m meter) measure(spectrum []float32, samples radio.Samples) health {
	clear(spectrum)
	return m.settle(spectrum, m.transform.Add(spectrum, samples), dsp.Inspect(samples), samples.Len())
}

// settle turns the sum of so many periodograms into their mean, and weighs the signs of trouble that
// so many samples showed.
func (m meter) settle(spectrum []float32, frames int, signs dsp.Health, samples int) health {
	if total := float64(f32.Sum(spectrum)); !(total > silentPower*float64(frames)) || math.IsInf(total, 0) {
		clear(spectrum)
		return dead
	}
	f32.Scale(spectrum, spectrum, 1/float32(frames))
	switch n := float64(samples); {
	case signs.Constant || float64(signs.Stuck) > n*m.stuckShare && signs.Clipped < signs.Stuck:
		return dead
	case float64(signs.Clipped) > n*clippedShare:
		return clipped
	}
	return sound
}
