package node

import (
	"context"
	"time"

	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/mac/slotted"
)

// slottedReceiver drives the end that follows. It takes the slots' length and phase from frames.
type slottedReceiver struct {
	*station
	slotTally
	mac   *slotted.Receiver
	clock slotClock
}

func newSlottedReceiver(s *station) (driver, error) {
	tally, err := newSlotTally(s)
	if err != nil {
		return nil, err
	}
	receiver, err := slotted.NewReceiver(len(s.channels))
	if err != nil {
		return nil, err
	}
	// In virtual time only the modem's own timing is in doubt.
	jitter := s.budget.Slack() + s.budget.Step/10
	return &slottedReceiver{station: s, slotTally: tally, mac: receiver, clock: newSlotClock(s.now(), tally.slot.Length, jitter)}, nil
}

func (r *slottedReceiver) step(ctx context.Context) error {
	channel := r.mac.Channel()
	// No frame ends later than this, and stopping here leaves time to tune for the next slot.
	until := r.clock.end() - r.budget.Settle()
	heard, err := r.await(ctx, []int{channel}, until)
	switch {
	case err != nil:
		return err
	case heard == nil:
		passed := r.clock.pass(r.heardTo + r.budget.Settle())
		r.mac.Skip(passed)
		r.slots += passed
		return nil
	case !heard.fresh:
		return nil
	}
	if err := r.follow(heard); err != nil {
		r.warnOfPeer(err)
		return nil
	}
	r.use(channel)
	r.slots++
	return r.answer(ctx, heard, link.Ack)
}

// follow takes the plan and the slot timing from a data turn.
func (r *slottedReceiver) follow(heard *request) error {
	length, header, err := parseField(heard.control, markUnit)
	if err != nil || length < time.Millisecond || heard.kind != link.Data {
		return errBadControl
	}
	if err := r.mac.Heard(header); err != nil {
		return err
	}
	r.clock.heard(heard.mark, length)
	r.slot.Length = length
	return nil
}

func (r *slottedReceiver) report(status *Status) { r.tell(status) }
