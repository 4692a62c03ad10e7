package unslotted

import (
	"time"

	"github.com/cogmac/cogmac/mac"
)

// channel is all that a transmitter knows of one channel.
type channel struct {
	limit float64
	// model is the traffic that we were told of, or else the estimate.
	model    *Model
	estimate belief
	learning estimator
	guard    guard

	plan ChannelPlan
	// plannedScale is the guard's scale that the plan was made with.
	plannedScale float64

	// state is the latest result, from the sensing that began at sensedAt.
	state    mac.State
	sensedAt time.Duration
	sensings int64
	// known is the latest result that was not Unknown, and free the chance, given every result,
	// that the channel was really free at knownAt.
	known   mac.State
	knownAt time.Duration
	free    float64
	// suspect is set if the latest result was a lone busy one that is likelier a false alarm.
	suspect bool

	airtime time.Duration
}

// held reports whether the latest result cleared the channel. A free result on a channel that is
// nearly always busy does not: it is almost surely a missed detection, which could only do harm.
func (c *channel) held() bool {
	const plausible = 0.2
	return c.state == mac.Free && c.free >= plausible && c.plan.Free > 0
}

// heldUntil returns when the clearance to send runs out, which may be long past.
func (c *channel) heldUntil() time.Duration {
	if !c.held() {
		return c.sensedAt
	}
	return c.sensedAt + c.plan.Free
}

// freeAt returns the chance that the channel is free at a time. With perfect sensing it is the P11
// or P01 in the paper's gamma.
func (c *channel) freeAt(t time.Duration) float64 {
	if c.known == mac.Unknown {
		return 1 - c.model.u
	}
	return c.model.freeAfter(c.free, (t - c.knownAt).Seconds())
}

// observe takes a result, and reports whether the traffic seems to have changed.
func (c *channel) observe(config *Config, state mac.State, start time.Duration) (changed bool) {
	turnedBusy := c.state == mac.Free && state == mac.Busy
	c.state, c.sensedAt, c.suspect = state, start, false
	if state == mac.Unknown {
		return false
	}
	c.sensings++
	errors := c.guard.ledger.likelyErrors()
	free := min(max(c.freeAt(start), leastChance), largestChance)
	if config.Traffic == nil && c.known != mac.Unknown && start > c.knownAt {
		ifFree, ifBusy := errors.Likelihoods(mac.Free)
		changed = c.learning.add(reading{
			gap: (start - c.knownAt).Seconds(), before: c.known, now: state,
			freeBefore: c.free, predicted: free*ifFree + (1-free)*ifBusy,
		}, config.Timing.Sensing.Seconds())
	}
	ifFree, ifBusy := errors.Likelihoods(state)
	c.known, c.knownAt, c.free = state, start, free*ifFree/(free*ifFree+(1-free)*ifBusy)
	c.suspect = turnedBusy && config.Traffic == nil && c.free > 0.5
	return changed
}
