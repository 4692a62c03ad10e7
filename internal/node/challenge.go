package node

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/internal/macconfig"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/radio"
)

// challenger is the part of a receiver that answers turns which may be recordings. Such a turn is
// no evidence that anyone has cleared its channels, so the receiver clears them itself.
type challenger struct {
	hindsight *hindsight
	// nextChallenge limits how often recordings can make us transmit on a free channel.
	nextChallenge time.Duration
	// withheld counts the turns in a row that had no free channel to be challenged on.
	withheld int
}

const (
	// Challenges are sent at this spacing on average, with a few allowed at once.
	challengeEvery = 500 * time.Millisecond
	challengeBurst = 4
	// withheldWhenStuck is more turns than pass while the noise floor is learned.
	withheldWhenStuck = 32
)

// openHindsight puts a memory on the main radio.
func (s *station) openHindsight() (err error) {
	config := macconfig.Detector(s.Settings)
	// A calibration is of the sensing radio, if there is one.
	if s.SensingRadio == nil {
		if config, err = macconfig.CalibratedDetector(s.Settings); err != nil {
			return err
		}
	}
	if s.hindsight, err = newHindsight(s.Radio, s.budget, s.Settings.Bands(), config); err != nil {
		return s.sensingError(err)
	}
	s.Radio = s.hindsight
	return nil
}

// wasFree reports whether a channel was free just before a frame began on it.
func (s *station) wasFree(channel int, frame radio.Span) bool {
	r := s.hindsight.before(channel, frame)
	if r.State == mac.Unknown {
		return false
	}
	for _, o := range s.Observers {
		o.Sensed(Sensing{Channel: channel, Span: r.Span, State: r.State, Power: r.Power, Threshold: r.Threshold})
	}
	return r.State == mac.Free
}

// challenge answers on the channels that we found free, in the time that any transmitter with a
// radio like ours leaves clear.
func (s *station) challenge(ctx context.Context, heard turn) error {
	if len(heard.free) == 0 {
		if s.withheld++; s.withheld >= withheldWhenStuck {
			s.warn("not answering a caller", fmt.Errorf(
				"this end found no channel free before any of its last %d turns; if no primary is here, check the gain and the antenna", s.withheld))
		}
		return nil
	}
	s.withheld = 0
	b, now := s.budget, s.now()
	if s.nextChallenge > now {
		return nil
	}
	s.nextChallenge = max(s.nextChallenge, now-(challengeBurst-1)*challengeEvery) + challengeEvery
	heard.channels = slices.Sorted(slices.Values(heard.free))
	start := heard.span.End + b.Gap()
	return s.answer(ctx, &request{turn: &heard, answerIn: radio.Span{Start: start, End: start + b.MinAnswer(0) + b.Slack()}}, link.Challenge)
}
