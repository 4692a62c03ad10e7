package phy

import (
	"math"

	"github.com/tphakala/simd/f32"
)

// disturbanceEvidence is the log-likelihood ratio at which the noise is taken to have risen.
const disturbanceEvidence = 14

// harmlessNoise, beside the signal, is too little to hurt any rate. The modem's own errors, which
// are less steady than noise, lie below it.
const harmlessNoise = 1e-3

// disturbance watches a payload for noise above that of its preamble, by Page's cumulative sum
// test for a doubling.
//
// The errors of decisions never exceed the noise, so a rate that is too high does not set it off.
// They saturate in a dense constellation, where the pilots still tell.
type disturbance struct {
	pilots, data float64
	found        bool
}

func (d *disturbance) note(errors *levels, noise float64) {
	evidence := func(errors []float32) float64 {
		return float64(f32.Sum(errors))/(2*noise) - float64(len(errors))*math.Ln2
	}
	d.pilots = max(0, d.pilots+evidence(errors[dataCarriers:]))
	d.data = max(0, d.data+evidence(errors[:dataCarriers]))
	d.found = d.found || max(d.pilots, d.data) > disturbanceEvidence
}
