package phy

import (
	"math"

	"github.com/tphakala/simd/f32"
)

const (
	// noiseRise is the factor that the test is tuned to. In time it notices one of 1.65, which is
	// well beyond the error of the preamble's estimate.
	noiseRise = 3.0
	// disturbanceEvidence is the log-likelihood ratio at which the noise is taken to have risen.
	disturbanceEvidence = 14
)

// harmlessNoise, beside the signal, is too little to hurt any rate. It allows for the ringing of
// the filters, which is far stronger in some symbols than in others.
const harmlessNoise = 2e-3

// disturbance watches a payload for noise above that of its preamble, by Page's cumulative sum
// test.
//
// The errors of decisions never exceed the noise, so a rate that is too high does not set it off.
// They saturate in a dense constellation, where the pilots still tell.
type disturbance struct {
	pilots, data float64
	found        bool
}

func (d *disturbance) note(errors *levels, noise float64) {
	evidence := func(errors []float32) float64 {
		return float64(f32.Sum(errors))/noise*(1-1/noiseRise) - float64(len(errors))*math.Log(noiseRise)
	}
	d.pilots = max(0, d.pilots+evidence(errors[dataCarriers:]))
	d.data = max(0, d.data+evidence(errors[:dataCarriers]))
	d.found = d.found || max(d.pilots, d.data) > disturbanceEvidence
}
