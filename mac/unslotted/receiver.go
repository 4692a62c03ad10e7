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
}

// NewReceiver returns a receiver that has heard nothing yet.
func NewReceiver(channels int, timing Timing) (*Receiver, error) {
	if channels < 1 {
		return nil, errors.New("there must be at least one channel")
	}
	if err := timing.check(); err != nil {
		return nil, err
	}
	return &Receiver{channels: channels, step: timing.SearchStep()}, nil
}

// Next returns the channel to listen on at the time now, and when to ask again.
func (r *Receiver) Next(now time.Duration) (channel int, until time.Duration) {
	s := &r.schedule
	switch {
	case !r.Synchronised(now):
		dwell := time.Duration(2*r.channels+2) * max(r.step, s.step)
		turn := max(now, 0) / dwell
		return int(turn % time.Duration(r.channels)), (turn + 1) * dwell
	case now < s.start:
		return r.held, s.start
	default:
		step := int64((now - s.start) / s.step)
		return s.channelAt(step, r.channels), s.timeOf(step + 1)
	}
}

// Synchronised reports whether the receiver is still following the last RTS.
func (r *Receiver) Synchronised(now time.Duration) bool {
	return len(r.schedule.order) > 0 && now < r.schedule.timeOf(r.schedule.steps(r.channels))
}

// Called takes the control bytes of an RTS that began at start, which the caller is going to answer.
// It should not answer if it hears a primary there itself. On an error nothing changes.
func (r *Receiver) Called(channel int, control []byte, start time.Duration) error {
	s, err := parseControl(control, r.channels, r.spare)
	if err != nil {
		return err
	}
	s.start += start
	r.held, r.schedule, r.spare = channel, s, r.schedule.order
	return nil
}
