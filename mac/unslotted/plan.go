package unslotted

import (
	"errors"
	"fmt"
	"time"

	"github.com/cogmac/cogmac/mac"
)

// Periods run from the start of one sensing of a channel to the start of the next.
type Periods struct {
	// Free is the paper's T_F, which follows a free result and is how long the channel is held.
	// It is zero for a channel that cannot be used inside its limit.
	Free time.Duration
	// Busy is the paper's T_B, which follows any other result. It is zero in single-channel access.
	Busy time.Duration
}

// Plan is a choice of periods, and what the model expects of it.
type Plan struct {
	Channels []ChannelPlan
	// Throughput is the paper's R: the time spent sending with no primary there, summed over the
	// channels, per unit time. The paper gives none for single-channel access, where it is rough.
	Throughput float64
	// Paused is the share of time that sensing takes from sending.
	Paused float64
}

// ChannelPlan is one channel's part of a Plan.
type ChannelPlan struct {
	Periods
	// Overlap is the share that the channel's limit bounds.
	Overlap float64
	// MeanPeriod is the paper's mu, the mean time between sensings while the channel is in use.
	MeanPeriod time.Duration
	// These are the paper's T^SU, T^I, T^U and T^O, as shares of all time: the channel is held; it
	// is held while busy; it is free but not held; it is held and free, but we pause to sense.
	// They are zero in single-channel access.
	Utilisation, Interference, Unexplored, Overhead float64
}

// LimitError says that no periods can meet a channel's limit.
type LimitError struct {
	// Channel indexes Config.Limits. It is -1 if each limit could be met, but not all at once.
	Channel int
	// Least is the lowest limit that could be met.
	Least float64
	// Cause says what stands in the way.
	Cause string
}

func (e *LimitError) Error() string {
	if e.Channel < 0 {
		return "the limits cannot all be met: " + e.advice()
	}
	return fmt.Sprintf("the limit on channel %d cannot be met: %s", e.Channel, e.advice())
}

func (e *LimitError) advice() string {
	if e.Least > 1 {
		return e.Cause + "; no limit would do, so use fewer channels or a shorter sensing time"
	}
	return fmt.Sprintf("%s; a limit of %.3g or more would do", e.Cause, e.Least)
}

// Optimise returns the periods with the highest throughput that keep the limits. The Config must
// have Traffic. A limit that cannot be kept gives a [*LimitError].
func Optimise(c Config) (Plan, error) {
	p, err := informedProblem(c)
	if err != nil {
		return Plan{}, err
	}
	if err := p.feasible(); err != nil {
		return Plan{}, err
	}
	return p.solve(), nil
}

// Evaluate returns what the model expects of the given periods, one for each channel, whether or
// not they keep the limits. The Config must have Traffic.
func Evaluate(c Config, periods []Periods) (Plan, error) {
	p, err := informedProblem(c)
	if err != nil {
		return Plan{}, err
	}
	if len(periods) != len(p.channels) {
		return Plan{}, fmt.Errorf("there are periods for %d channels, but traffic for %d", len(periods), len(p.channels))
	}
	pause := c.Timing.Pause()
	for i, period := range periods {
		if period.Free <= pause || c.Access != SingleChannel && period.Busy <= pause {
			return Plan{}, fmt.Errorf("channel %d: periods of %v and %v must be longer than the %v that a sensing takes",
				i, period.Free, period.Busy, pause)
		}
	}
	plan := p.describe(periods)
	if plan.Paused >= 1 {
		return Plan{}, fmt.Errorf("sensing would take %.0f%% of the time: lengthen the periods", 100*plan.Paused)
	}
	return plan, nil
}

// problem is what a plan is made from.
type problem struct {
	access   Access
	timing   Timing
	channels []channelProblem
	// survey is how often multi-channel access looks at a channel that it cannot use.
	survey time.Duration
	// settled is the gain in R, as a share, below which the search stops.
	settled float64
}

// channelProblem has its times in seconds.
type channelProblem struct {
	*Model
	errors            mac.SensingErrors
	limit             float64
	shortest, longest float64
	// longestFree caps T_F where there are two periods.
	longestFree float64
	// lastResort is a limit that the shortest single-channel hold may use if limit is out of reach.
	lastResort float64
	// lastBusy, if set, is T_B in the plan that is being renewed.
	lastBusy float64
	// keepBusy keeps that T_B without looking for a better one.
	keepBusy bool
}

func informedProblem(c Config) (*problem, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	if c.Traffic == nil {
		return nil, errors.New("a plan needs the traffic of every channel")
	}
	p := newProblem(c)
	for i, t := range c.Traffic {
		p.channels[i] = newChannelProblem(c, NewModel(t), c.Limits[i])
	}
	return p, nil
}

func newProblem(c Config) *problem {
	const surveyRounds = 10
	return &problem{
		access: c.Access, timing: c.Timing, channels: make([]channelProblem, len(c.Limits)),
		survey: min(surveyRounds*c.round(), c.longestPeriod()), settled: 1e-6,
	}
}

func newChannelProblem(c Config, m *Model, limit float64) channelProblem {
	// On traffic that is too fast to follow, ever longer periods gain ever less, while the link
	// stalls for longer. Stop where the sensing has become cheap and the state is long forgotten.
	const cheapRounds, forgottenCycles = 200, 3
	longest := min(c.longestPeriod(), max(cheapRounds*c.round(), forgottenCycles*m.cycle(), c.ShortestPeriod()))
	return channelProblem{
		Model: m, errors: c.Errors, limit: limit,
		shortest: c.ShortestPeriod().Seconds(), longest: longest.Seconds(), longestFree: longest.Seconds(),
	}
}

// solve leaves unused any channel whose limit cannot be met.
func (p *problem) solve() Plan {
	if p.access == SingleChannel {
		return p.describe(p.singleHolds())
	}
	return p.describe(p.multiPeriods())
}

func (p *problem) describe(periods []Periods) Plan {
	if p.access == SingleChannel {
		return p.describeSingle(periods)
	}
	return p.describeMulti(periods)
}
