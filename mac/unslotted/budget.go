package unslotted

import (
	"math"
	"time"

	"github.com/cogmac/cogmac/mac"
)

// The budget is counted in stakes. A stake is the overlap to expect of a hold that ends busy.
const (
	// earnedPerAim is above 1 so that in steady traffic the budget is usually full.
	earnedPerAim = 1.2
	// savedStakes is the most that can be put by, so that a quiet hour does not pay for a bad minute.
	savedStakes = 3
	// A debt shortens the holds by a factor of e for each stake, down to leastThrift of their length.
	leastThrift, trivialStakes = 0.35, 0.1
	// forgiveAfter is the time constant with which a debt fades. The long run is left to the probes.
	forgiveAfter = 5 * time.Minute
	// A primary that has not been heard twice running in so many cycles has left. Passing over holds
	// would then pay nothing back.
	absentCycles = 10
)

// budget is a running account of overlap, in seconds: the limit pays in, and the reckoning draws
// out. It starts empty. The probes need thousands of busy periods to steer by, and the budget holds
// the limit meanwhile.
//
// In single-channel access the limit is on all our airtime, so the channels share one budget.
type budget struct {
	balance float64
	// drawn is how far the balance is below its peak.
	drawn float64
	// forgivenAt is when the debt last faded.
	forgivenAt time.Duration
}

func (b *budget) add(seconds float64) {
	b.balance += seconds
	b.drawn = max(b.drawn-seconds, 0)
}

// debt returns how many stakes are owed. When a change of traffic makes the stake smaller, what
// was drawn at the old stake becomes a debt, and is paid back.
func (b *budget) debt(stake float64, now time.Duration) float64 {
	owed := max(-b.balance, b.drawn-savedStakes*stake, 0)
	if owed > 0 && now > b.forgivenAt {
		b.add(-owed * math.Expm1(-(now-b.forgivenAt).Seconds()/forgiveAfter.Seconds()))
	}
	b.forgivenAt = now
	return owed / stake
}

// allowance is what the budget allows of the hold that a channel's latest result may start. The zero
// allowance is all of it.
type allowance struct {
	limited bool
	longest time.Duration
	// turn sums the fractions of a hold that were allowed, until they make a whole one.
	turn float64
}

func (a *allowance) takeTurn(fraction float64) bool {
	if a.turn += fraction; a.turn < 1 {
		return false
	}
	a.turn--
	return true
}

// account enters an interval in the budget, and reports whether the traffic has proved to be faster
// than estimated. The result that ended it had been given the chance predicted.
func (c *channel) account(config *Config, in interval, predicted float64) (faster bool) {
	reckoned := c.reckoning.advance(c.model.onOff, c.free, in, config.Access)
	c.book(reckoned)
	return config.Traffic == nil && c.tryRival(config.Access, in, predicted, reckoned)
}

func (c *channel) book(u usage) {
	g := &c.guard
	g.ledger.reckoned = g.ledger.reckoned.plus(1, u)
	c.budget.add(earnedPerAim*g.aim*g.exposureLimit(c.limit)*u.base - g.discount*u.overlap)
}

// usualHold returns about how many seconds a hold lasts, as a probe may end it before T_F.
func (c *channel) usualHold() float64 {
	if spacing := c.guard.spacing; spacing > 0 {
		return min(c.plan.Free.Seconds(), spacing)
	}
	return c.plan.Free.Seconds()
}

// plannedStake returns the stake of the plan in use, in seconds.
func (c *channel) plannedStake() float64 {
	hold := c.usualHold()
	endingBusy := c.model.passages(hold, hold)[1][0]
	return max(endingBusy.busy/endingBusy.chance, leastChance)
}

// ration sets how much of T_F the latest result may clear.
func (c *channel) ration(config *Config) {
	a, hold := &c.allowance, c.usualHold()
	if a.limited = false; hold == 0 {
		return
	}
	debt := c.budget.debt(c.stake, c.sensedAt)
	affordable := hold
	if debt >= trivialStakes {
		affordable *= max(math.Exp(-debt), leastThrift)
	}
	wanted := affordable
	if c.suspect() {
		wanted = hold * leastThrift
	}
	if wanted == hold {
		return
	}
	least := config.ShortestPeriod().Seconds()
	if config.Access != SingleChannel {
		// Shorter holds would take the other channels' time for sensing, so we have fewer instead.
		const cheapRounds = 2
		least = max(least, min(hold, cheapRounds*config.round().Seconds()))
		if c.state == mac.Free && c.sensedAt < c.presentUntil && affordable < least && !a.takeTurn(affordable/least) {
			wanted, least = 0, 0
		}
	}
	a.limited, a.longest = true, duration(max(wanted, least))
}
