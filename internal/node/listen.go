package node

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cogmac/cogmac/internal/budget"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/dsp"
	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/internal/phy"
	"github.com/cogmac/cogmac/radio"
)

// ear is the part of a station that listens.
type ear struct {
	raw     radio.Samples
	decoded []complex64

	modems    []tunedModem // the most recently used first
	heardTo   time.Duration
	pushed    int64 // samples since the modem's reset
	lastFrame time.Duration
	losing    bool // the burst being heard is one that [faults] loses
}

// tunedModem is a demodulator for a set of channels.
type tunedModem struct {
	channels []int
	*phy.Demodulator
}

const (
	// modemsKept spares most slots the making of a demodulator, without keeping one for every channel.
	modemsKept = 16
	// longestPeerTurn bounds the wait for a turn's end. The peer's turns may be longer than ours,
	// since each end has its own sample rate and cap on bursts.
	longestPeerTurn = time.Second
)

func newEar(b budget.Budget, now time.Duration) ear {
	n := int(b.Main.SampleRate.Samples(b.Step))
	return ear{raw: radio.MakeSamples(b.Main.Format, n), decoded: make([]complex64, n), heardTo: now}
}

// turn is what was heard of one turn of the peer.
type turn struct {
	kind link.Kind
	// fresh is false for a challenge, and for a turn that may be a recording. They have no control.
	fresh bool
	// channels are those on which it was heard.
	channels []int
	// free are those of them that we ourselves found free just before it, if it may be a recording.
	free []int
	// span runs from the first frame that was heard to the end of the turn.
	span    radio.Span
	control []byte
}

// listen listens on channels that share a tuning, and returns the first turn of the peer once it
// has ended. It returns nil if no frame has ended by until. Calls that follow one another with the
// same channels lose nothing between them.
func (s *station) listen(ctx context.Context, channels []int, until time.Duration) (*turn, error) {
	modem, err := s.tune(channels)
	if err != nil {
		return nil, err
	}
	rate, center := s.budget.Main.SampleRate, s.centers[channels[0]]
	var heard *turn
	for {
		if heard != nil {
			until = heard.span.End
		}
		n := min(int(rate.Samples(until+s.budget.Flush-s.heardTo)), s.raw.Len())
		if n <= 0 {
			return heard, nil
		}
		capture, err := s.Radio.Receive(ctx, center, s.heardTo, s.raw.Slice(0, n))
		if err != nil {
			return nil, err
		}
		if capture.Start-s.heardTo > rate.Duration(1) {
			modem.Reset()
			s.pushed = 0
		}
		end := capture.End
		if capture.Dropped {
			s.counts.DroppedCaptures++
			// Nobody knows where in it the samples were lost. Frames are dated as if it was after them,
			// since an answer that is timed from too late a date would overrun the cleared time.
			end = min(end, capture.Start+rate.Duration(int64(n)+1))
		}
		s.lost, s.heardTo, s.pushed = nil, capture.End, s.pushed+int64(n)
		dsp.Decode(s.decoded[:n], s.raw.Slice(0, n))
		for _, reception := range modem.Push(s.decoded[:n]) {
			span := radio.Span{Start: end - rate.Duration(s.pushed-reception.Start), End: end - rate.Duration(s.pushed-reception.End)}
			channel := channels[reception.Channel]
			if heard = s.open(heard, channel, span, reception); heard != nil && reception.Disturbed {
				// A primary may have come since the turn began.
				heard.free = slices.DeleteFunc(heard.free, func(c int) bool { return c == channel })
			}
		}
		if end < capture.End {
			s.skipBacklog(capture.End)
		}
	}
}

// skipBacklog makes the next listen start no earlier than from, and in no frame.
func (s *station) skipBacklog(from time.Duration) {
	s.heardTo = from
	if len(s.modems) > 0 {
		s.modems[0].Reset()
		s.pushed = 0
	}
}

// tune brings the demodulator of the channels to the front.
func (s *station) tune(channels []int) (*phy.Demodulator, error) {
	at := slices.IndexFunc(s.modems, func(m tunedModem) bool { return slices.Equal(m.channels, channels) })
	if at == 0 {
		return s.modems[0].Demodulator, nil
	}
	var modem tunedModem
	if at > 0 {
		modem = s.modems[at]
		s.modems = slices.Delete(s.modems, at, at+1)
	} else {
		bands := make([]radio.Band, len(channels))
		for i, channel := range channels {
			bands[i] = s.baseband(channel)
		}
		demodulator, err := phy.NewDemodulator(s.budget.Main.SampleRate, bands)
		if err != nil {
			return nil, err
		}
		modem = tunedModem{channels: slices.Clone(channels), Demodulator: demodulator}
	}
	s.modems = slices.Insert(s.modems[:min(len(s.modems), modemsKept-1)], 0, modem)
	s.skipBacklog(s.heardTo)
	return modem.Demodulator, nil
}

// open hands a frame to the link, and adds what it says to the turn heard so far.
func (s *station) open(heard *turn, channel int, span radio.Span, reception phy.Reception) *turn {
	if s.losesOnPurpose(span) {
		return heard
	}
	incoming, err := s.Link.Open(s.now(), channel, reception)
	for _, o := range s.Observers {
		o.Heard(Frame{Channel: channel, Span: span, Rate: reception.Rate, SNR: reception.SNR, Bytes: reception.Payload, Fresh: err == nil && incoming.Fresh})
	}
	if errors.Is(err, link.ErrMismatch) {
		s.warn(peerDiffers, err)
	}
	if err != nil || !s.heeds(incoming) || heard != nil && heard.fresh && !incoming.Fresh {
		return heard
	}
	if incoming.Fresh && s.hindsight != nil {
		s.hindsight.peerAt = s.now()
	}
	if heard == nil || incoming.Fresh && !heard.fresh {
		span.End += min(incoming.Remaining, max(s.budget.MaxTurn, longestPeerTurn))
		heard = &turn{kind: incoming.Kind, fresh: incoming.Fresh, span: span, control: slices.Clone(incoming.Control)}
	}
	if !slices.Contains(heard.channels, channel) {
		heard.channels = append(heard.channels, channel)
		slices.Sort(heard.channels)
		if !heard.fresh && !heard.kind.IsAnswer() && s.wasFree(channel, span) {
			heard.free = append(heard.free, channel)
		}
	}
	return heard
}

var errTwoTransmitters = fmt.Errorf("%w: both ends have the role of transmitter", link.ErrMismatch)

// heeds reports whether a frame is one that our role listens for. A recording of an answer must not
// pass for a sign of the receiver, nor cut short the wait for the real one.
func (s *station) heeds(incoming link.Incoming) bool {
	if s.Role == config.Receiver {
		return !incoming.Kind.IsAnswer()
	}
	if !incoming.Kind.IsAnswer() {
		s.warnOfPeer(errTwoTransmitters)
		return false
	}
	return incoming.Fresh || incoming.Challenged
}

// losesOnPurpose applies [faults]. The frames of one burst share their fate, as at state level.
func (s *station) losesOnPurpose(frame radio.Span) bool {
	chance := s.Settings.Faults.AckLoss
	if s.Role == config.Receiver {
		chance = s.Settings.Faults.DataLoss
	}
	if frame.Start > s.lastFrame+s.budget.Step {
		s.losing = chance > 0 && s.rng.Float64() < chance
	}
	s.lastFrame = frame.End
	return s.losing
}
