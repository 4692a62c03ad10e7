package sensing_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/cogmac/cogmac/hwsim"
	"github.com/cogmac/cogmac/radio"
	"github.com/cogmac/cogmac/sensing"
)

// tiltedScene has a floor that is not flat, so that each channel must find its own.
func tiltedScene(t *testing.T) *scene {
	s := newScene(t, sensing.Config{})
	s.echo = 0.1i
	return s
}

// learnAround teaches the floor from the scene's windows, with one other in their midst.
func (s *scene) learnAround(odd []complex64) {
	n := 8 * len(odd)
	s.detector.Learn(encode(radio.CS16, slices.Concat(s.signal(n), odd, s.signal(n))))
}

// dipped returns a window that is lower by the given level in one band.
func (s *scene) dipped(band radio.Band, depth radio.DB) []complex64 {
	window := s.signal(s.detector.WindowSamples())
	fft, bins := fourier.NewCmplxFFT(len(window)), make([]complex128, len(window))
	for i, v := range window {
		bins[i] = complex128(v) / complex(float64(len(window)), 0)
	}
	for i := range fft.Coefficients(bins, bins) {
		if at := sceneCenter + radio.Hz(fft.Freq(i))*sceneRate; at >= band.Low() && at < band.High() {
			bins[i] /= complex(math.Sqrt(depth.Ratio()), 0)
		}
	}
	for i, v := range fft.Sequence(bins, bins) {
		window[i] = complex64(v)
	}
	return window
}

func TestOneLowWindowIsNotTheFloor(t *testing.T) {
	for _, band := range sceneChannels {
		s := tiltedScene(t)
		s.learnAround(s.dipped(band, 0.7)) // about four standard deviations
		s.expect("noise alone", 50)
	}
}

func TestOnePauseOfAFaintPrimaryIsTheFloor(t *testing.T) {
	for band, busy := range map[radio.Band][]int{sceneChannels[1]: {1}, {Center: sceneCenter, Width: sceneRate}: {0, 1, 2, 3}} {
		s := tiltedScene(t)
		pause := s.signal(s.detector.WindowSamples())
		s.start(band, hwsim.Noise, usual.SNR+1)
		s.learnAround(pause)
		s.expect("a primary near the design SNR", 50, busy...)
	}
}
