//go:build system

package sense

import (
	"math"
	"math/bits"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/cogmac/cogmac/radio"
)

// randomChannels returns 4 to 12 equal channels that cover 20 to 98% of the band, together or scattered.
func randomChannels(rng *rand.Rand, rate radio.Hz) []radio.Band {
	bands := make([]radio.Band, 4+rng.IntN(9))
	width := radio.Hz(math.Round(float64(rate) * (0.2 + 0.78*rng.Float64()) / float64(len(bands))))
	spareBelow := make([]float64, len(bands))
	for i := range spareBelow {
		spareBelow[i] = rng.Float64()
	}
	slices.Sort(spareBelow)
	if rng.IntN(2) == 0 {
		spareBelow = slices.Repeat(spareBelow[len(bands)/2:][:1], len(bands))
	}
	spare := rate - width*radio.Hz(len(bands))
	for i := range bands {
		bands[i] = radio.Band{Center: spare*radio.Hz(spareBelow[i]) + width*(radio.Hz(i)+0.5) - rate/2, Width: width}
	}
	return bands
}

// plainSpectra holds periodograms of the labelled noise, by their size. They owe nothing to the detector.
type plainSpectra struct {
	labelled
	samples []complex64
	bySize  map[int][][]float64
}

func (p plainSpectra) of(size int) [][]float64 {
	if _, ok := p.bySize[size]; ok {
		return p.bySize[size]
	}
	fft, frame := fourier.NewCmplxFFT(size), make([]complex128, size)
	for _, noise := range p.Noise {
		for at := int(noise[0]); at+size <= int(noise[1]); at += size {
			for i := range frame {
				frame[i] = complex128(p.samples[at+i])
			}
			power := make([]float64, size)
			for i, v := range fft.Coefficients(frame, frame) {
				power[(i+size/2)%size] = real(v * cmplx.Conj(v))
			}
			power[size/2] = 0 // the DC spike
			p.bySize[size] = append(p.bySize[size], power)
		}
	}
	return p.bySize[size]
}

// swing returns the standard deviation of a channel's energy in the labelled noise, beyond what
// Gaussian noise and steady lines give, and relative to the floor under those lines.
func (p plainSpectra) swing(band radio.Band) float64 {
	const leastBins = 32
	size := 1 << bits.Len(uint(leastBins*p.Rate/band.Width))
	bin := func(at radio.Hz) int { return int(float64(at/p.Rate+0.5) * float64(size)) }
	low, high, spectra := bin(band.Low()), bin(band.High()), p.of(size)
	if len(spectra) < 2 {
		return 0
	}
	energies, means := make([]float64, len(spectra)), make([]float64, high-low)
	for i, power := range spectra {
		energies[i] = floats.Sum(power[low:high])
		floats.AddScaled(means, 1/float64(len(spectra)), power[low:high])
	}
	slices.Sort(means)
	noise, bins := means[len(means)/2], float64(len(means))
	steady := 2*noise*floats.Sum(means) - bins*noise*noise // a line beats with the noise in its bin
	return math.Sqrt(max(0, stat.Variance(energies, nil)-steady)) / (bins * noise)
}

// Some labelled noise holds pulses as strong as a primary, which a narrow channel must call busy. So
// the limits hold over a file's layouts together, and more tightly on its steady channels, which hold
// no such pulses. The log counts the single layouts that are over the target.
func TestSystemFalseAlarmsInRandomLayouts(t *testing.T) {
	const target, steadyTarget, fewestAlarms = 0.06, 0.03, 3
	// A primary at the design SNR that is on for half of the time swings the energy by this much.
	pulsed := DefaultConfig().SNR.Ratio() / 2
	layouts := 10
	if os.Getenv("COGMAC_LONG") != "" {
		layouts = 150
	}
	for _, l := range loadLabels(t) {
		if len(l.Noise) == 0 {
			continue
		}
		rng, spectra := rand.New(rand.NewPCG(1, 2)), plainSpectra{l, l.samples(t), map[int][][]float64{}}
		var file, fileSteady, over, overSteady count
		var worst float64
		for range layouts {
			options := l.options(t, layout{channels: 1, share: 1}, false)
			options.Channels = randomChannels(rng, l.Rate)
			options.Window = options.Channels[0].Width.Duration([]int64{0, 0, 128, 256, 512}[rng.IntN(5)])
			var all, steady count
			for i, alarms := range l.alarms(try(t, options, nil).rows(t), len(options.Channels)) {
				if all.add(alarms); spectra.swing(options.Channels[i]) < pulsed {
					steady.add(alarms)
				}
			}
			if all.verdicts == 0 {
				continue
			}
			file.add(all)
			fileSteady.add(steady)
			over.verdicts++
			overSteady.verdicts++
			if all.share() > target && all.events >= fewestAlarms {
				over.events++
				worst = max(worst, all.share())
			}
			if steady.share() > target && steady.events >= fewestAlarms {
				overSteady.events++
				t.Logf("%s, %v in windows of %v: %v on steady channels", l.name, options.Channels, options.Window, steady)
			}
		}
		t.Logf("%s: false alarms %v, on steady channels %v; layouts over the target %v (worst %.0f%%), on steady channels %v",
			l.name, file, fileSteady, over, 100*worst, overSteady)
		if file.share() > target || fileSteady.share() > steadyTarget {
			t.Fail()
		}
	}
}
