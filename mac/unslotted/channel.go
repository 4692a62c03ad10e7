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

	// These keep the limit in the short run. They rest while the guard is off.
	cleared   clearance
	reckoning reckoning
	rival     rival
	budget    *budget
	stake     float64
	allowance allowance

	plan ChannelPlan
	// plannedScale is the guard's scale that the plan was made with.
	plannedScale float64
	// upset is set by news, or by the guard, when the channel cannot wait for the next regular plan.
	upset bool

	// state is the latest result, from the sensing that began at sensedAt.
	state    mac.State
	sensedAt time.Duration
	sensings int64
	// known is the latest result that was not Unknown, and free the chance, given every result,
	// that the channel was really free at knownAt.
	known   mac.State
	knownAt time.Duration
	free    float64
	// busySince is when the present run of busy results began.
	busySince time.Duration
	// presentUntil is when the primary will be taken to have left, unless it is heard again.
	presentUntil time.Duration

	airtime time.Duration
}

// held reports whether the latest result cleared the channel. A free result on a channel that is
// nearly always busy does not: it is almost surely a missed detection, which could only do harm.
func (c *channel) held() bool {
	const plausible = 0.2
	return c.state == mac.Free && c.free >= plausible && c.hold() > 0
}

// hold returns T_F, or as much of it as the budget allows.
func (c *channel) hold() time.Duration {
	if c.allowance.limited {
		return min(c.plan.Free, c.allowance.longest)
	}
	return c.plan.Free
}

// heldUntil returns when the clearance to send runs out, which may be long past.
func (c *channel) heldUntil() time.Duration {
	if !c.held() {
		return c.sensedAt
	}
	return c.sensedAt + c.hold()
}

// freeAt returns the chance that the channel is free at a time. With perfect sensing it is the P11
// or P01 in the paper's gamma.
func (c *channel) freeAt(t time.Duration) float64 {
	if c.known == mac.Unknown {
		return 1 - c.model.u
	}
	return c.model.freeAfter(c.free, (t - c.knownAt).Seconds())
}

// wait returns how long after a result that cleared nothing the channel is to be sensed again. That
// is T_B, unless a blind transmitter has something to learn from this busy period: whether it is a
// false alarm or, while it has seen few, how long it lasts.
func (c *channel) wait(blind bool) time.Duration {
	const fewPeriods = 8
	if blind && c.state == mac.Busy && (c.free > 0.5 || c.estimate.precision[busyMean] < fewPeriods) {
		return min(c.plan.Busy, (c.sensedAt-c.busySince)/2)
	}
	if c.state == mac.Free && c.hold() == 0 {
		return max(c.plan.Busy, c.plan.MeanPeriod) // the budget has passed over a hold
	}
	return c.plan.Busy
}

// observe takes a result, and reports whether it is news that calls for a new plan.
func (c *channel) observe(config *Config, state mac.State, start time.Duration) (news bool) {
	if state == mac.Busy && c.known != mac.Busy {
		c.busySince = start
	}
	if state == mac.Busy && c.known == mac.Busy {
		c.presentUntil = start + absentCycles*min(c.model.cycle(), maxLongestPeriod)
	}
	c.state, c.sensedAt = state, start
	if state == mac.Unknown {
		return false
	}
	c.sensings++
	errors := c.guard.ledger.likelyErrors()
	free := min(max(c.freeAt(start), leastChance), largestChance)
	follows := c.known != mac.Unknown && start > c.knownAt
	if config.Traffic == nil && follows {
		ifFree, ifBusy := errors.Likelihoods(mac.Free)
		news = c.learning.add(reading{
			gap: (start - c.knownAt).Seconds(), before: c.known, now: state,
			freeBefore: c.free, predicted: free*ifFree + (1-free)*ifBusy,
		}, config.Timing.Sensing.Seconds(), config.Errors.FalseAlarm)
	}
	ifFree, ifBusy := errors.Likelihoods(state)
	predicted := free*ifFree + (1-free)*ifBusy
	if !config.Unguarded && follows {
		news = c.account(config, c.cleared.interval(c.knownAt, start, ifFree, ifBusy), predicted) || news
		c.ration(config)
	}
	c.known, c.knownAt, c.free, c.cleared = state, start, free*ifFree/predicted, clearance{}
	return news
}
