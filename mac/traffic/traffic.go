// Package traffic describes when a primary uses its channel.
//
// The protocols reason with these models and the simulator draws from them. A [Timeline] is one
// drawn history, which is the ground truth at both levels of simulation.
package traffic

import (
	"math"
	"math/rand/v2"
	"time"
)

// Forever is the length of a period that never ends.
const Forever = time.Duration(math.MaxInt64)

// Period is a stretch of time in which a channel stays busy or stays free.
type Period struct {
	Busy   bool
	Length time.Duration
}

// Model is the statistics of one primary.
type Model interface {
	// Start begins a history at time zero, in the model's steady state.
	Start(rng *rand.Rand) Process
}

// Process yields the periods of one history in order. Neighbours may have the same state.
type Process interface {
	Next() Period
}

// Constant is a primary that is always there, or never.
type Constant struct {
	Busy bool
}

// Start implements [Model].
func (c Constant) Start(*rand.Rand) Process { return constantProcess(c) }

type constantProcess Constant

func (p constantProcess) Next() Period { return Period{Busy: p.Busy, Length: Forever} }

// Change is a primary whose statistics are replaced at a set time.
type Change struct {
	// After starts in its own steady state, whatever state Before was in.
	Before, After Model
	At            time.Duration
}

// Start implements [Model].
func (c Change) Start(rng *rand.Rand) Process {
	return &changeProcess{before: c.Before.Start(rng), after: c.After, rng: rng, left: c.At}
}

type changeProcess struct {
	before, later Process
	after         Model
	rng           *rand.Rand
	left          time.Duration // until the change
}

func (p *changeProcess) Next() Period {
	if p.left > 0 {
		period := p.before.Next()
		period.Length = min(period.Length, p.left)
		p.left -= period.Length
		return period
	}
	if p.later == nil {
		p.later = p.after.Start(p.rng)
	}
	return p.later.Next()
}
