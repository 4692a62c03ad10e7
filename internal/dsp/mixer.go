package dsp

import (
	"math"

	"github.com/cogmac/cogmac/radio"
)

// Mixer shifts a stream in frequency: it multiplies sample k by exp(2πi k shift/rate). The phase
// carries on from call to call and does not drift.
type Mixer struct {
	phase, step uint64 // in turns of 2^64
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
}

// MoveTo sets the phase to what it is at sample k of a stream that always had the present shift.
func (m *Mixer) MoveTo(k int64) { m.phase = uint64(k) * m.step }

// Mix writes the shifted src to dst, which is at least as long and may be the same slice.
func (m *Mixer) Mix(dst, src []complex64) {
	for i, v := range src {
		dst[i] = mul(v, m.next())
	}
}

// MixAdd adds gain times the shifted src to dst, which is at least as long.
func (m *Mixer) MixAdd(dst, src []complex64, gain complex64) {
	for i, v := range src {
		dst[i] += mul(v, mul(gain, m.next()))
	}
}

func (m *Mixer) next() complex64 {
	p := phasor(float64(m.phase) / (1 << 64))
	m.phase += m.step
	return p
}
