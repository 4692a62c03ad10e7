package phy

import (
	"math"

	"github.com/tphakala/simd/c64"

	"github.com/cogmac/cogmac/internal/dsp"
)

const (
	// maxTerms follows echoes as far from the strongest path as the prefix is long.
	maxTerms = 30
	// termPrice is how many times the noise a term must explain to be kept.
	termPrice = 2.5
	// maxEvidence is how many symbols' worth the estimate remembers, so that it follows a fade.
	maxEvidence = 24
)

// polynomials are orthonormal over the carriers, in rising degree.
var polynomials = func() (basis [maxTerms]carriers) {
	for degree := range basis {
		p := &basis[degree]
		for i, k := range carrierNumber {
			p[i] = 1
			if degree > 0 {
				p[i] = dsp.Scale(basis[degree-1][i], float32(k))
			}
		}
		for lower := range degree {
			p.addScaled(&basis[lower], -c64.DotProduct(p[:], basis[lower][:]))
		}
		c64.Scale(p[:], p[:], complex(float32(1/math.Sqrt(p.energy())), 0))
	}
	return basis
}()

func (c *carriers) addScaled(other *carriers, gain complex64) {
	for i, v := range other {
		c[i] += dsp.Mul(v, gain)
	}
}

func (c *carriers) energy() float64 { return float64(real(c64.DotProductConj(c[:], c[:]))) }

// response estimates the channel's gain on each carrier.
type response struct {
	gain  carriers
	terms int
	// sum over evidence is each carrier's own estimate, with the noise of that many symbols.
	sum      carriers
	evidence levels
}

// fit smooths the carriers' own estimates with the polynomial of the degree that the noise
// justifies. A flat channel takes one term, and so almost none of the noise.
func (r *response) fit(noise float64) {
	raw := &r.gain
	var spread float32
	for i, evidence := range r.evidence {
		raw[i] = dsp.Scale(r.sum[i], 1/evidence)
		spread += 1 / evidence
		if evidence > maxEvidence {
			r.sum[i], r.evidence[i] = dsp.Scale(raw[i], maxEvidence), maxEvidence
		}
	}
	price := termPrice * noise * float64(spread) / usedCarriers
	var coefficients [maxTerms]complex64
	var profit float64
	r.terms = 1
	for degree := range coefficients {
		coefficients[degree] = c64.DotProduct(raw[:], polynomials[degree][:])
		if profit += float64(power(coefficients[degree])) - price; degree == 0 || profit > 0 {
			r.terms, profit = degree+1, 0
		}
	}
	r.gain = carriers{}
	for degree, c := range coefficients[:r.terms] {
		r.gain.addScaled(&polynomials[degree], c)
	}
}

// strongestPath returns the delay, within a chip or so of zero, at which a response is flattest.
func strongestPath(gain carriers) (delay float64) {
	for range 2 {
		// One step of Newton's method on the size of the sum over the carriers.
		total := conj(gain.sum())
		var slope, curvature float64
		for i, k := range carrierNumber {
			v := complex128(gain[i]) * complex128(total)
			slope += imag(v) * float64(k)
			curvature += real(v) * float64(k*k)
		}
		if !(curvature > 0) {
			break
		}
		step := min(max(-slope/curvature/carrierRadians, -0.5), 0.5)
		gain.undo(0, step)
		delay += step
	}
	return delay
}
