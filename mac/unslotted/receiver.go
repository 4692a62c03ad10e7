package unslotted

import (
	"errors"
	"time"
)

// Receiver is the listening end of single-channel access. Multi-channel access needs none, as its
// receiver decodes every channel all the time.
//
// It stays on a channel for the hold that an RTS announced, and then follows the search in that
// RTS. When that runs out it lingers on each channel for long enough that a transmitter going round
// them all must come by.
type Receiver struct {
	channels int
	step     time.Duration // our own, until an RTS has told us the transmitter's
	held     int
	schedule schedule
	spare    []int
	// lingering is the channel that we stay on, since lingerFrom, while we have no schedule.
	lingering  int
	lingerFrom time.Duration
}

// NewReceiver returns a receiver that has heard nothing yet.
func NewReceiver(channels int, timing Timing) (*Receiver, error) {
	if channels < 1 {
		return nil, errors.New("there must be at least one channel")
	}
	if err := timing.check(); err != nil {
		return nil, err
	}
	return &Receiver{channels: channels, step: timing.SearchStep(), lingerFrom: never}, nil
}

// Watch is a time for which the receiver is to listen on one channel.
type Watch struct {
	Channel     int
	From, Until time.Duration
	// Searching is set for a step of a search. The transmitter senses at its start, so the receiver
	// can too.
	Searching bool
}

// Next returns where to listen at the time now.
func (r *Receiver) Next(now time.Duration) Watch {
	s := &r.schedule
	switch {
	case !r.Synchronised(now):
		// A stranger's first call may be refused, so there must be time for the transmitter to return.
		const passes = 3
		dwell := passes * r.Round()
		if now >= r.lingerFrom+dwell {
			r.MoveOn(now)
		}
		return Watch{Channel: r.lingering, From: r.lingerFrom, Until: r.lingerFrom + dwell}
	case now < s.start:
		return Watch{Channel: r.held, From: now, Until: s.start}
	default:
		step := int64((now - s.start) / s.step)
		return Watch{Channel: s.channelAt(step, r.channels), From: s.timeOf(step), Until: s.timeOf(step + 1), Searching: true}
	}
}

// MoveOn leaves the channel on which an unsynchronised receiver is lingering. Call it on finding
// that channel busy, as no call will be answered there.
func (r *Receiver) MoveOn(now time.Duration) {
	r.lingering, r.lingerFrom = (r.lingering+1)%r.channels, now
}

// Round returns the longest that a searching transmitter takes to come back to a channel.
func (r *Receiver) Round() time.Duration {
	return time.Duration(r.channels+1) * max(r.step, r.schedule.step)
}

// Synchronised reports whether the receiver is still following the last RTS.
func (r *Receiver) Synchronised(now time.Duration) bool {
	return len(r.schedule.order) > 0 && now < r.schedule.timeOf(r.schedule.steps(r.channels))
}

// Called takes an RTS that the caller is going to answer: its Step.Control, and its Step.Until by
// our clock. The caller should not answer if it hears a primary itself. On an error nothing changes.
func (r *Receiver) Called(channel int, control []byte, until time.Duration) error {
	s, err := parseControl(control, r.channels, r.spare)
	if err != nil {
		return err
	}
	s.start += until
	r.held, r.schedule, r.spare = channel, s, r.schedule.order
	r.lingerFrom = never
	return nil
}
