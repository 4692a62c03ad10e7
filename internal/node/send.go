package node

import (
	"context"
	"errors"
	"time"

	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/internal/phy"
	"github.com/cogmac/cogmac/radio"
)

// mouth is the part of a station that sends.
type mouth struct {
	transceiver radio.Transceiver
	modulator   *phy.Modulator
	frames      []phy.Frame
	bands       []radio.Band
	samples     []complex64
	// forgone is the share of a turn's spare airtime that is given up for more time to make its
	// samples. Without it, a host too slow for the longest turn would be late with every one.
	forgone float64
}

// Each late burst gives up a little more, and each timely one wins some back, so that a slow host
// settles where about one burst in thirty is late.
const (
	forgoneWhenLate    = 0.1
	mostForgone        = 0.8
	regainedWhenOnTime = forgoneWhenLate / 30
)

// shortened returns the turn less the airtime that is forgone.
func (s *station) shortened(turn link.Turn) link.Turn {
	spare := max(turn.Airtime-s.budget.MinAnswer(len(turn.Control)), 0)
	turn.Airtime -= time.Duration(s.forgone * float64(spare))
	return turn
}

// reserve makes room for the longest burst as soon as a fairly long one is due. Growing by steps
// would hold two large buffers at once, which would be the peak of a node's memory.
func (s *station) reserve(airtime time.Duration) {
	const fairlyLong = 8 // parts of the longest
	longest := int(s.budget.Main.SampleRate.Samples(s.budget.MaxTurn)) + 1
	if airtime > s.budget.MaxTurn/fairlyLong && cap(s.samples) < longest {
		s.samples = make([]complex64, 0, longest)
	}
}

// send sends a turn on channels that share a tuning. A turn that turns out shorter than its
// Airtime starts late and still ends at end, so that what it says of time holds exactly. The span
// is empty if the radio declined the burst.
func (s *station) send(ctx context.Context, turn link.Turn, end time.Duration) (radio.Span, error) {
	outgoing, err := s.Link.Build(s.now(), s.shortened(turn))
	if err != nil {
		return radio.Span{}, err
	}
	s.frames, s.bands = s.frames[:0], s.bands[:0]
	for _, frame := range outgoing {
		s.frames = append(s.frames, phy.Frame{Band: s.baseband(frame.Channel), Rate: frame.Rate, Payload: frame.Bytes})
	}
	for _, channel := range turn.Channels {
		s.bands = append(s.bands, s.channels[channel].Band)
	}
	s.reserve(turn.Airtime)
	if s.samples, err = s.modulator.Modulate(s.samples[:0], s.frames); err != nil {
		return radio.Span{}, err
	}

	center := s.centers[turn.Channels[0]]
	window := radio.Span{Start: end - s.budget.Main.SampleRate.Duration(int64(len(s.samples))), End: end + s.budget.Slack()}
	if turn.Kind.IsAnswer() {
		// An answer says nothing of time, and the sooner it ends the sooner the transmitter can go on.
		window.Start = min(window.Start, end-turn.Airtime+s.budget.Slack())
	}
	sent, err := s.transceiver.Transmit(ctx, radio.Burst{Center: center, Bands: s.bands, Samples: s.samples, Window: window})
	if sent.Length() == 0 {
		s.Link.Cancel()
		if errors.Is(err, radio.ErrLate) && s.budget.Slack() > 0 {
			s.forgone = min(s.forgone+forgoneWhenLate, mostForgone)
		}
		return radio.Span{}, s.notSent(err)
	}
	s.forgone = max(s.forgone-regainedWhenOnTime, 0)
	s.counts.Bursts++
	for _, channel := range turn.Channels {
		s.channels[channel].Airtime += sent.Length()
	}
	for _, o := range s.Observers {
		o.Sent(Burst{Kind: turn.Kind, Span: sent, Center: center, Channels: turn.Channels, Frames: outgoing})
	}
	return sent, err
}
