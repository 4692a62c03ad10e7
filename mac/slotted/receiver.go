package slotted

// Receiver says where to listen. End each slot with one call of Heard or Missed.
type Receiver struct {
	schedule schedule
	plan     plan
	slot     int64
}

// NewReceiver returns a receiver for so many channels that has not yet heard a transmitter.
func NewReceiver(channels int) (*Receiver, error) {
	if err := checkChannelCount(channels); err != nil {
		return nil, err
	}
	s := newSchedule(channels)
	return &Receiver{schedule: s, plan: s.expiredPlan()}, nil
}

// Channel returns the channel to listen on in this slot.
func (r *Receiver) Channel() int { return r.schedule.channel(&r.plan, r.slot) }

// Heard ends a slot in which a frame came with this header. After an error nothing has changed,
// and the slot is still to be ended.
func (r *Receiver) Heard(header []byte) error {
	var heard plan
	slot, err := r.schedule.parseHeader(header, &heard)
	if err != nil {
		return err
	}
	r.plan, r.slot = heard, slot
	return nil
}

// Missed ends a slot in which no frame came.
func (r *Receiver) Missed() { r.slot++ }

// Skip is n calls of Missed, in constant time.
func (r *Receiver) Skip(n int64) { r.slot += max(n, 0) }

// Synchronised reports whether a frame came lately enough to trust its slot timing.
//
// When it is false, Channel stays the same for N+1 slots at a time, and a frame may start at any
// instant: listen without a break. Keep the old slot boundaries all the same, if there are any,
// for a transmitter that has merely been silent still knows them.
func (r *Receiver) Synchronised() bool { return r.schedule.live(&r.plan, r.slot) }
