package phy

import (
	"math"

	"github.com/tphakala/simd/c64"

	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/radio"
)

// What the trackers expect of two radios' oscillators, as variances for each symbol.
const (
	phaseJitter  = 1e-4 // radians squared
	phaseWander  = 1e-7
	clockSkew    = (60e-6 * symbolChips) * (60e-6 * symbolChips) // chips squared
	timingJitter = 1e-6
	timingWander = 1e-11
)

const (
	// maxSurprise is the largest error of timing that is believed, in standard deviations.
	maxSurprise = 4
	// minNoise, beside the signal, keeps every ratio finite when there is no noise at all.
	minNoise = 1e-6
	// faintestSignal is the least energy whose ratios stay within float32.
	faintestSignal = 1e-24
	// A carrier counts for less once its errors, averaged with errorMemory, are noisyCarrier times
	// those of the rest. That is what a spur or a neighbour's skirt does.
	errorMemory  = 1.0 / 16
	noisyCarrier = 1.5
)

// equaliser follows the channel through a frame, from pilots and from its own decisions, and
// turns received carriers into soft bits.
type equaliser struct {
	phase  tracker // in radians
	timing tracker // in chips
	response
	noise  float64 // power on one carrier
	errors levels  // recent power of each carrier's errors

	// These follow from the rest, for one rate.
	rate   Rate
	toGrid carriers
	weight levels // of a carrier's soft bits
	trust  levels // in a carrier's decisions, from 0 to 1

	// The symbol in hand, and the power of the error on each of its carriers.
	received, sent carriers
	misses         levels

	scratch  carriers
	demapper demapper
}

// begin takes the channel's gains as the two training symbols show them, at the given timing. It
// reports false if there is no signal to follow.
func (e *equaliser) begin(seen *[trainingSymbols]carriers, timing float64) bool {
	*e = equaliser{}
	difference := &e.scratch
	c64.Sub(difference[:], seen[0][:], seen[1][:])
	c64.Add(e.sum[:], seen[0][:], seen[1][:])
	delay := strongestPath(e.sum)
	e.sum.undo(0, delay)
	signal := e.sum.energy() / (trainingSymbols * trainingSymbols)
	if !(signal > faintestSignal) {
		return false
	}
	e.noise = max(difference.energy()/2/(usedCarriers-1), minNoise*signal/usedCarriers)
	for i := range e.evidence {
		e.evidence[i], e.errors[i] = trainingSymbols, float32(e.noise)
	}
	e.phase = newTracker(0, e.noise/signal, phaseJitter, phaseWander)
	e.timing = newTracker(timing+delay, clockSkew, timingJitter, timingWander)
	e.refit(headerRate)
	return true
}

// refit brings the estimate of the channel up to date, for symbols of the given rate.
func (e *equaliser) refit(rate Rate) {
	e.rate = rate
	e.fit(e.noise)
	var usualError float32
	for _, v := range e.errors {
		usualError += v / usedCarriers
	}
	step, noise := rate.gridStep(), float32(e.noise)
	meanGain := float32(e.gain.energy()/usedCarriers) + minNoise*noise
	for i, g := range e.gain {
		gain := power(g) + minNoise*meanGain
		excess := max(1, e.errors[i]/(noisyCarrier*usualError+minNoise*noise))
		e.toGrid[i] = dsp.Scale(conj(g), 1/(gain*step))
		e.weight[i] = gain / (meanGain * excess * excess)
		e.trust[i] = 1 / excess
		if i < dataCarriers {
			e.trust[i] *= decisionSlope(rate, 2*gain*step*step/noise)
		}
	}
}

// decisionSlope returns the share of a small shift that still shows in the errors of decisions,
// given the square of the distance to a boundary in standard deviations.
func decisionSlope(rate Rate, margin float32) float32 {
	const neverWrong = 4 * 4
	if margin > neverWrong {
		return 1
	}
	m, n := float64(max(margin, 1)), float64(rate.axisLevels())
	return min(margin, 1) * float32(1-4*(n-1)/n*math.Sqrt(m/(2*math.Pi))*math.Exp(-m/2))
}

// step moves on to the next symbol.
func (e *equaliser) step() {
	e.phase.step()
	e.timing.step()
}

// grid returns the received carriers on the scale of the constellation's integer grid.
func (e *equaliser) grid() *carriers {
	c64.Mul(e.scratch[:], e.received[:], e.toGrid[:])
	return &e.scratch
}

// guess sets the data carriers of sent to those that most likely gave received.
func (e *equaliser) guess() { e.sent.decide(e.rate, e.grid()) }

// trustFully prepares for symbols that are known.
func (e *equaliser) trustFully() {
	for i := range e.trust {
		e.trust[i] = 1
	}
}

// follow learns from the symbol in hand, corrects its phase and timing, and sets misses.
func (e *equaliser) follow() {
	expected, miss := &e.scratch, &e.scratch
	c64.Mul(expected[:], e.gain[:], e.sent[:])
	e.received.nudge(e.track(expected))
	c64.Sub(miss[:], e.received[:], expected[:])
	c64.AbsSq(e.misses[:], miss[:])
	c64.MulConj(miss[:], miss[:], e.sent[:])
	for i, trust := range &e.trust {
		evidence := trust * trust * power(e.sent[i])
		e.sum[i] += dsp.Scale(miss[i], trust) + dsp.Scale(e.gain[i], evidence)
		e.evidence[i] += evidence
		e.errors[i] += (e.misses[i] - e.errors[i]) * errorMemory
	}
}

// track measures the errors of phase and timing, and returns the corrections that it made.
func (e *equaliser) track(expected *carriers) (phase, delay float64) {
	var turn, tilt, strength, leverage float32
	for i, k := range &carrierNumber {
		trust, want, got, arm := e.trust[i], expected[i], e.received[i], float32(k)
		across := trust * (imag(got)*real(want) - real(got)*imag(want))
		along := trust * trust * power(want)
		turn, tilt = turn+across, tilt+across*arm
		strength, leverage = strength+along, leverage+along*arm*arm
	}
	phaseScale := float64(strength) + minNoise*e.noise
	timingScale := float64(leverage)*carrierRadians*carrierRadians + minNoise*e.noise
	phase = e.phase.correct(min(max(float64(turn)/phaseScale, -1), 1), e.noise/2/phaseScale)
	late, variance := -float64(tilt)*carrierRadians/timingScale, e.noise/2/timingScale
	// A primary must not drag the timing away, since it also says when a damaged frame ends.
	limit := maxSurprise * math.Sqrt(variance+e.timing.valueVariance)
	delay = e.timing.correct(min(max(late, -limit), limit), variance)
	return phase, delay
}

// appendSoft appends the soft bits of the symbol in hand.
func (e *equaliser) appendSoft(dst []int16) []int16 {
	return e.demapper.appendSoft(dst, e.rate, e.grid(), &e.weight)
}

// measureNoise sets the noise from the gains that the symbols before the payload show.
func (e *equaliser) measureNoise(seen *[leadSymbols]carriers) {
	e.fit(e.noise)
	var total float64
	e.errors = levels{}
	for s := range seen {
		for i, v := range &seen[s] {
			miss := power(v - e.gain[i])
			total += float64(miss)
			e.errors[i] += miss / leadSymbols
		}
	}
	const tracked = 1.5 // what following phase and timing took from the errors, in carriers
	freedom := float64(leadSymbols*usedCarriers-e.terms) - tracked
	e.noise = max(total/freedom, minNoise*e.noise, minNoise*e.gain.energy()/usedCarriers)
	// Four errors say little of one carrier, so lean towards the mean.
	for i := range e.errors {
		e.errors[i] = (e.errors[i] + 3*float32(e.noise)) / 4
	}
}

// snr returns the ratio of the signal's power to that of the noise across the channel.
func (e *equaliser) snr() radio.DB {
	return radio.Decibels(max(e.gain.energy()/(bodyChips*e.noise), minNoise))
}
