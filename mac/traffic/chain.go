package traffic

import (
	"math"
	"math/rand/v2"
	"time"
)

// Chain is the paper's two-state Markov chain, in which state 1 is free and state 0 is busy.
type Chain struct {
	// P01 is the chance, from 0 to 1, that a busy slot is followed by a free one.
	P01 float64
	// P11 is the chance, from 0 to 1, that a free slot is followed by a free one.
	P11 float64
}

// Stationary returns the long-run share of free slots, p01/(1 + p01 - p11). A chain that never
// leaves its first state has no such share, and gets 1/2.
func (c Chain) Stationary() float64 {
	mixing := c.P01 + (1 - c.P11)
	if mixing == 0 {
		return 0.5
	}
	return c.P01 / mixing
}

// Step returns the chance that the next slot is free, given the chance that this one is.
func (c Chain) Step(free float64) float64 { return free*c.P11 + (1-free)*c.P01 }

// Slotted is a primary that follows a chain, changing only at multiples of Slot.
type Slotted struct {
	Chain
	// Slot must be positive.
	Slot time.Duration
}

// Start implements [Model].
func (s Slotted) Start(rng *rand.Rand) Process {
	return &chainProcess{
		rng: rng, slot: s.Slot, busy: rng.Float64() >= s.Stationary(),
		busyScale: geometricScale(s.P01), freeScale: geometricScale(1 - s.P11),
	}
}

// geometricScale turns a unit exponential into the number of further slots spent in a state that
// is left with the given chance.
func geometricScale(leave float64) float64 {
	if leave <= 0 {
		return math.Inf(1)
	}
	return -1 / math.Log1p(-leave)
}

type chainProcess struct {
	rng                  *rand.Rand
	slot                 time.Duration
	busyScale, freeScale float64
	busy                 bool
}

func (p *chainProcess) Next() Period {
	period, scale := Period{Busy: p.busy, Length: Forever}, p.freeScale
	if p.busy {
		scale = p.busyScale
	}
	p.busy = !p.busy
	if further := p.rng.ExpFloat64() * scale; (further+1)*float64(p.slot) < float64(Forever/2) {
		period.Length = (time.Duration(further) + 1) * p.slot
	}
	return period
}
