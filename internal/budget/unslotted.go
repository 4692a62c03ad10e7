package budget

import (
	"errors"
	"fmt"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/mac/unslotted"
	"github.com/cogmac/cogmac/radio"
)

// Unslotted returns an un-slotted transmitter's config, but for its seed. An informed one is told
// the statistics of the models. A node's level is config.LevelIQ.
func (b Budget) Unslotted(level config.Level, models []traffic.Model) (unslotted.Config, error) {
	m := b.settings.MAC
	timing, err := b.UnslottedTiming(level)
	if err != nil {
		return unslotted.Config{}, err
	}
	c := unslotted.Config{
		Limits: Limits(b.settings), Errors: b.settings.Sensing.SensingErrors, Timing: timing,
		LongestPeriod: m.LongestPeriod, Unguarded: !m.Guard,
	}
	switch {
	case m.Protocol == config.UnslottedSingle:
		c.Access = unslotted.SingleChannel
	case m.Policy == config.OnePeriod:
		c.Access = unslotted.OnePeriod
	}
	if m.Learning == config.Informed {
		c.Traffic = renewals(models)
	}
	if shortest := c.ShortestPeriod(); m.LongestPeriod < shortest {
		return c, b.settings.Errorf("mac.longest_period", "the %s radio cannot sense, send and hear an ACK in that time; the shortest period that it can keep is %v",
			b.Main.Driver, roundUp(shortest, leastGuard))
	}
	return c, nil
}

// UnslottedTiming returns how long the steps of the un-slotted protocols take. At state level a
// radio with no latency is the paper's, in which nothing but sensing takes any time.
func (b Budget) UnslottedTiming(level config.Level) (unslotted.Timing, error) {
	took, err := b.Sense(1)
	if err != nil {
		return unslotted.Timing{}, err
	}
	t := unslotted.Timing{Verdict: b.Sensing.Latency.Delivery + b.Sensing.Latency.Slack}
	t.Sensing = took - t.Verdict
	if set := b.settings.Sensing.Time; level == config.LevelState && set > 0 {
		t.Sensing = set
	}
	if level == config.LevelState && b.Main.Latency == (radio.Latency{}) {
		return t, nil
	}

	data, answer := b.MinTurn(0), b.MinAnswer(0)
	longest := data
	t.ToSense, t.ToSend, t.Turnaround, t.LongestTurn = b.Settle(), b.Lead(0), b.Gap(), b.MaxTurn
	// The extra slack lets time pass between the MAC's decision and the exchange.
	t.ShortestStretch = b.Lead(data) - t.ToSend + b.Exchange(data, answer) + b.Slack() + b.Overrun()
	if b.settings.MAC.Protocol == config.UnslottedSingle {
		longest = b.MinTurn(unslotted.MaxControlSize(len(b.settings.Channels)))
		t.Handshake = b.Lead(longest) + b.Exchange(longest, answer) + b.Hear()
	}
	if err := b.checkTurn(longest); err != nil {
		return t, err
	}
	if longest > time.Minute {
		return t, b.settings.Errorf("mac.protocol", "the shortest frame on these channels lasts %v, which is too long; widen them", longest)
	}
	return t, nil
}

// Overrun returns how much later than planned the receiver may take an exchange to end. It counts
// from the end of the data turn, which may itself have used its slack, and it rounds. So an exchange
// is planned to end that much before its clearance does. In a slot, Settle covers it.
func (b Budget) Overrun() time.Duration {
	return b.Slack() + AnswerUnit + b.Main.SampleRate.Duration(2)
}

// CheckOneTuning refuses channels that multi-channel access could not send on, or hear, all at once.
func (b Budget) CheckOneTuning() error {
	if b.settings.MAC.Protocol != config.UnslottedMulti || len(b.Tunings) == 1 {
		return nil
	}
	return b.settings.Errorf("mac.protocol", "it sends on all channels at once, but they need %d tunings of the %s radio, whose passband is %v; "+
		"move them closer, raise the radio's sample_rate, or use unslotted-single", len(b.Tunings), b.Main.Driver, b.Main.Passband)
}

// Limits returns the limit of each channel under an un-slotted protocol.
func Limits(settings *config.Common) []float64 {
	limits := make([]float64, len(settings.Channels))
	for i, channel := range settings.Channels {
		limits[i] = channel.InterferenceLimit
		if settings.MAC.Protocol == config.UnslottedSingle {
			limits[i] = settings.MAC.CollisionLimit
		}
	}
	return limits
}

// UnslottedError puts an error of package unslotted down to the key that can cure it.
func UnslottedError(settings *config.Common, err error) error {
	var refusal *unslotted.LimitError
	switch {
	case !errors.As(err, &refusal):
		return settings.Errorf("mac", "%w", err)
	case settings.MAC.Protocol == config.UnslottedSingle:
		return settings.Errorf("mac.collision_limit", "%w", err)
	case refusal.Channel >= 0 && settings.Channels[refusal.Channel].InterferenceLimit != settings.MAC.InterferenceLimit:
		return settings.Errorf(fmt.Sprintf("channel.%d.interference_limit", refusal.Channel), "%w", err)
	}
	return settings.Errorf("mac.interference_limit", "%w", err)
}
