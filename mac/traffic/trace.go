package traffic

import (
	"math/rand/v2"
	"slices"
	"time"
)

// Trace is a measured primary, replayed from its first reading and looped. An empty one is free.
type Trace struct {
	// Busy holds the readings. It is not copied, and must not change.
	Busy []bool
	// Step is how long each reading lasts. It must be positive.
	Step time.Duration
}

// Start implements [Model]. Every history of a trace is the same.
func (t Trace) Start(*rand.Rand) Process {
	if !slices.Contains(t.Busy, true) {
		return constantProcess{}
	}
	if !slices.Contains(t.Busy, false) {
		return constantProcess{Busy: true}
	}
	return &traceProcess{Trace: t}
}

// Renewal returns the exponential primary that has the trace's mean free and busy periods. A trace
// that never changes gets a year for the state that it is in, and an hour for the other.
func (t Trace) Renewal() Renewal {
	var busy, onsets float64
	for i, b := range t.Busy {
		if !b {
			continue
		}
		busy++
		if !t.Busy[(i+1)%len(t.Busy)] {
			onsets++
		}
	}
	mean := func(readings float64) Law {
		if readings == 0 {
			return Exponential(time.Hour)
		}
		return Exponential(time.Duration(min(readings/onsets*float64(t.Step), float64(longestMean))))
	}
	if len(t.Busy) == 0 {
		return Renewal{Free: Exponential(longestMean), Busy: mean(0)}
	}
	return Renewal{Free: mean(float64(len(t.Busy)) - busy), Busy: mean(busy)}
}

type traceProcess struct {
	Trace
	at int
}

func (p *traceProcess) Next() Period {
	period := Period{Busy: p.Busy[p.at]}
	for p.Busy[p.at] == period.Busy {
		period.Length += min(p.Step, Forever-period.Length)
		p.at = (p.at + 1) % len(p.Busy)
	}
	return period
}
