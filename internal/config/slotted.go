package config

import (
	"math"
	"time"

	"github.com/cogmac/cogmac/mac/slotted"
	"github.com/cogmac/cogmac/mac/traffic"
)

// SlottedConfig returns the settings of the slotted transmitter. The models are what Traffic
// returned for this slot length. They reach the transmitter only if it is informed.
func (c *Common) SlottedConfig(models []traffic.Model, slot time.Duration, seed uint64) slotted.Config {
	config := slotted.Config{
		Bandwidths:     c.RelativeBandwidths(),
		Policy:         c.MAC.Policy,
		Learning:       slotted.Learning(c.MAC.Learning),
		SensedChannels: c.MAC.SensedChannels,
		Errors:         c.Sensing.SensingErrors,
		LearningPeriod: c.MAC.LearningPeriod,
		Window:         c.MAC.CountingWindow,
		Discount:       c.MAC.Discount,
		KeepAlive:      c.MAC.KeepAlive,
		Seed:           seed,
	}
	if c.MAC.Learning == Informed {
		config.Chains = Chains(models, slot, 0)
	}
	return config
}

// RelativeBandwidths returns each channel's width as a share of the widest's.
func (c *Common) RelativeBandwidths() []float64 {
	widest := 0.0
	for _, channel := range c.Channels {
		widest = max(widest, float64(channel.Band.Width))
	}
	shares := make([]float64, len(c.Channels))
	for i, channel := range c.Channels {
		shares[i] = float64(channel.Band.Width) / widest
	}
	return shares
}

// Chains returns the chain that each model follows at a given time, when it is looked at once a
// slot. A law or a trace gets that of exponential traffic with the same means.
func Chains(models []traffic.Model, slot, at time.Duration) []traffic.Chain {
	chains := make([]traffic.Chain, len(models))
	for i, model := range models {
		chains[i] = chainOf(model, slot, at)
	}
	return chains
}

func chainOf(model traffic.Model, slot, at time.Duration) traffic.Chain {
	switch m := model.(type) {
	case traffic.Slotted:
		return m.Chain
	case traffic.Change:
		if at < m.At {
			return chainOf(m.Before, slot, at)
		}
		return chainOf(m.After, slot, at-m.At)
	case traffic.Trace:
		return chainOf(m.Renewal(), slot, at)
	case traffic.Renewal:
		busy := m.Utilisation()
		mixed := -math.Expm1(-slot.Seconds() * (1/m.Free.Mean().Seconds() + 1/m.Busy.Mean().Seconds()))
		return traffic.Chain{P01: (1 - busy) * mixed, P11: 1 - busy*mixed}
	case traffic.Constant:
		if m.Busy {
			return traffic.Chain{}
		}
	}
	return traffic.Chain{P01: 1, P11: 1}
}
