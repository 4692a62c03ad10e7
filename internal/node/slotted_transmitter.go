package node

import (
	"context"
	"fmt"
	"time"

	"github.com/cogmac/cogmac/internal/budget"
	"github.com/cogmac/cogmac/internal/config"
	"github.com/cogmac/cogmac/internal/link"
	"github.com/cogmac/cogmac/internal/macconfig"
	"github.com/cogmac/cogmac/mac/slotted"
)

// slottedTransmitter drives the end that senses. As a monitor it sends nothing, and takes every
// frame that it could have sent for delivered.
type slottedTransmitter struct {
	*station
	slotTally
	mac      *slotted.Transmitter
	informer macconfig.Informer
	start    time.Duration // of the next slot
	began    bool
}

// slotTally is what both ends of a slotted pair count.
type slotTally struct {
	slot   budget.Slot
	widths []float64
	slots  int64
	used   float64
}

// silentSlots is how long an idle or unlucky pair may well go without a frame.
const silentSlots = 64

func newSlotTally(s *station) (slotTally, error) {
	slot, err := s.budget.SlotFor(s.Role)
	s.patience = silentSlots * slot.Length
	return slotTally{slot: slot, widths: macconfig.Widths(s.Settings)}, err
}

func (t *slotTally) use(channel int) { t.used += t.widths[channel] }

func (t *slotTally) tell(status *Status) {
	status.Slot, status.Slots, status.Used = t.slot.Length, t.slots, t.used
}

func newSlottedTransmitter(s *station) (driver, error) {
	tally, err := newSlotTally(s)
	if err != nil {
		return nil, err
	}
	models := s.Traffic(tally.slot.Length)
	settings := macconfig.Slotted(s.Settings, models, tally.slot.Length)
	settings.Seed = s.rng.Uint64()
	t := &slottedTransmitter{station: s, slotTally: tally, informer: macconfig.NewInformer(models, tally.slot.Length)}
	if t.mac, err = slotted.NewTransmitter(settings); err != nil {
		return nil, s.Settings.Errorf("mac", "%v", err)
	}
	if s.Learned != nil {
		if err := t.mac.Restore(s.Learned.Slotted); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrUnusableLearning, err)
		}
	}
	if s.Role == config.Monitor {
		return t, t.mac.Introduce(nil)
	}
	return t, nil
}

func (t *slottedTransmitter) step(ctx context.Context) error {
	if err := t.warmUp(ctx); err != nil {
		return err
	}
	t.catchUp()
	if err := t.informer.Before(t.start, t.mac); err != nil {
		return err
	}
	end := t.start + t.slot.Length
	decision := t.mac.Decide()
	states, err := t.sense(ctx, decision.Sense, t.start+t.slot.Guard)
	if err != nil {
		t.mac.Skip(1)
		t.start = end
		return err
	}
	outcome := slotted.NothingSent
	if access := []int{decision.Access}; t.mac.Sensed(states) {
		outcome, err = t.access(ctx, access, end)
	} else {
		t.decided(ActionDefer, access, end)
	}
	if outcome == slotted.Acked {
		t.use(decision.Access)
	}
	t.mac.Finish(outcome)
	t.start, t.slots = end, t.slots+1
	return err
}

// catchUp moves on to the first slot that there is still time for.
func (t *slottedTransmitter) catchUp() {
	length := t.slot.Length
	if !t.began {
		// Slots are counted from the radio's time zero, unless an epoch says where a primary's lie.
		var phase time.Duration
		if epoch := t.Settings.MAC.Epoch; !epoch.IsZero() {
			phase = epoch.Sub(t.budget.Main.Origin) % length
		}
		t.began, t.start = true, (t.now()+t.budget.Settle()-phase+length).Truncate(length)+phase
	}
	// A slot that starts late has a shorter data turn, down to the shortest.
	if late := t.now() - t.start - (length - t.slot.Shortest); late > 0 {
		missed := int64(late/length) + 1
		t.mac.Skip(missed)
		t.start, t.slots = t.start+time.Duration(missed)*length, t.slots+missed
		t.counts.MissedSlots += uint64(missed)
	}
}

// access uses a channel that was sensed free, in the slot that ends at end.
func (t *slottedTransmitter) access(ctx context.Context, channel []int, end time.Duration) (slotted.Outcome, error) {
	if t.Role == config.Monitor {
		t.decided(ActionSend, channel, end)
		return slotted.Acked, nil
	}
	if !t.hasTraffic(channel) && !t.mac.KeepAliveDue() {
		t.decided(ActionIdle, channel, end)
		return slotted.NothingSent, nil
	}
	t.decided(ActionSend, channel, end)
	result, err := t.exchange(ctx, offer{
		kind: link.Data, channels: channel, clearUntil: end - t.budget.Settle(), mark: end,
		control: t.mac.AppendHeader(appendField(nil, t.slot.Length, markUnit)), brief: !t.mac.Synchronised(),
	})
	switch {
	case result.accepted():
		return slotted.Acked, err
	case result.answer != nil:
		return slotted.Challenged, err
	case result.sent.Length() > 0:
		return slotted.NotAcked, err
	}
	return slotted.NothingSent, err
}

func (t *slottedTransmitter) report(status *Status) {
	t.tell(status)
	status.Learned.Slotted = t.mac.AppendEstimates(nil)
	for i := range status.Channels {
		status.Channels[i].Belief = t.mac.Belief(i)
	}
}
