package unslotted

import (
	"fmt"
	"math"
	"time"
)

// feasible returns a *LimitError unless every channel can be used inside its limit.
func (p *problem) feasible() error {
	for i := range p.channels {
		if least, cause := p.leastOverlap(&p.channels[i]); least > p.channels[i].limit {
			return &LimitError{Channel: i, Least: roundUp(least), Cause: cause}
		}
	}
	if p.access == SingleChannel {
		return nil
	}
	paused := p.leastPaused(0)
	if paused < 1 {
		return nil
	}
	// The share of time spent sensing falls as the limit rises, so search on the reciprocal.
	least := math.Inf(1)
	if reciprocal, ok := longestWithin(0.99, 1, 1e9, func(r float64) float64 { return p.leastPaused(1 / r) }); ok {
		least = min(roundUp(1/reciprocal), 1)
	}
	return &LimitError{Channel: -1, Least: least, Cause: fmt.Sprintf(
		"sensing %d channels often enough, at %v each, would take %.0f%% of the time",
		len(p.channels), p.timing.Pause().Round(time.Microsecond), 100*paused)}
}

// leastOverlap returns the overlap of a channel's most cautious periods, and the reason for it.
func (p *problem) leastOverlap(c *channelProblem) (least float64, cause string) {
	shortest := duration(c.shortest).Round(time.Microsecond)
	var missed float64
	switch p.access {
	case SingleChannel:
		least, missed = c.collision(p.timing.lead().Seconds(), c.shortest), c.busyIfSensedFree()
	case OnePeriod:
		least, missed = c.onePeriod(c.shortest).interference/c.u, c.errors.MissedDetection
	case TwoPeriod:
		least = c.terms(c.mixingAt(c.shortest), c.mixingAt(c.longest)).interference / c.u
		return least, fmt.Sprintf("even holding it for only %v, the shortest that the radio can keep, and leaving it for %v when busy overlaps %.3g, above the %v allowed",
			shortest, duration(c.longest).Round(time.Millisecond), least, c.limit)
	}
	if missed >= c.limit {
		return least, fmt.Sprintf("missed detections alone, at P_MD %v, overlap %.3g, and only %v is allowed",
			c.errors.MissedDetection, missed, c.limit)
	}
	return least, fmt.Sprintf("even a hold of %v, the shortest that the radio can keep, overlaps %.3g, above the %v allowed", shortest, least, c.limit)
}

// leastPaused returns the least share of time that sensing must take if no limit is below floor.
func (p *problem) leastPaused(floor float64) float64 {
	var paused float64
	for _, c := range p.channels {
		c.limit = max(c.limit, floor)
		t, _ := c.sparest(p.access)
		paused += p.timing.Pause().Seconds() / t.meanPeriod
	}
	return paused
}

// roundUp keeps three digits, so that a limit copied from a message is enough.
func roundUp(x float64) float64 {
	scale := math.Pow(10, 2-math.Floor(math.Log10(x)))
	return math.Ceil(x*scale) / scale
}
