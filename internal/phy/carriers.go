package phy

import (
	"math"
	"slices"

	"github.com/cogmac/cogmac/internal/dsp"
)

const (
	edgeCarrier  = 28
	usedCarriers = 2 * edgeCarrier
)

// carriers holds one value for each carrier in use: the data carriers from the lowest up, then the
// pilots.
type carriers [usedCarriers]complex64

// levels holds a real number for each carrier, in the same order.
type levels [usedCarriers]float32

var pilotNumbers = [usedCarriers - dataCarriers]int{-21, -7, 7, 21}

// carrierNumber gives each carrier's frequency, in 64ths of the width from the channel's centre.
// The centre is left empty for a transmitter's carrier leak.
var carrierNumber = func() (numbers [usedCarriers]int) {
	data := numbers[:0]
	for k := -edgeCarrier; k <= edgeCarrier; k++ {
		if k != 0 && !slices.Contains(pilotNumbers[:], k) {
			data = append(data, k)
		}
	}
	copy(numbers[dataCarriers:], pilotNumbers[:])
	return numbers
}()

// training is a rising chirp and a falling one. A frequency error moves them in opposite directions
// in time but hardly weakens them, so one matched filter finds a frame at any offset.
var training = func() (symbols [trainingSymbols]carriers) {
	for i, k := range carrierNumber {
		angle := math.Pi * float64(k*k+k*bodyChips) / bodyChips
		symbols[0][i], symbols[1][i] = phasor(-angle), phasor(angle)
	}
	return symbols
}()

// setPilots fills in the pilots of the given symbol, counted from the first of the frame.
func (c *carriers) setPilots(symbol int) {
	for i := range pilotNumbers {
		c[dataCarriers+i] = complex(sign(bitAt(whitening[:], symbol*len(pilotNumbers)+i)), 0)
	}
}

// synthesize writes the body of a symbol. Carriers of unit power give chips of unit power.
func (c *carriers) synthesize(body []complex64, fft *dsp.FFT) {
	clear(body)
	gain := float32(1 / math.Sqrt(usedCarriers))
	for i, k := range carrierNumber {
		body[k&(bodyChips-1)] = dsp.Scale(c[i], gain)
	}
	fft.Inverse(body, body)
}

// analyze reads the carriers from the body of a symbol, which it overwrites.
func (c *carriers) analyze(body []complex64, fft *dsp.FFT) {
	fft.Forward(body, body)
	for i, k := range carrierNumber {
		c[i] = body[k&(bodyChips-1)]
	}
}

// carrierRadians is how far a delay of one chip turns carrier -1.
const carrierRadians = 2 * math.Pi / bodyChips

// undo takes out a common phase, in radians, and a delay, in chips.
func (c *carriers) undo(phase, delay float64) {
	var turns [bodyChips]complex64 // from the lowest carrier up
	turns[0] = phasor(-phase - edgeCarrier*carrierRadians*delay)
	// Doubling the known part leaves no long chain of products to wait for.
	step := phasor(carrierRadians * delay)
	for known := 1; known < bodyChips; known *= 2 {
		for k := known; k < min(2*known, usedCarriers+1); k++ {
			turns[k] = dsp.Mul(turns[k-known], step)
		}
		step = dsp.Mul(step, step)
	}
	for i, k := range &carrierNumber {
		c[i] = dsp.Mul(c[i], turns[(k+edgeCarrier)&(bodyChips-1)])
	}
}

// nudge is undo for a phase and a delay that turn no carrier by much more than half a radian.
func (c *carriers) nudge(phase, delay float64) {
	common, slope := float32(-phase), float32(carrierRadians*delay)
	for i, k := range &carrierNumber {
		angle := common + slope*float32(k)
		c[i] = dsp.Mul(c[i], complex(1-angle*angle/2, angle))
	}
}

func (c *carriers) sum() (total complex64) {
	for _, v := range c {
		total += v
	}
	return total
}

// centroid returns the mean number of the carriers, each weighed by its share of their sum.
func (c *carriers) centroid() float64 {
	var moment complex64
	for i, k := range carrierNumber {
		moment += dsp.Scale(c[i], float32(k))
	}
	if centroid := real(complex128(moment) / complex128(c.sum())); math.Abs(centroid) < edgeCarrier {
		return centroid
	}
	return 0
}
