package unslotted

import (
	"fmt"
	"math"
	"time"

	"github.com/cogmac/cogmac/mac"
)

// Status is a snapshot of a Transmitter.
type Status struct {
	// Channels is indexed as Config.Limits is.
	Channels []ChannelStatus
}

// ChannelStatus is one channel's part of a Status.
type ChannelStatus struct {
	// State is the latest result of sensing, and Belief the chance that the channel is free now.
	State  mac.State
	Belief float64
	// MeanFree and MeanBusy are the traffic, as told or as estimated.
	MeanFree, MeanBusy time.Duration
	// Limit is the channel's entry in Config.Limits, or as SetLimits has changed it.
	Limit float64
	// Plan is in use, though the guard may cut a hold short or pass it over.
	Plan ChannelPlan
	// Overlap is the guard's measure of the share that Limit bounds, since the limit was set. It
	// is not Known with the guard off, or before the guard has seen a primary.
	Overlap Measurement
	// Airtime is the sum of what was reported to Sent, and Collision is about how much of it, as a
	// share, overlapped the primary.
	Airtime   time.Duration
	Collision float64
}

// Status returns a snapshot at the time now.
func (t *Transmitter) Status(now time.Duration) Status {
	s := Status{Channels: make([]ChannelStatus, len(t.channels))}
	for i := range t.channels {
		c := &t.channels[i]
		s.Channels[i] = ChannelStatus{
			State: c.state, Belief: c.freeAt(now), MeanFree: c.model.traffic.Free.Mean(), MeanBusy: c.model.traffic.Busy.Mean(),
			Limit: c.limit, Plan: c.plan, Overlap: c.guard.ledger.overlap(), Airtime: c.airtime, Collision: c.collision(),
		}
	}
	return s
}

// collision asks the probes if there have been any while we sent, and otherwise the model.
func (c *channel) collision() float64 {
	switch l := &c.guard.ledger; {
	case l.open.all > 0:
		overlap, _ := l.split(l.open, l.closed)
		return min(max(overlap/l.open.all, 0), 1)
	case l.single:
		return c.plan.Overlap
	case c.plan.Utilisation > 0:
		return c.plan.Interference / c.plan.Utilisation
	default:
		return 0
	}
}

// Learned is what a Transmitter has learned of one channel, to be kept across a restart.
type Learned struct {
	// MeanFree and MeanBusy are the estimates, which rest on about FreePeriods and BusyPeriods
	// periods of each kind.
	MeanFree    time.Duration `json:"mean_free_ns"`
	MeanBusy    time.Duration `json:"mean_busy_ns"`
	FreePeriods float64       `json:"free_periods"`
	BusyPeriods float64       `json:"busy_periods"`
	// Trim is the factor by which the guard has found the model too cautious, or below 1 too bold.
	Trim float64 `json:"trim"`
}

// Learned returns what has been learned of each channel.
func (t *Transmitter) Learned() []Learned {
	learned := make([]Learned, len(t.channels))
	for i := range t.channels {
		c := &t.channels[i]
		learned[i] = Learned{
			MeanFree: c.model.traffic.Free.Mean(), MeanBusy: c.model.traffic.Busy.Mean(),
			FreePeriods: c.estimate.precision[freeMean], BusyPeriods: c.estimate.precision[busyMean], Trim: c.guard.trim,
		}
	}
	return learned
}

// Restore starts a new Transmitter from what Learned returned, and plans at once. The traffic may
// have changed meanwhile, so old evidence counts for a few dozen periods at most, and the guard
// measures afresh. On an error nothing changes.
func (t *Transmitter) Restore(learned []Learned) error {
	const mostPeriods = 30
	if len(learned) != len(t.channels) {
		return fmt.Errorf("%d channels were learned, but there are %d", len(learned), len(t.channels))
	}
	for i, l := range learned {
		if !(l.MeanFree > 0 && l.MeanBusy > 0 && l.FreePeriods >= 0 && l.BusyPeriods >= 0 && l.Trim > 0) {
			return fmt.Errorf("channel %d: means and trim must be positive and counts not negative, but they are %+v", i, l)
		}
	}
	for i, l := range learned {
		c := &t.channels[i]
		c.learning.inherited = belief{
			centre:    logMeans{math.Log(l.MeanFree.Seconds()), math.Log(l.MeanBusy.Seconds())}.clamp(),
			precision: [2]float64{min(l.FreePeriods, mostPeriods), min(l.BusyPeriods, mostPeriods)},
		}
		if t.config.Traffic == nil {
			c.estimate.centre = c.learning.inherited.centre
		}
		if !t.config.Unguarded {
			c.guard.trim = min(max(l.Trim, leastTrim), 1)
		}
	}
	t.planNow()
	return nil
}
