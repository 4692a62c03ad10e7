package dsp_test

import (
	"math"
	"testing"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

func TestMisusePanicsBeforeAKernelRuns(t *testing.T) {
	// The short slices have spare capacity, which must not be taken for room.
	x, samples := make([]complex64, 64), radio.MakeSamples(radio.CS8, 64)
	for name, misuse := range map[string]func(){
		"FFT size":           func() { dsp.NewFFT(48) },
		"FFT output":         func() { dsp.NewFFT(64).Forward(x[:63], x) },
		"FFT input":          func() { dsp.NewFFT(64).Inverse(x, x[:63]) },
		"spectrum size":      func() { dsp.NewSpectrum(8) },
		"spectrum bins":      func() { dsp.NewSpectrum(64).Add(make([]float32, 63), samples) },
		"spectrum format":    func() { dsp.NewSpectrum(64).Add(make([]float32, 64), radio.Samples{Bytes: samples.Bytes}) },
		"decode output":      func() { dsp.Decode(x[:63], samples) },
		"encode output":      func() { dsp.Encode(samples.Slice(0, 63), x) },
		"mixer rate":         func() { dsp.NewMixer(1, 0) },
		"mixer output":       func() { dsp.NewMixer(1, 7).Mix(x[:63], x) },
		"resampler ratio":    func() { dsp.NewResampler(5000, 1) },
		"resampler NaN rate": func() { dsp.NewResampler(1, radio.Hz(math.NaN())) },
		"resampler edges":    func() { dsp.NewBandResampler(10, 5, 2, 2) },
		"filter edges":       func() { dsp.LowPass(3, 2, 10, 60) },
		"tier":               func() { dsp.Use("MMX") },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			misuse()
		})
	}
}
