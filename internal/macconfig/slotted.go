// Package macconfig turns a config file's settings into those of the MACs and the detector, in one
// way for the daemon, the other commands and both levels of simulation.
package macconfig

import (
	"math"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/mac/slotted"
	"github.com/cogmac/cogmac/mac/traffic"
)

// Slotted returns a slotted transmitter's config, but for its seed. An informed one is told the
// chains that the models follow in slots of the given length. Without models it has blank ones,
// which is enough to size a slot.
func Slotted(settings *config.Common, models []traffic.Model, slot time.Duration) slotted.Config {
	m := settings.MAC
	c := slotted.Config{
		Bandwidths: Widths(settings), Policy: m.Policy, Learning: slotted.Learning(m.Learning),
		SensedChannels: m.SensedChannels, Errors: settings.Sensing.SensingErrors,
		LearningPeriod: m.LearningPeriod, CountingWindow: m.CountingWindow, Discount: m.Discount, KeepAlive: m.KeepAlive,
	}
	if c.Learning == slotted.Informed {
		c.Chains = make([]traffic.Chain, len(settings.Channels))
		copy(c.Chains, Chains(models, slot, 0))
	}
	return c
}

// Widths returns each channel's width as a share of the widest's.
func Widths(settings *config.Common) []float64 {
	widths, widest := make([]float64, len(settings.Channels)), settings.Widest()
	for i, channel := range settings.Channels {
		widths[i] = float64(channel.Band.Width / widest)
	}
	return widths
}

// Chains returns the chain that each model follows at a given time.
func Chains(models []traffic.Model, slot, at time.Duration) []traffic.Chain {
	chains := make([]traffic.Chain, len(models))
	for i, model := range models {
		if change, ok := model.(traffic.Change); ok && at >= change.At {
			model = change.After
		}
		chains[i] = Chain(model, slot)
	}
	return chains
}

// Chain returns the chain that a model follows at the start, seen once a slot. For traffic that is
// not slotted it is that of exponential traffic with the same means.
func Chain(model traffic.Model, slot time.Duration) traffic.Chain {
	switch m := model.(type) {
	case traffic.Slotted:
		return m.Chain
	case traffic.Change:
		return Chain(m.Before, slot)
	case traffic.Trace:
		return Chain(m.Renewal(), slot)
	case traffic.Renewal:
		busy := m.Utilisation()
		memory := math.Exp(-slot.Seconds() * (1/m.Free.Mean().Seconds() + 1/m.Busy.Mean().Seconds()))
		return traffic.Chain{P01: (1 - busy) * (1 - memory), P11: 1 - busy + busy*memory}
	case traffic.Constant:
		if m.Busy {
			return traffic.Chain{}
		}
	}
	return traffic.Chain{P01: 1, P11: 1}
}
