package node

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/mac"
	"github.com/cogmac/cogmac/mac/unslotted"
)

var errOtherProtocol = fmt.Errorf("%w: it uses another protocol", link.ErrMismatch)

// unslottedReceiver is what the receivers of both un-slotted protocols share.
type unslottedReceiver struct {
	*station
	timing unslotted.Timing
	heard  time.Duration // summed over the channels
}

func newUnslottedReceiver(s *station) (unslottedReceiver, error) {
	timing, err := s.budget.UnslottedTiming(config.LevelIQ)
	s.patience = unslottedPatience(timing, len(s.channels))
	return unslottedReceiver{station: s, timing: timing}, err
}

// reply answers a fresh turn.
func (r *unslottedReceiver) reply(ctx context.Context, to *request, kind link.Kind) error {
	r.heard += to.span.Length() * time.Duration(len(to.channels))
	return r.answer(ctx, to, kind)
}

func (r *unslottedReceiver) report(status *Status) {
	status.Used = r.heard.Seconds()
	for _, channel := range status.Channels {
		status.Used += channel.Airtime.Seconds()
	}
}

// multiReceiver decodes every channel all the time, so it needs no MAC.
type multiReceiver struct {
	unslottedReceiver
	all []int
}

func newMultiReceiver(s *station) (driver, error) {
	common, err := newUnslottedReceiver(s)
	if err != nil {
		return nil, err
	}
	all, err := s.allChannels()
	return &multiReceiver{common, all}, err
}

func (r *multiReceiver) step(ctx context.Context) error {
	heard, err := r.await(ctx, r.all, r.now()+longestWait)
	switch {
	case err != nil || heard == nil || !heard.fresh:
		return err
	case heard.kind != link.Data || len(heard.control) > 0:
		r.warnOfPeer(errOtherProtocol)
		return nil
	}
	return r.reply(ctx, heard, link.Ack)
}

// singleReceiver follows the transmitter's search. It senses too, and withholds its CTS on a
// channel where it hears a primary, which the transmitter may not.
type singleReceiver struct {
	unslottedReceiver
	mac *unslotted.Receiver
	// groups holds, for each channel, those that are heard with it while out of step.
	groups [][]int
}

// widestGroup bounds the work of decoding. A blind transmitter calls on only a few of its channels
// at first, so lingering on one at a time would be slow.
const widestGroup = 8

func newSingleReceiver(s *station) (driver, error) {
	common, err := newUnslottedReceiver(s)
	if err != nil {
		return nil, err
	}
	groups := make([][]int, len(s.channels))
	for _, tuning := range s.budget.Tunings {
		for group := range slices.Chunk(tuning.Channels, widestGroup) {
			for _, channel := range group {
				groups[channel] = group
			}
		}
	}
	receiver, err := unslotted.NewReceiver(len(s.channels), common.timing)
	return &singleReceiver{common, receiver, groups}, err
}

func (r *singleReceiver) step(ctx context.Context) error {
	if err := r.warmUp(ctx); err != nil {
		return err
	}
	watch := r.mac.Next(r.now())
	if usable, err := r.survey(ctx, watch); err != nil || !usable {
		return err
	}
	channels := []int{watch.Channel}
	if !r.mac.Synchronised(r.now()) {
		channels = r.groups[watch.Channel]
	}
	heard, err := r.await(ctx, channels, min(watch.Until, r.now()+longestWait))
	switch {
	case err != nil || heard == nil:
		return err
	case heard.kind == link.RTS:
		return r.called(ctx, watch, heard)
	case !heard.fresh:
		return nil
	case len(heard.control) > 0:
		r.warnOfPeer(errOtherProtocol)
		return nil
	}
	return r.reply(ctx, heard, link.Ack)
}

// survey senses a channel on coming to it, and reports whether it is worth staying.
func (r *singleReceiver) survey(ctx context.Context, watch unslotted.Watch) (bool, error) {
	channel := []int{watch.Channel}
	switch {
	case r.sensedIn[watch.Channel].End > watch.From:
	case watch.Searching && r.now() <= watch.From+r.timing.ToSense: // any later would run into the RTS
		return true, r.look(ctx, watch.Channel)
	case !r.mac.Synchronised(r.now()):
		// The transmitter may be calling, so the noise floor must not learn from this.
		readings, err := r.sensor.Peek(ctx, channel, r.now()+r.ahead)
		if err != nil {
			return false, err
		}
		if r.note(channel, readings)[0] == mac.Busy {
			r.mac.MoveOn(r.now())
			return false, nil
		}
		r.skipBacklog(r.sensedIn[watch.Channel].End)
	}
	return true, nil
}

// look senses a channel while the transmitter is silent.
func (r *singleReceiver) look(ctx context.Context, channel int) error {
	_, err := r.sense(ctx, []int{channel}, r.now())
	r.skipBacklog(r.sensedIn[channel].End)
	return err
}

// called answers an RTS if we have lately found the channel free.
func (r *singleReceiver) called(ctx context.Context, watch unslotted.Watch, rts *request) error {
	channel := rts.channels[0]
	free := r.channels[channel].State == mac.Free && r.now()-r.sensedIn[channel].End <= r.mac.Round()
	if !rts.fresh || !free {
		if watch.Searching {
			return nil
		}
		// Out of step, this is the one time at which the transmitter is known to be silent.
		return r.look(ctx, channel)
	}
	if err := r.mac.Called(channel, rts.control, rts.mark); err != nil {
		r.warnOfPeer(err)
		return nil
	}
	return r.reply(ctx, rts, link.CTS)
}
