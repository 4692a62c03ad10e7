package node

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/cogmac/cogmac/internal/budget"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/traffic"
	"github.com/cogmac/cogmac/mac/unslotted"
)

const (
	// longestWait bounds one step's wait, so that status and limits stay fresh.
	longestWait = 100 * time.Millisecond
	// An idle transmitter looks for new traffic every pollEvery, and asks the receiver for any every
	// touchEvery, which is also how often it tries one that has stopped answering.
	pollEvery  = 5 * time.Millisecond
	touchEvery = 250 * time.Millisecond
	// unansweredWhenLost is how many silent exchanges in a row are more than bad luck.
	unansweredWhenLost = 8
)

// unslottedTransmitter drives the end that senses, in either un-slotted protocol. As a monitor it
// sends nothing, and takes all that it could have sent for delivered.
type unslottedTransmitter struct {
	*station
	mac      *unslotted.Transmitter
	settings unslotted.Config
	planner  planner
	// listenOn is every channel in multi-channel access, and otherwise nil.
	listenOn []int

	unanswered int
	nextTouch  time.Duration
	// useful is Status.Used, as of the airtime of each channel in counted.
	useful  float64
	counted []time.Duration
	// explained marks the channels whose limit the log has said cannot be met.
	explained []bool
}

func newUnslottedTransmitter(s *station) (driver, error) {
	settings, err := s.budget.Unslotted(config.LevelIQ, s.Traffic(0))
	if err != nil {
		return nil, err
	}
	settings.Seed = s.rng.Uint64()
	t := &unslottedTransmitter{
		station: s, settings: settings, counted: make([]time.Duration, len(s.channels)), explained: make([]bool, len(s.channels)),
	}
	if s.Role != config.Monitor && settings.Access != unslotted.SingleChannel {
		if t.listenOn, err = s.allChannels(); err != nil {
			return nil, err
		}
	}
	if t.mac, err = unslotted.NewTransmitter(settings); err != nil {
		return nil, budget.UnslottedError(s.Settings, err)
	}
	if s.Learned != nil {
		if err := t.mac.Restore(s.Learned.Unslotted); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrUnusableLearning, err)
		}
	}
	t.planner = planner{mac: t.mac, realTime: s.budget.Slack() > 0}
	s.patience = unslottedPatience(t.settings.Timing, len(s.channels))
	return t, nil
}

// unslottedPatience is how long the pair may well be silent because the channels are busy.
func unslottedPatience(timing unslotted.Timing, channels int) time.Duration {
	const rounds = 10
	return rounds * time.Duration(channels+1) * (timing.SearchStep() + timing.ShortestStretch)
}

// allChannels returns every channel, for a protocol that must hear them all at once.
func (s *station) allChannels() ([]int, error) {
	return s.budget.Tunings[0].Channels, s.budget.CheckOneTuning()
}

func (t *unslottedTransmitter) step(ctx context.Context) error {
	if err := t.warmUp(ctx); err != nil {
		return err
	}
	t.takeLimits()
	t.planner.tend(t.now())
	switch step := t.mac.Next(t.now()); {
	case step.Action == unslotted.Sense:
		return t.senseOne(ctx, step)
	case step.Action == unslotted.Wait:
		return t.Radio.Wait(ctx, min(step.Until, t.now()+longestWait))
	case t.Role == config.Monitor:
		return t.pretend(ctx, step)
	case step.Action == unslotted.Call:
		return t.call(ctx, step)
	default:
		return t.stretch(ctx, step)
	}
}

func (t *unslottedTransmitter) takeLimits() {
	if settings := t.reloaded.Swap(nil); settings != nil {
		if err := t.mac.SetLimits(budget.Limits(settings)); err != nil {
			t.Log.Error("keeping the old limits", slog.Any("error", budget.UnslottedError(settings, err)))
		}
	}
}

func (t *unslottedTransmitter) senseOne(ctx context.Context, step unslotted.Step) error {
	channel := []int{step.Channel}
	states, err := t.sense(ctx, channel, step.From)
	if err != nil {
		t.mac.Sensed(mac.Unknown, step.From)
		return err
	}
	t.mac.Sensed(states[0], t.sensedIn[step.Channel].Start)
	if states[0] != mac.Free {
		t.decided(ActionDefer, channel, t.now())
	}
	return nil
}

// call sends an RTS and listens for the CTS.
func (t *unslottedTransmitter) call(ctx context.Context, step unslotted.Step) error {
	channel := []int{step.Channel}
	t.decided(ActionSend, channel, step.Until)
	result, err := t.exchange(ctx, offer{
		kind: link.RTS, channels: channel, clearUntil: step.Until - t.budget.Overrun(), mark: step.Until, control: step.Control,
	})
	t.charge(channel, result)
	if result.accepted() {
		t.mac.Answered()
		t.unanswered, t.nextTouch = 0, min(t.nextTouch, t.now()+touchEvery)
	}
	return err
}

// stretch makes one exchange in the time that is clear, or waits a little if none is needed.
func (t *unslottedTransmitter) stretch(ctx context.Context, step unslotted.Step) error {
	lost := t.unanswered >= unansweredWhenLost
	if t.now() < t.nextTouch && (lost || !t.hasTraffic(step.Channels)) {
		return t.idle(ctx, step)
	}
	t.decided(ActionSend, step.Channels, step.Until)
	result, err := t.exchange(ctx, offer{kind: link.Data, channels: step.Channels, listenOn: t.listenOn, clearUntil: t.exchangeEnd(step), brief: lost})
	if err == nil && result.sent.Length() == 0 {
		return t.idle(ctx, step) // the radio declined, and would again at once
	}
	t.charge(step.Channels, result)
	t.mac.Acknowledged(result.answer != nil)
	t.nextTouch = t.now() + touchEvery
	t.unanswered++
	if result.answer != nil {
		t.unanswered = 0
	}
	if result.answer != nil && !result.accepted() {
		t.nextTouch = 0 // after a challenge, the next turn will be taken
	}
	return err
}

// exchangeEnd returns when the next exchange of a stretch must be over. If the longest one would
// leave time that is worth having but too short to use, it leaves more.
func (t *unslottedTransmitter) exchangeEnd(step unslotted.Step) time.Duration {
	b := t.budget
	between := b.Hear() + t.settings.Timing.ToSend
	left, needed := step.Until-step.From-b.Exchange(b.MaxTurn, b.MinAnswer(0)), between+t.settings.Timing.ShortestStretch
	if left > between+t.settings.Timing.Turnaround && left < needed && b.MaxTurn > 2*needed {
		return step.Until - needed
	}
	return step.Until - b.Overrun()
}

func (t *unslottedTransmitter) idle(ctx context.Context, step unslotted.Step) error {
	return t.Radio.Wait(ctx, min(step.Until, t.now()+pollEvery))
}

// charge tells the MAC of an exchange's airtime. An answer that we did not hear may have been sent.
func (t *unslottedTransmitter) charge(channels []int, result outcome) {
	answer := min(result.reserved.Length(), t.budget.MinAnswer(0))
	if result.answer != nil {
		answer = result.answer.span.Length()
	}
	for _, channel := range channels {
		t.mac.Sent(channel, result.sent.Length()+answer)
	}
}

// pretend lets the time of a step pass, as if a receiver had answered.
func (t *unslottedTransmitter) pretend(ctx context.Context, step unslotted.Step) error {
	channels, until := step.Channels, step.Until
	if step.Action == unslotted.Call {
		t.mac.Answered()
		channels = []int{step.Channel}
	} else if until-step.From > t.budget.MaxTurn+t.settings.Timing.ToSend+t.settings.Timing.ShortestStretch {
		until = step.From + t.budget.MaxTurn
	}
	t.decided(ActionSend, channels, until)
	if err := t.Radio.Wait(ctx, until); err != nil {
		return err
	}
	for _, channel := range channels {
		t.mac.Sent(channel, max(until-step.From-t.settings.Timing.Turnaround, 0))
	}
	return nil
}

func (t *unslottedTransmitter) report(status *Status) {
	channels := t.mac.Status(t.now()).Channels
	for i := range channels {
		c := &channels[i]
		t.useful += (c.Airtime - t.counted[i]).Seconds() * (1 - c.Collision)
		t.counted[i] = c.Airtime
		t.explainUnused(i, c)
		status.Channels[i].Belief, status.Channels[i].Unslotted = c.Belief, c
	}
	status.Used, status.Learned.Unslotted = t.useful, t.mac.Learned()
}

// explainUnused logs why a blind transmitter is leaving a channel alone, once it knows the channel.
func (t *unslottedTransmitter) explainUnused(channel int, c *unslotted.ChannelStatus) {
	const known = 100 // sensings
	counts := t.channels[channel].Sensings
	if c.Plan.Free > 0 || t.explained[channel] || counts[mac.Free]+counts[mac.Busy] < known {
		return
	}
	learned := traffic.Renewal{Free: traffic.Exponential(c.MeanFree), Busy: traffic.Exponential(c.MeanBusy)}
	if err := budget.CheckLimit(t.settings, channel, c.Limit, learned); err != nil {
		t.explained[channel] = true
		t.Log.Warn("a channel is unused while its traffic stays like this", slog.Any("error", err),
			slog.Duration("mean_free", c.MeanFree), slog.Duration("mean_busy", c.MeanBusy))
	}
}
