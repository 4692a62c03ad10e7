package dsp

import (
	"math"

	"github.com/cogmac/cogmac/radio"
)

// mixerBlock is the length of a Mixer's table.
const mixerBlock = 256

// Mixer shifts a stream in frequency: it multiplies sample k by exp(2πi k shift/rate). The phase
// carries on from call to call and does not drift.
type Mixer struct {
	phase, step uint64 // in turns of 2^64

	// A sample's phasor is that of its block's start times an entry of turns, so that float32
	// rounding never builds up.
	turns     [mixerBlock]complex64
	blockTurn complex128
}

// NewMixer returns a Mixer that moves a signal up by shift, or down if that is negative.
func NewMixer(shift, rate radio.Hz) *Mixer {
	m := new(Mixer)
	m.Tune(shift, rate)
	return m
}

// Tune changes the shift with no jump in phase.
func (m *Mixer) Tune(shift, rate radio.Hz) {
	turns := float64(shift / rate)
	if math.IsNaN(turns) || math.IsInf(turns, 0) {
		panic("dsp: cannot mix by " + shift.String() + " at a rate of " + rate.String())
	}
	m.step = uint64(int64(math.Remainder(turns, 1)*(1<<63))) << 1
	turn, step := complex128(1), phasor(float64(m.step)/(1<<64))
	for i := range m.turns {
		m.turns[i] = complex64(turn)
		turn *= step
	}
	m.blockTurn = turn
}

// MoveTo sets the phase to what it is at sample k of a stream that always had the present shift.
func (m *Mixer) MoveTo(k int64) { m.phase = uint64(k) * m.step }

// Mix writes the shifted src to dst, which is at least as long and may be the same slice.
func (m *Mixer) Mix(dst, src []complex64) { m.mix(dst, src, 1, false) }

// MixAdd adds gain times the shifted src to dst, which is at least as long.
func (m *Mixer) MixAdd(dst, src []complex64, gain complex64) { m.mix(dst, src, gain, true) }

func (m *Mixer) mix(dst, src []complex64, gain complex64, add bool) {
	dst = dst[:len(src):len(dst)]
	start := complex128(gain) * phasor(float64(m.phase)/(1<<64))
	m.phase += uint64(len(src)) * m.step
	for ; len(src) > 0; start *= m.blockTurn {
		n, by := min(len(src), mixerBlock), complex64(start)
		if add {
			done := rotateAddFast(dst[:n], src[:n], m.turns[:n], by)
			rotateAddGo(dst[done:n], src[done:n], m.turns[done:n], by)
		} else {
			done := rotateFast(dst[:n], src[:n], m.turns[:n], by)
			rotateGo(dst[done:n], src[done:n], m.turns[done:n], by)
		}
		dst, src = dst[n:], src[n:]
	}
}

func rotateGo(dst, src, turns []complex64, by complex64) {
	for i, v := range src {
		dst[i] = Mul(Mul(v, turns[i]), by)
	}
}

func rotateAddGo(dst, src, turns []complex64, by complex64) {
	for i, v := range src {
		dst[i] += Mul(Mul(v, turns[i]), by)
	}
}
