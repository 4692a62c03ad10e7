package dsp_test

import (
	"fmt"
	"slices"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// A carrier 250 kHz above the tuning, in noise, as a HackRF would deliver it.
func Example() {
	const rate, samples, bins = 8 * radio.MHz, 8192, 256
	air := make([]complex64, samples)
	dsp.NewNoise(1).Fill(air, 0.001)
	dsp.NewMixer(250*radio.KHz, rate).MixAdd(air, slices.Repeat([]complex64{1}, samples), 0.1)
	capture := radio.MakeSamples(radio.CS8, samples)
	dsp.Encode(capture, air)

	power := make([]float32, bins)
	frames := dsp.NewSpectrum(bins).Add(power, capture)
	peak := slices.Index(power, slices.Max(power))
	level := radio.Decibels(float64(power[peak-1]+power[peak]+power[peak+1]) / float64(frames))
	fmt.Printf("%.0f dBFS at %v\n", level, radio.Hz(peak-bins/2)*rate/bins)
	// Output: -20 dBFS at 250kHz
}
