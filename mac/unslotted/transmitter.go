package unslotted

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/cogmac/cogmac/mac"
)

// Action is a kind of Step.
type Action uint8

// What a transmitter may be told to do.
const (
	// Wait is to stay silent until Step.Until.
	Wait Action = iota
	// Sense is to sense Step.Channel, not before Step.From, and report with Sensed.
	Sense
	// Send clears Step.Channels until Step.Until, by when the ACK too must have ended. Report what
	// was used with Sent. It is fine to send less, or nothing, and to ask again early.
	Send
	// Call is to send Step.Control in an RTS on Step.Channel, and to report a CTS with Answered.
	// Both must end by Step.Until, and the RTS must also tell the receiver when that is.
	Call
)

// Step is what to do next. Its slices are good until the next call of Next.
type Step struct {
	Action Action
	// Channel, for Sense and Call, and Channels, for Send, index Config.Limits.
	Channel  int
	Channels []int
	// From, for Send and Call, is the latest that Timing lets the first sample be on the air.
	From, Until time.Duration
	// Control, for Call, is for the other end's [Receiver.Called].
	Control []byte
}

// never is when something that has not happened last did. Periods can be added to it.
const never time.Duration = math.MinInt64 / 2

// access is what differs between the two protocols.
type access interface {
	next(now time.Duration) Step
	sensed(channel int)
}

// Transmitter is the end of a pair that senses and decides. Its caller does each [Step] that Next
// returns, reports the outcome, and between steps runs the [Job] that Replan may hand out. Make one
// with [NewTransmitter].
type Transmitter struct {
	config   Config
	channels []channel
	access   access
	single   *single // nil in multi-channel access
	rng      *rand.Rand
	step     Step // the last one handed out
	// A stretch is a run of Send steps.
	stretchFrom time.Duration
	stretchOn   []int

	planning
}

// NewTransmitter returns a transmitter that has sensed nothing yet. If it is told the traffic, and
// a limit cannot be met, the error is a [*LimitError]. A blind one leaves such a channel unused.
func NewTransmitter(c Config) (*Transmitter, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	c.Limits = slices.Clone(c.Limits)
	t := &Transmitter{config: c, channels: make([]channel, len(c.Limits)), rng: rand.New(rand.NewPCG(c.Seed, 0x6775617264))}
	for i := range t.channels {
		ch := &t.channels[i]
		ch.limit, ch.guard, ch.budget, ch.sensedAt, ch.presentUntil = c.Limits[i], newGuard(c, 1), &budget{}, never, never
		if c.Access == SingleChannel {
			ch.budget = t.channels[0].budget
		}
		if c.Traffic != nil {
			ch.model = NewModel(c.Traffic[i])
		} else {
			ch.estimate = prior(c, logMeans{freeMean: math.Inf(-1)}, false)
		}
	}
	if err := t.checkFeasible(c.Limits); err != nil {
		return nil, err
	}
	t.planNow()
	if c.Access == SingleChannel {
		t.single = newSingle(t)
		t.access = t.single
	} else {
		t.access = &multi{Transmitter: t}
	}
	return t, nil
}

// Next returns what to do at the time now, which must not run backwards. However late it is
// called, it clears no channel for longer than that channel's last sensing allows.
func (t *Transmitter) Next(now time.Duration) Step {
	last := t.step
	t.step = t.access.next(now)
	switch {
	case t.step.Action == Send && last.Action != Send:
		t.stretchFrom = t.step.From
	case t.step.Action != Send && last.Action == Send:
		t.endStretch(min(now, last.Until))
	}
	if t.step.Action == Send {
		t.stretchOn = append(t.stretchOn[:0], t.step.Channels...)
	}
	return t.step
}

func (t *Transmitter) endStretch(end time.Duration) {
	length := max(end-t.stretchFrom, 0)
	for _, i := range t.stretchOn {
		c := &t.channels[i]
		c.cleared = clearance{total: c.cleared.total + length, until: end}
		l := &c.guard.ledger
		l.offered += length.Seconds()
		l.usable += t.config.Timing.mostAirtime(length).Seconds()
	}
}

// Sensed reports the result of a Sense step, and when its first sample was taken. It panics after
// any other step.
func (t *Transmitter) Sensed(state mac.State, start time.Duration) {
	if t.step.Action != Sense {
		panic("unslotted: Sensed without a Sense step")
	}
	c := &t.channels[t.step.Channel]
	if c.observe(&t.config, state, start) {
		// What made up for the old traffic may be too bold for the new.
		c.guard.trim = min(c.guard.trim, 1)
		c.upset, t.upset = true, true
	}
	t.countSensing(start)
	t.access.sensed(t.step.Channel)
}

// readProbe hands a channel's latest result to its guard.
func (t *Transmitter) readProbe(c *channel) {
	const worthReplanning = 0.85
	c.guard.read(c.state, c.limit)
	if c.guard.surged() {
		c.learning.startAfresh()
	}
	if c.guard.scale() < worthReplanning*c.plannedScale {
		c.upset, t.upset = true, true
	}
}

// Sent reports how long the pair was on the air on a channel, ACK, RTS and CTS included.
func (t *Transmitter) Sent(channel int, airtime time.Duration) {
	t.channels[channel].airtime += airtime
	t.channels[channel].guard.ledger.used += airtime.Seconds()
}

// Answered reports that a Call step got its CTS. It panics after any other step.
func (t *Transmitter) Answered() {
	if t.step.Action != Call {
		panic("unslotted: Answered without a Call step")
	}
	t.single.answered()
}

// Acknowledged reports whether a data turn of a Send step got its ACK. Single-channel access gives
// up a channel on which they stop coming; multi-channel access takes no notice.
func (t *Transmitter) Acknowledged(heard bool) {
	if t.single != nil {
		t.single.acknowledged(heard)
	}
}
