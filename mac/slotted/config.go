package slotted

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
)

// MaxChannels is the most channels that a pair can use.
const MaxChannels = 1 << 12

// Learning is how a transmitter comes by each channel's chain.
type Learning string

// The ways of learning.
const (
	// Posterior fits a hidden Markov model to all observations, and forgets when traffic changes.
	Posterior Learning = "posterior"
	// Counting is the paper's count of transitions between consecutive slots.
	Counting Learning = "counting"
	// Informed is told the chains.
	Informed Learning = "informed"
)

const (
	defaultDiscount       = 0.9999
	defaultLearningPeriod = 20
	defaultKeepAlive      = 12
)

// Config describes a transmitter. Only Bandwidths is required.
type Config struct {
	// Bandwidths holds the paper's B_i, in any one unit. Its length is the number of channels, N.
	Bandwidths []float64
	// Policy is one of [Policies]. The default is "whittle".
	Policy string
	// Learning defaults to [Posterior].
	Learning Learning
	// Chains holds each channel's true chain. Only [Informed] reads it.
	Chains []traffic.Chain
	// SensedChannels is the paper's L, from 1 (the default) to N, for policies of [SensesSome].
	SensedChannels int
	// Errors are the error rates of sensing.
	Errors mac.SensingErrors
	// LearningPeriod is the paper's LP: how many slots [Counting] first spends on each group of
	// L channels, when L < N. The default is 20.
	LearningPeriod int
	// CountingWindow makes [Counting] use only so many of a channel's latest transitions. Zero is all.
	CountingWindow int
	// Discount is that of the Whittle index, between 0 and 1. The default is the paper's 0.9999.
	Discount float64
	// KeepAlive is how many slots an idle pair lets pass after an ACK. The default is 12.
	KeepAlive int
	// Seed seeds the search for a lost receiver.
	Seed uint64
}

// SensedPerSlot returns how many channels a transmitter made from c senses in each slot, or the
// error that [NewTransmitter] would return.
func (c Config) SensedPerSlot() (int, error) {
	c, _, err := c.settle()
	return c.SensedChannels, err
}

// settle fills in the defaults, checks c, and finds its policy.
func (c Config) settle() (Config, PolicySpec, error) {
	c.Policy = cmp.Or(c.Policy, "whittle")
	c.Learning = cmp.Or(c.Learning, Posterior)
	c.SensedChannels = cmp.Or(c.SensedChannels, 1)
	c.LearningPeriod = cmp.Or(c.LearningPeriod, defaultLearningPeriod)
	c.Discount = cmp.Or(c.Discount, defaultDiscount)
	c.KeepAlive = cmp.Or(c.KeepAlive, defaultKeepAlive)
	spec, err := lookUpPolicy(c.Policy)
	if err != nil {
		return c, spec, err
	}
	switch spec.Senses {
	case SensesOne:
		c.SensedChannels = 1
	case SensesAll:
		c.SensedChannels = len(c.Bandwidths)
	}
	return c, spec, cmp.Or(checkChannelCount(len(c.Bandwidths)), c.checkNumbers(), c.checkLearning())
}

func checkChannelCount(n int) error {
	if n < 1 || n > MaxChannels {
		return fmt.Errorf("slotted: %d channels, want 1 to %d", n, MaxChannels)
	}
	return nil
}

func (c Config) checkNumbers() error {
	badBandwidth := slices.IndexFunc(c.Bandwidths, func(b float64) bool { return !(b > 0) || math.IsInf(b, 0) })
	switch e := c.Errors; {
	case badBandwidth >= 0:
		return fmt.Errorf("slotted: Bandwidths[%d] is %g, want a positive number", badBandwidth, c.Bandwidths[badBandwidth])
	case c.SensedChannels < 1 || c.SensedChannels > len(c.Bandwidths):
		return fmt.Errorf("slotted: SensedChannels is %d, want 1 to %d", c.SensedChannels, len(c.Bandwidths))
	case !isChance(e.FalseAlarm) || !isChance(e.MissedDetection) || e.FalseAlarm+e.MissedDetection >= 1:
		return fmt.Errorf("slotted: P_FA is %g and P_MD %g, want chances with a sum below 1", e.FalseAlarm, e.MissedDetection)
	case !(c.Discount > 0 && c.Discount < 1):
		return fmt.Errorf("slotted: Discount is %g, want above 0 and below 1", c.Discount)
	case min(c.LearningPeriod, c.CountingWindow, c.KeepAlive) < 0:
		return fmt.Errorf("slotted: LearningPeriod, CountingWindow and KeepAlive are %d, %d and %d, want none negative",
			c.LearningPeriod, c.CountingWindow, c.KeepAlive)
	}
	return nil
}

func (c Config) checkLearning() error {
	switch c.Learning {
	case Posterior, Counting:
		return nil
	case Informed:
		return checkChains(c.Chains, len(c.Bandwidths))
	}
	return fmt.Errorf("slotted: unknown learning %q, want %q, %q or %q", c.Learning, Posterior, Counting, Informed)
}

func checkChains(chains []traffic.Chain, channels int) error {
	if len(chains) != channels {
		return fmt.Errorf("slotted: informed learning has %d chains for %d channels", len(chains), channels)
	}
	for i, chain := range chains {
		if !isChance(chain.P01) || !isChance(chain.P11) {
			return fmt.Errorf("slotted: the chain of channel %d is %+v, want chances from 0 to 1", i, chain)
		}
	}
	return nil
}

func isChance(p float64) bool { return p >= 0 && p <= 1 }
