package unslotted

import (
	"errors"
	"fmt"
	"time"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
)

// Access is a way of using the channels.
type Access uint8

// The ways of using the channels.
const (
	TwoPeriod     Access = iota // many channels, each with a period after free and one after busy
	OnePeriod                   // many channels, each with one period: the paper's baseline
	SingleChannel               // one channel at a time
)

// DefaultLongestPeriod is what a zero Config.LongestPeriod stands for.
const DefaultLongestPeriod = 30 * time.Second

const maxLongestPeriod = 24 * time.Hour

// Config describes one pair and its channels.
type Config struct {
	Access Access
	// Limits has one entry for each channel, above 0 and at most 1. With many channels it is the
	// share of the primary's busy time that we may overlap. With a single channel it is the share
	// of our airtime that may overlap the primary.
	Limits []float64
	// Traffic is each channel's primary. Without it the transmitter is blind, and learns.
	Traffic []traffic.Renewal
	// Errors are the most that sensing makes.
	Errors mac.SensingErrors
	Timing Timing
	// LongestPeriod caps every hold and every wait. Zero means DefaultLongestPeriod.
	LongestPeriod time.Duration
	// Unguarded turns the guard off, so that the limits hold only as far as the model is right.
	Unguarded bool
	// Seed places the guard's probes.
	Seed uint64
}

// Timing holds upper bounds on how long things take. In the paper all but Sensing are zero.
type Timing struct {
	// Sensing is T_s. It must be positive.
	Sensing time.Duration
	// ToSense runs from the end of a stretch of sending to the first sample that can be sensed.
	ToSense time.Duration
	// Verdict runs from the last sensed sample until the result is known.
	Verdict time.Duration
	// ToSend runs from deciding to send to the first sample on the air.
	ToSend time.Duration
	// Turnaround is the silence inside a stretch, between the data and the ACK.
	Turnaround time.Duration
	// ShortestStretch runs from the start of the smallest useful data turn to the end of its ACK.
	ShortestStretch time.Duration
	// LongestTurn caps one data turn, so that a longer stretch has several, each with its ACK and
	// its silences. Zero is no cap.
	LongestTurn time.Duration
	// Handshake runs from the start of an RTS to the earliest start of the data.
	Handshake time.Duration
}

// Pause returns the sending time that one sensing costs, which takes the place of T_s in the
// paper's overhead.
func (t Timing) Pause() time.Duration { return t.ToSense + t.Sensing + t.lead() + t.Turnaround }

// lead returns the time from the last sensed sample to the first on the air.
func (t Timing) lead() time.Duration { return t.Verdict + t.ToSend }

// SearchStep returns how long the pair spends on each channel of a single-channel search. It is
// whole microseconds, as it crosses the air in them.
func (t Timing) SearchStep() time.Duration {
	return (t.ToSense + t.Sensing + t.lead() + t.Handshake + time.Microsecond - 1).Truncate(time.Microsecond)
}

// mostAirtime returns how much of a stretch can be airtime, if it is filled.
func (t Timing) mostAirtime(stretch time.Duration) time.Duration {
	silence := t.Turnaround
	if t.LongestTurn > 0 {
		furtherTurns := int64(stretch / (t.LongestTurn + t.ShortestStretch + t.lead()))
		silence += time.Duration(furtherTurns) * (t.Turnaround + t.ToSend)
	}
	return max(stretch-silence, 0)
}

func (t Timing) check() error {
	if t.Sensing <= 0 || min(t.ToSense, t.Verdict, t.ToSend, t.Turnaround, t.ShortestStretch, t.LongestTurn, t.Handshake) < 0 {
		return fmt.Errorf("the sensing time must be positive and no delay negative, but they are %+v", t)
	}
	return nil
}

// ShortestPeriod returns the shortest hold that leaves time to send.
func (c Config) ShortestPeriod() time.Duration {
	t := c.Timing
	shortest := 2*t.Sensing + t.lead() + t.ShortestStretch
	if c.Access == SingleChannel {
		return shortest + t.Handshake
	}
	return max(shortest, t.Pause()+t.Sensing)
}

func (c Config) longestPeriod() time.Duration {
	if c.LongestPeriod == 0 {
		return DefaultLongestPeriod
	}
	return c.LongestPeriod
}

// round returns how long it takes to sense every channel once, which sets the scale of whatever
// must be chosen before the traffic is known.
func (c Config) round() time.Duration { return time.Duration(len(c.Limits)) * c.Timing.Pause() }

func (c Config) check() error {
	e := c.Errors
	switch {
	case c.Access > SingleChannel:
		return fmt.Errorf("there is no kind of access %d", c.Access)
	case len(c.Limits) == 0:
		return errors.New("there must be at least one channel")
	case c.Traffic != nil && len(c.Traffic) != len(c.Limits):
		return fmt.Errorf("there is traffic for %d channels, but limits for %d", len(c.Traffic), len(c.Limits))
	case !(e.FalseAlarm >= 0 && e.MissedDetection >= 0 && e.FalseAlarm+e.MissedDetection < 1):
		return fmt.Errorf("P_FA %v and P_MD %v must not be negative, and must add up to less than 1", e.FalseAlarm, e.MissedDetection)
	case c.longestPeriod() < c.ShortestPeriod() || c.longestPeriod() > maxLongestPeriod:
		return fmt.Errorf("the longest period, %v, is out of range: use %v, which is the shortest that the radio can keep, to %v",
			c.longestPeriod(), c.ShortestPeriod(), maxLongestPeriod)
	}
	for i, t := range c.Traffic {
		if t.Free.Mean() <= 0 || t.Busy.Mean() <= 0 {
			return fmt.Errorf("channel %d: the mean free and busy periods must be positive", i)
		}
	}
	return errors.Join(c.Timing.check(), checkLimits(c.Limits))
}

func checkLimits(limits []float64) error {
	for i, limit := range limits {
		if !(limit > 0 && limit <= 1) {
			return fmt.Errorf("channel %d: a limit of %v is out of range: use more than 0, up to 1", i, limit)
		}
	}
	return nil
}

// duration converts seconds, in which the mathematics is done.
func duration(seconds float64) time.Duration { return time.Duration(seconds*1e9 + 0.5) }
