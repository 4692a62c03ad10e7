package unslotted

import (
	"math"
	"time"

	"github.com/cogmac/cogmac/mac/traffic"
)

// Model says what becomes of a channel after it is sensed at a random instant. It is in closed form
// for exponential traffic, and solves the renewal equations numerically for any other.
type Model struct {
	traffic traffic.Renewal
	onOff
	grids []lattice // from fine to coarse; nil for exponential traffic
}

// onOff is all that matters of exponential traffic.
type onOff struct {
	u    float64 // the share of time that is busy
	rate float64 // the sum of the two rates, per second
}

func newOnOff(meanFree, meanBusy float64) onOff {
	return onOff{u: meanBusy / (meanFree + meanBusy), rate: 1/meanFree + 1/meanBusy}
}

// NewModel returns the model of a primary, whose means must be positive.
func NewModel(t traffic.Renewal) *Model {
	m := &Model{traffic: t, onOff: newOnOff(t.Free.Mean().Seconds(), t.Busy.Mean().Seconds())}
	if t.Free != traffic.Exponential(t.Free.Mean()) || t.Busy != traffic.Exponential(t.Busy.Mean()) {
		m.grids = solveRenewal(t)
	}
	return m
}

// P11 returns the chance that the channel is free, t after it was free.
func (m *Model) P11(t time.Duration) float64 { return m.freeAfter(1, t.Seconds()) }

// P01 returns the chance that the channel is free, t after it was busy.
func (m *Model) P01(t time.Duration) float64 { return m.freeAfter(0, t.Seconds()) }

// Delta1 returns how much of the next t the channel is expected to be free, if it is free now.
func (m *Model) Delta1(t time.Duration) time.Duration {
	return t - duration(m.u*m.mixingAt(t.Seconds()).integral)
}

// Delta0 returns how much of the next t the channel is expected to be free, if it is busy now.
func (m *Model) Delta0(t time.Duration) time.Duration {
	return duration((1 - m.u) * m.mixingAt(t.Seconds()).integral)
}

// mixing says how far the state at time zero has been forgotten after t seconds. All four of the
// paper's functions follow from it, whatever the law:
//
//	P11 = 1 - u share    delta1 = t - u integral
//	P01 = (1 - u) share  delta0 = (1 - u) integral
type mixing struct {
	t        float64
	share    float64 // one minus the autocorrelation of the state
	integral float64 // of share, from 0 to t
}

func (m *Model) mixingAt(t float64) mixing {
	if t <= 0 {
		return mixing{}
	}
	if m.grids != nil {
		return interpolate(m.grids, t)
	}
	x := m.rate * t
	share := -math.Expm1(-x)
	if x < 1e-4 { // the closed form cancels to nothing
		return mixing{t, share, t * x * (0.5 - x/6)}
	}
	return mixing{t, share, t - share/m.rate}
}

// freeAfter carries the chance that the channel is free forward by t seconds.
func (m *Model) freeAfter(free, t float64) float64 {
	return free + (1-m.u-free)*m.mixingAt(t).share
}

// cycle returns the mean time from the start of one busy period to the next.
func (m *Model) cycle() time.Duration { return m.traffic.Free.Mean() + m.traffic.Busy.Mean() }
